"""Small plants whose tags are named after their signals, and water at 15 °C for calculating by hand."""

import numpy as np
import yaml

from tests.support.plants import plant_of, readings_at, run_engine

RHO_G = 999.1 * 9.80665
ATMOSPHERE_LESS_VAPOUR_M = (101325 - 1705.8) / RHO_G
UNITS = {
    "flow": "m3/s",
    "pressure": "kPa",
    "level": "m",
    "power": "kW",
    "speed": "rpm",
    "frequency": "Hz",
    "torque": "Nm",
    "temperature": "degC",
    "opening": "%",
}
# H = 60 − 1000 Q², P = 30 + 300 Q. At 0.1 m³/s it gives 50 m for 60 kW.
FLOWS = np.linspace(0, 0.18, 19)
PUMP = {
    "kind": "pump",
    "speed": "1480 rpm",
    "frequency": "50 Hz",
    "table": {
        "flow [m3/s]": FLOWS.tolist(),
        "head [m]": (60 - 1000 * FLOWS**2).tolist(),
        "shaft_power [kW]": (30 + 300 * FLOWS).tolist(),
        "npsh_required [m]": (2 + 200 * FLOWS**2).tolist(),
    },
}
TURBINE = {
    "kind": "turbine",
    "table": {
        "head [m]": [90, 90, 90, 110, 110, 110],
        "flow [m3/s]": [10, 20, 30, 10, 20, 30],
        "efficiency [%]": [84, 92, 88, 86, 94, 90],
    },
}


def kpa(head_m):
    return np.asarray(head_m) * RHO_G / 1000


def signals(*names, prefix=""):
    return {name: {"tag": prefix + name, "unit": UNITS.get(name.split("_")[-1], "")} for name in names}


def plant_with(assets, station=None, files=None, **curves):
    tree = {
        "curves": {"pump": PUMP, "turbine": TURBINE} | curves,
        "stations": {"s": {"assets": assets} | (station or {})},
    }
    return plant_of(yaml.safe_dump(tree, sort_keys=False), files)


def run(plant, seconds=None, **values):
    """Assets' and the station's rows, with `flags` as sets. Rows are an hour apart unless `seconds` says otherwise."""
    count = max(np.size(value) for value in values.values())
    metrics, stations, _ = run_engine(
        plant, readings_at(np.arange(count) * 3600 if seconds is None else seconds, **values)
    )
    for rows in (metrics, stations):
        rows["flags"] = [set(text.split(";")) if isinstance(text, str) else set() for text in rows["flags"]]
    return metrics, stations


def rows_of(asset, seconds=None, station=None, curves=None, **values):
    """Of one asset that has a signal for each of the values."""
    asset = asset | {"signals": signals(*values) | asset.get("signals", {})}
    return run(plant_with({"a": asset}, station, **(curves or {})), seconds, **values)[0]


def row_of(asset, **arguments):
    return rows_of(asset, **arguments).iloc[-1]


def curve_of(curve, files=None):
    return plant_with({"a": {"kind": "pump"}}, files=files, own=curve).entry.curves["own"].characteristic


def labels(column):
    return "".join(column.fillna("-"))

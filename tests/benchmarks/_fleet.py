"""A fleet of simulated pumps with eight tags each, and its readings as files."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.csv

from headrace.readings.series import US_PER_S
from headrace.simulation.instruments import Instruments
from headrace.simulation.pump import Pump
from tests.support.plants import START_US, plant_of

PUMP = Pump(design_flow_m3_s=0.25, design_head_m=52.0)
UNITS = {
    "flow": "m3/h",
    "suction_pressure": "bar",
    "discharge_pressure": "bar",
    "electrical_power": "kW",
    "speed": "rpm",
    "drive_frequency": "Hz",
    "water_temperature": "degC",
    "running": "",
}


def fleet(station_count, pumps_per_station):
    def pump(name):
        return {
            "kind": "pump",
            "curve": "pump",
            "suction": {"diameter": "300 mm"},
            "discharge": {"diameter": "300 mm"},
            "motor": {"efficiency": 0.95, "rated_power": "200 kW"},
            "drive": {"efficiency": 0.97},
            "speed_range": ["1000 rpm", "1480 rpm"],
            "signals": {signal: {"tag": f"{name}.{signal}", "unit": unit} for signal, unit in UNITS.items()},
        }

    stations = {
        f"s{station}": {"assets": {(name := f"s{station}p{n}"): pump(name) for n in range(pumps_per_station)}}
        for station in range(station_count)
    }
    curve = {"kind": "pump", "speed": "1480 rpm", "frequency": "50 Hz", "table": PUMP.catalogue()}
    return plant_of(json.dumps({"energy_price": 0.12, "curves": {"pump": curve}, "stations": stations}, indent=1))


def readings_of(assets, time_us):
    instruments = Instruments(time_us)
    days = time_us / US_PER_S / 86_400
    for number, name in enumerate(assets):
        ratio = 0.92 + 0.05 * np.sin(2 * np.pi * days + number)
        flow_m3_s = 0.23 * ratio * (1 + 0.1 * np.sin(days + number))
        truth = {
            "flow": flow_m3_s * 3600,
            "suction_pressure": 0.3,
            "discharge_pressure": 0.3 + PUMP.head_m(flow_m3_s, ratio) * 0.09798,
            "electrical_power": PUMP.shaft_power_kw(flow_m3_s, ratio) / 0.95 / 0.97,
            "speed": 1480 * ratio,
            "drive_frequency": 50 * ratio,
            "water_temperature": 12.0,
        }
        for signal, value in truth.items():
            instruments.read(f"{name}.{signal}", value, noise=0.002)
        instruments.read(f"{name}.running", 1.0)
    return instruments.readings


def write_csv(plant, reading_count, path, layout, interval_s=60):
    """Wide or long, in time order."""
    time_us = START_US + np.arange(reading_count // len(plant.tags)) * interval_s * US_PER_S
    readings = readings_of(plant.assets, time_us)
    time = pa.array(np.char.add(np.datetime_as_string(time_us.astype("datetime64[us]"), "s"), "Z"))
    if layout == "wide":
        table = pa.table({"time": time} | {tag: series.value for tag, series in readings.items()})
    else:
        row, column = np.divmod(np.arange(len(time) * len(readings)), len(readings))
        values = np.column_stack([series.value for series in readings.values()]).ravel()
        table = pa.table({"time": time.take(row), "tag": pa.array(list(readings)).take(column), "value": values})
    with path.open("wb") as file:
        file.write(f"{','.join(table.column_names)}\n".encode())
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))
    return readings

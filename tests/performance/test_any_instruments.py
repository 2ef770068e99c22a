"""Properties that hold for any machine with any set of instruments."""

from itertools import pairwise

import msgspec
import numpy as np
import pandas as pd
import pytest

from headrace import engine
from headrace.performance.capabilities import of_asset, of_station
from headrace.readings.series import split_after
from tests.performance.rig import kpa, plant_with, run, signals
from tests.support.plants import START_US, run_engine, series

PUMP = {
    "flow": 0.1,
    "speed": 1480,
    "drive_frequency": 50,
    "running": 1,
    "electrical_power": 63,
    "torque": 387,
    "suction_pressure": kpa(2),
    "discharge_pressure": kpa(52),
    "differential_pressure": kpa(50),
    "suction_level": 2,
    "discharge_level": 52,
}
TURBINE = {
    "flow": 20,
    "speed": 375,
    "gate_opening": 70,
    "electrical_power": 17_500,
    "inlet_pressure": kpa(102),
    "outlet_pressure": kpa(2),
    "headwater_level": 102,
    "tailwater_level": 2,
}


def random_asset(rng, kind, prefix="", share=0.5):
    """Its entry, and the healthy value of each of its tags."""
    healthy, role, sides = (
        (PUMP, "pump", ("suction", "discharge")) if kind == "pump" else (TURBINE, "turbine", ("inlet", "outlet"))
    )
    names = [name for name in healthy if rng.random() < share] or ["flow"]
    keys = {
        "curve": role,
        "datum_elevation": "0 m",
        sides[0]: {"resistance": "0.001 s^2/m^5"},
        sides[1]: {"diameter": "3 m"},
    }
    entry = {"kind": kind, "signals": signals(*names, prefix=prefix)} | {
        k: v for k, v in keys.items() if rng.random() < share
    }
    return entry, {prefix + name: healthy[name] for name in names}


def test_check_promises_exactly_what_the_engine_gives():
    rng = np.random.default_rng(0)
    for _ in range(150):
        entry, values = random_asset(rng, str(rng.choice(["pump", "pump", "francis", "pelton"])))
        meter = {"station_flow": 0.1} if entry["kind"] == "pump" and rng.random() < 0.3 else {}
        plant = plant_with({"a": entry}, {"signals": signals(*meter)})
        rows, whole = run(plant, **values | meter)
        station = plant.stations["s"]
        own = rows.replace("unknown", None).iloc[0]
        for found, row in ((of_asset(station, plant.assets["a"]), own), (of_station(station), whole.iloc[0])):
            promised = {name: not one.needs for one in found for name in one.columns.split(", ") if name in row}
            assert promised == {name: pd.notna(row[name]) for name in promised}, str(entry)


def troubled_station(rng):
    """Starts, backflow, dead and stuck channels and outages, with each tag at its own rate."""
    kinds = {"a": "pump", "b": "pump", "c": "pump", "d": "francis", "e": "pump_turbine"}
    machines = {name: random_asset(rng, kind, name, 0.7) for name, kind in kinds.items()}
    plant = plant_with({name: entry for name, (entry, _) in machines.items()}, {"signals": signals("station_flow")})
    readings = {}
    for values in [{"station_flow": 0.25}, *(values for _, values in machines.values())]:
        load = rng.choice([1, 1, 0.8, 0, -0.3], 12)
        for tag, healthy in values.items():
            seconds = np.arange(rng.integers(200), 12 * 1800, rng.choice([60, 90, 200]))
            spell = seconds // 1800
            value = healthy * load[spell] * rng.normal(1, 0.01, len(seconds))
            stuck, dead, absent = (spell == one for one in rng.choice(12, 3, replace=False))
            value[stuck], value[dead] = value[stuck][0], rng.choice([3276.7, np.nan])
            readings[tag] = series(seconds[~absent], value[~absent])
    return plant, readings


@pytest.mark.parametrize("seed", range(4))
def test_batching_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    plant, readings = troubled_station(rng)
    bounds = [-1, *np.sort(rng.integers(21_600, size=40)), *range(21_500, 21_601, 10)]
    cuts_us = START_US + np.sort(bounds) * 10**6
    batches = [split_after(split_after(readings, start)[1], end)[0] for start, end in pairwise(cuts_us)]
    whole, cut = run_engine(plant, readings), run_engine(plant, *batches)
    assert all(whole[0]["flags"].str.contains(word).any() for word in ("frozen", "stale", "implausible", "reverse"))
    pd.testing.assert_frame_equal(cut[0], whole[0])
    pd.testing.assert_frame_equal(cut[1], whole[1])


def test_the_state_forgets_a_changed_reading():
    plant, readings = troubled_station(np.random.default_rng(0))

    def final_state():
        *_, step = engine.run(plant.stations["s"], engine.State(), readings)
        return msgspec.msgpack.encode((step.state.tags, step.state.performance))

    before = final_state()
    for one in readings.values():
        one.value[3] *= 1.5
    assert final_state() == before

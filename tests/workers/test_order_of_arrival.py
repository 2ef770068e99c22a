"""Results depend on the readings alone: not on batching, repeats or lateness."""

from itertools import pairwise

import msgspec
import numpy as np
import pandas as pd
import pytest

from headrace import engine
from headrace.alerts.timing import final_forms
from headrace.readings.payloads import Reading, collect
from headrace.readings.series import to_datetime, to_us
from headrace.store.hours import load_hours, roll_up
from headrace.store.metrics import load_metrics
from headrace.store.plants import save_plant
from headrace_workers import processing
from headrace_workers.history import recompute_part
from tests.alerts.rig import rig, rig_plant
from tests.support.plants import ONE_PUMP, START_US, plant_of, run_engine

PLANT = plant_of(f"""{ONE_PUMP}
        alerts:
          too_many_starts: {{above: 1}}
          thirsty: {{of: electrical_power_kw, above: 100 kW, critical: 120 kW}}
""")
STATION = PLANT.stations["intake"]


def eventful_readings(rng):
    """Hours of starts, low suction, lost flow and efficiency, bad tags and outages, each tag at its own rate."""
    spell_s, spells = 900, 24
    running = rng.random(spells) < 0.8
    flow = running * rng.choice([-40, 0, 60, 150, 180], spells, p=[0.05, 0.05, 0.1, 0.7, 0.1])
    suction = rng.choice([0.2, -0.55, -0.75], spells, p=[0.7, 0.2, 0.1])
    values = {
        "FT": flow,
        "PS": suction,
        "PD": suction + running * np.interp(flow, [60, 150, 180], [5.88, 4.99, 4.51]),
        "KW": running * np.interp(flow, [60, 180], [65, 102]) * rng.choice([1, 1.25], spells, p=[0.7, 0.3]),
    }
    readings = []
    for (tag, per_spell), interval_s in zip(values.items(), (10, 20, 15, 30), strict=True):
        fault = rng.choice(["none", "dead", "frozen", "wild"], spells, p=[0.85, 0.07, 0.05, 0.03])
        fault[10:12] = "dead"
        for second in np.arange(0, spell_s * spells, interval_s) + rng.choice([0, 0.4]):
            if fault[spell := int(second // spell_s)] != "dead":
                value = float(per_spell[spell] * rng.normal(1, 0.005 * (fault[spell] != "frozen")))
                value = 32767.0 if fault[spell] == "wild" else value
                readings.append(Reading(tag, START_US + round(second * 1e6), value, bool(rng.random() > 0.01)))
    return sorted(readings, key=lambda reading: reading.time_us)


def cut(items, rng, pieces):
    bounds = [0, *sorted(rng.choice(len(items), pieces - 1, replace=False)), len(items)]
    return [items[start:end] for start, end in pairwise(bounds)]


@pytest.mark.parametrize("seed", range(8))
def test_batching_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    readings = eventful_readings(rng)
    instants = sorted({reading.time_us for reading in readings})
    batches = [
        collect([r for r in readings if part[0] <= r.time_us <= part[-1]]) for part in cut(instants, rng, 150) if part
    ]

    metrics, stations, alerts = run_engine(PLANT, collect(readings))
    batched_metrics, batched_stations, batched_alerts = run_engine(PLANT, *batches)

    assert alerts
    assert batched_alerts == alerts
    pd.testing.assert_frame_equal(batched_metrics, metrics)
    pd.testing.assert_frame_equal(batched_stations, stations)


def test_the_readings_are_eventful_enough():
    found = [run_engine(PLANT, collect(eventful_readings(np.random.default_rng(seed))))[2] for seed in range(8)]
    assert {alert.rule for alerts in found for alert in alerts} >= {
        *("npsh_margin", "efficiency_drop", "outside_region", "reverse_flow", "no_flow", "too_many_starts", "thirsty"),
        *("signal_stale", "signal_frozen", "signal_implausible"),
    }


@pytest.mark.parametrize("interval_s", [1, 60, 3600])
def test_the_state_does_not_depend_on_batching(interval_s):
    """Down to single rows, as on the live path, and over weeks, across which the baseline of efficiency moves on."""
    rng = np.random.default_rng(interval_s)
    pump = rig(1500 * interval_s, interval_s, noise=0.01).wandering(rng)
    pump.drag = 0.1 * pump.between(700 * interval_s, 1200 * interval_s)
    pump.npsh_margin_m = np.where(pump.between(1300 * interval_s), rng.normal(1, 0.5, 1500), 4)
    station, readings = rig_plant(curve=interval_s != 60).stations["s"], pump.readings()
    state, alerts = engine.State(), []
    for start, end in pairwise(sorted({0, 1500, *rng.choice(1500, 60), *range(990, 1030), *range(1300, 1340)})):
        (step,) = engine.run(station, state, {tag: series[start:end] for tag, series in readings.items()})
        state, alerts = step.state, alerts + step.alerts
    (whole,) = engine.run(station, engine.State(), readings)
    assert "efficiency_drop" in {alert.rule for alert in alerts}
    assert final_forms(alerts) == final_forms(whole.alerts)
    assert msgspec.msgpack.encode(state.alerts) == msgspec.msgpack.encode(whole.state.alerts)


@pytest.mark.parametrize("seed", range(3))
def test_late_and_repeated_readings_end_up_the_same(seed, connection, monkeypatch):
    monkeypatch.setattr(processing, "_READINGS_PER_RECOMPUTATION", 600)
    rng = np.random.default_rng(seed)
    readings = eventful_readings(rng)
    delays_s = rng.choice([0, 60, 7200], len(readings), p=[0.9, 0.09, 0.01])
    order = np.argsort([reading.time_us for reading in readings] + delays_s * 1e6, kind="stable")
    batches = cut([readings[index] for index in order], rng, 30)
    batches.append(batches.pop(rng.integers(10)))
    batches += [batches[index] for index in rng.choice(len(batches), 3)]

    with connection.transaction():
        save_plant(connection, PLANT)
    for batch in batches:
        with connection.transaction():
            processing.take_in(connection, PLANT, STATION, collect(batch), live=True)
            if rng.random() < 0.2:
                roll_up(connection, PLANT, STATION)
        if rng.random() < 0.3:
            recompute_part(connection, PLANT, STATION)
    while recompute_part(connection, PLANT, STATION):
        pass
    with connection.transaction():
        roll_up(connection, PLANT, STATION)

    metrics, stations, alerts = run_engine(PLANT, collect(readings))
    stored = load_metrics(connection, STATION, to_datetime(0), to_datetime(2 * START_US))
    pd.testing.assert_frame_equal(stored[0].sort_by("time").to_pandas(), metrics)
    pd.testing.assert_frame_equal(stored[1].sort_by("time").to_pandas(), stations)
    assert connection.execute("SELECT count(*) FROM readings").fetchone()["count"] == len(readings)
    rows = connection.execute("SELECT * FROM alerts").fetchall()
    assert sorted(
        (to_us(r["raised_at"]), r["rule"], r["message"], r["severity"], r["cleared_at"] and to_us(r["cleared_at"]))
        for r in rows
    ) == sorted((alert.raised_us, alert.rule, alert.message, alert.severity, alert.cleared_us) for alert in alerts)
    run_s = metrics.loc[metrics["state"].isin(["steady", "transient"]), "duration_s"].sum()
    assert load_hours(connection, STATION).assets["run_h"].sum() == pytest.approx(run_s / 3600)

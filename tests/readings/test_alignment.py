"""Holding values between readings, and the faults that make a signal unknown."""

import numpy as np
import pytest

from headrace.plant.signals import SignalEntry, resolve_signals
from headrace.readings.alignment import Aligner
from headrace.readings.series import instants_us
from tests.performance.rig import UNITS, kpa, rows_of
from tests.support.plants import series

MINUTES = np.arange(600) * 60
NOISE = np.random.default_rng(0).normal(1, 0.01, (3, len(MINUTES)))


def held(name, seconds, values, **keys):
    """The signal at each minute of ten hours."""
    entries = {
        name: SignalEntry.model_validate({"tag": "x", "unit": UNITS.get(name.split("_")[-1], "")} | keys),
        "shaft_power": SignalEntry(tag="clock", unit="kW"),
    }
    readings = {"x": series(seconds, values), "clock": series(MINUTES, 1)}
    return Aligner(list(resolve_signals(entries, {}).values())).align({}, readings, instants_us(readings)).held[0]


def last_known_minute(one):
    return np.flatnonzero(np.isfinite(one.value))[-1]


def test_a_value_is_held_until_the_next_and_never_before_its_time():
    one = held("flow", [120, 300], [3600, 7200], unit="m3/h")
    np.testing.assert_allclose(one.value[:7], [np.nan, np.nan, 1, 1, 1, 2, 2])
    assert not one.stale[:7].any()


@pytest.mark.parametrize(
    ("name", "interval_s", "keys", "held_min"),
    [
        ("flow", 60, {}, 5),
        ("flow", 900, {}, 45),
        ("suction_level", 60, {}, 30),
        ("speed", 60, {}, 5),
        ("flow", 60, {"max_age": "2 min"}, 2),
        ("flow", 60, {"on_change": True}, 479),
        ("water_temperature", 60, {}, 479),
    ],
)
def test_how_long_a_silent_tag_is_held(name, interval_s, keys, held_min):
    one = held(name, np.arange(0, 7201, interval_s), 5, **keys)
    assert last_known_minute(one) == 120 + held_min
    assert one.stale.sum() == 479 - held_min


def test_a_level_that_is_read_seldom_is_not_stale_before_its_rhythm_is_known():
    assert not held("suction_level", [0, 5 * 3600], 5).stale.any()
    assert last_known_minute(held("flow", [0], 5)) == 180


def test_one_outage_does_not_slacken_the_rhythm():
    assert last_known_minute(held("flow", np.r_[0:10, 100:103] * 60, 5)) == 107


def test_tags_that_seem_to_be_sent_on_change_are_held():
    assert last_known_minute(held("running", [0, 600, 660, 4020, 4200, 9000], [0, 1, 0, 1, 0, 1])) == 599
    assert last_known_minute(held("speed", [0], 1480)) == 599
    assert last_known_minute(held("flow", np.arange(20) * 60, [5] * 19 + [0])) == 599
    assert last_known_minute(held("flow", np.arange(20) * 60, 0)) == 24


@pytest.mark.parametrize(
    ("name", "value", "keys", "fault"),
    [
        ("flow", np.nan, {}, "bad_quality"),
        ("flow", np.float32(3276.7), {"unit": "m3/h"}, "implausible"),
        ("suction_level", -9999, {"unit": "mm"}, "implausible"),
        ("suction_pressure", -150, {}, "implausible"),
        ("water_temperature", 850, {}, "implausible"),
        ("flow", 11, {"plausible": [0, 10]}, "implausible"),
    ],
)
def test_a_faulty_reading_is_unknown_until_the_next(name, value, keys, fault):
    values = np.where(MINUTES == 60, value, 5.0)
    one = held(name, MINUTES, values, **keys)
    assert list(np.flatnonzero(np.isnan(one.value))) == list(np.flatnonzero(one.faults.pop(fault))) == [1]
    assert not one.faults


def test_a_stated_range_overrules_the_usual_suspects():
    assert not held("flow", MINUTES, 3276.7, unit="m3/h", plausible=[0, 5000]).faults


def test_a_machines_size_bounds_its_readings():
    rows = rows_of({"kind": "pump", "curve": "pump"}, flow=[0.3, 360], electrical_power=60)
    assert ["flow_implausible" in flags for flags in rows["flags"]] == [False, True]


def stuck_from(minute, values):
    return np.where(minute * 60 <= MINUTES, values[minute], values)


def test_a_live_signal_that_sticks_is_frozen():
    assert np.argmax(held("flow", MINUTES, stuck_from(100, NOISE[0])).faults["frozen"]) == 110
    assert np.argmax(held("suction_level", MINUTES, stuck_from(100, NOISE[0])).faults["frozen"]) == 220


def test_a_signal_that_sticks_in_the_middle_of_a_swing_is_frozen():
    swing = (160 + 25 * np.sin(MINUTES / 1800)) * NOISE[0] ** 0.2
    found = [bool(held("flow", MINUTES, stuck_from(minute, swing)).faults) for minute in range(20, 520, 10)]
    assert np.mean(found) > 0.95


@pytest.mark.parametrize(
    ("name", "values", "keys"),
    [
        ("flow", np.full(600, 0.1), {}),
        ("flow", np.repeat(NOISE[0, :20], 30), {}),
        ("flow", stuck_from(100, np.linspace(2, 1, 600)), {}),
        ("flow", stuck_from(100, (np.linspace(3, 9, 600) ** 2).round(1)), {}),
        ("flow", np.interp(MINUTES / 60, [90, 96, 100], [0.1, 0.5, 1]) ** 3, {}),
        ("flow", np.where(MINUTES < 9000, 1 + np.sin(MINUTES / 97) / 20, 2), {}),
        ("flow", stuck_from(100, np.rint(NOISE[0] ** 9 * 140)), {}),
        ("flow", NOISE[0] * (MINUTES < 6000), {}),
        ("flow", stuck_from(100, NOISE[0]), {"on_change": True}),
        ("speed", stuck_from(100, NOISE[0] * 1400), {}),
    ],
    ids=["constant", "steps", "ramp", "rounded ramp", "start", "wave", "coarse", "zero", "on change", "setting"],
)
def test_other_constant_readings_are_not_frozen(name, values, keys):
    assert not held(name, MINUTES, values, **keys).faults


def test_a_frozen_value_is_dropped_unless_the_whole_feed_froze():
    live = {"flow": 0.1 * NOISE[0], "differential_pressure": kpa(50) * NOISE[1], "electrical_power": 63 * NOISE[2]}
    stuck = {name: stuck_from(100, values) for name, values in live.items()}
    alone = rows_of({"kind": "pump"}, MINUTES, **live | {"flow": stuck["flow"]}).iloc[-1]
    together = rows_of({"kind": "pump"}, MINUTES, **stuck).iloc[-1]
    assert "flow_frozen" in alone["flags"] & together["flags"]
    assert (np.isnan(alone["efficiency"]), np.isnan(together["efficiency"])) == (True, False)
    assert (alone["evidence"], together["evidence"]) == (False, False)


def test_a_pressure_may_stand_still_at_rest():
    values = {"discharge_pressure": stuck_from(100, 400 * NOISE[0]), "electrical_power": 60 * (MINUTES < 6000)}
    assert rows_of({"kind": "pump"}, MINUTES, **values)["flags"].iloc[-1] == set()

"""Running, stopped and steady."""

import numpy as np
import pytest

from tests.performance.rig import kpa, rows_of

PUMP = {"kind": "pump", "curve": "pump"}


def states(rows):
    return "".join(rows["state"].map({"unknown": "?", "stopped": ".", "transient": "t", "steady": "S"}))


def test_a_start_settles_and_a_change_of_duty_unsettles():
    power_kw = [0, 60, 60, 60, 60, 60, 60, 75, 75, 75, 75, 0]
    rows = rows_of(PUMP, seconds=np.arange(12) * 30, electrical_power=power_kw)
    assert states(rows) == ".ttttSSttSS."
    assert list(np.flatnonzero(rows["started"])) == [1]


def test_rows_minutes_apart_are_unsteady_only_after_a_large_change():
    rows = rows_of(PUMP, seconds=np.arange(7) * 300, flow=[0, 0.03, 0.06, 0.1, 0.1, 0.115, 0.05])
    assert states(rows) == ".tttSSt"


def test_a_slow_ramp_is_not_steady_although_each_step_is_small():
    rows = rows_of(PUMP, seconds=np.arange(400), speed=np.linspace(900, 1480, 400))
    assert set(rows["state"]) == {"transient"}


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("pump", {"running": [0, 1]}),
        ("pump", {"speed": [20, 900]}),
        ("pump", {"drive_frequency": [0.4, 35]}),
        ("pump", {"flow": [0, 0.05]}),
        ("pump", {"electrical_power": [0.5, 40], "flow": [0, 0]}),
        ("turbine", {"gate_opening": [-0.5, 60], "speed": [370, 375]}),
    ],
)
def test_any_one_witness_will_do(kind, values):
    assert states(rows_of({"kind": kind}, **values)) == ".t"


def test_a_slowed_pump_runs_on_very_little_power():
    assert states(rows_of(PUMP, electrical_power=[1.2, 1.2], speed=[0, 370])) == ".t"


def test_a_pump_with_only_gauges_runs_when_it_lifts_more_than_the_static_head():
    gauges = {"suction_pressure": 0, "discharge_pressure": kpa([0, 40, 50, 50])}
    rows = rows_of(PUMP, station={"system": {"static_head": "40 m"}}, **gauges)
    assert states(rows) == "..tS"
    assert rows["flow_m3_s"].iloc[-1] == pytest.approx(0.1, rel=1e-3)
    assert {"state_inferred", "flow_inferred"} <= rows["flags"].iloc[-1]
    assert states(rows_of({"kind": "pump"}, **gauges)) == "????"


def test_with_no_witness_the_state_is_unknown():
    assert states(rows_of(PUMP, electrical_power=[60, np.nan], suction_level=3)) == "t?"


def test_a_gap_is_no_start_and_has_no_duration():
    rows = rows_of(PUMP, seconds=[0, 60, 120, 180, 9000, 9060], electrical_power=[0, 0, 0, 0, 60, 60])
    assert not rows["started"].any()
    assert list(rows["duration_s"]) == [0, 60, 60, 60, 0, 60]


def test_a_spike_is_no_yardstick_and_a_wrong_one_is_forgotten():
    days = np.arange(200)
    spiked = rows_of({"kind": "pump"}, seconds=days * 86_400, electrical_power=np.where(days == 5, 50_000, 50))
    assert "." not in states(spiked)
    in_watts = rows_of({"kind": "pump"}, seconds=days * 86_400, electrical_power=np.where(days < 5, 50_000, 50))
    assert states(in_watts).endswith("SSSS")

"""Pumps with model-made faults. The truth is the simulator's own loss model."""

import json
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import msgspec
import numpy as np
import pytest

from headrace.aging.assessment import assess_station
from headrace.aging.document import aging_document
from headrace.aging.notices import wear_alerts
from headrace.aging.results import StationAging
from tests.support.aging_scenarios import WEAR_CAUSES, Fault, Scenario, assess, draw_scenario, hours_of, simulate
from tests.support.plants import plant_of

FIRST_DAY = date(2025, 1, 1)


def run(*faults, **settings):
    simulated = simulate(
        Scenario(**{"seed": 3, "faults": faults or (Fault(),), "days": 380, "interval_h": 6} | settings)
    )
    aging = assess(simulated.plant, hours_of(simulated.plant, simulated.readings))
    assert msgspec.json.decode(msgspec.json.encode(aging), type=StationAging) == aging  # so it holds no NaN
    return simulated, aging


@cache
def leaking():
    simulated = simulate(Scenario(4, (Fault("leakage", 5.0),), days=200, interval_h=6))
    return simulated, hours_of(simulated.plant, simulated.readings)


def without(simulated, *signals):
    plant = json.loads(simulated.plant_text)
    for signal in signals:
        del plant["stations"]["intake"]["assets"]["p1"]["signals"][signal]
    return plant_of(json.dumps(plant))


@pytest.mark.parametrize(
    ("cause", "course"), list(zip(WEAR_CAUSES, ["accelerating", "saturating", "s-curve", "late"], strict=True))
)
def test_each_cause_is_sized_and_named(cause, course):
    simulated, aging = run(Fault(cause, 4.0, course), noise=0.6)
    pump, truth = aging.assets["p1"], simulated.truths["p1"]
    assert (pump.status, pump.cause, aging.status) == ("degrading", cause, "stable")
    assert pump.efficiency_loss_points.value == pytest.approx(truth.loss_points, abs=0.5)
    assert pump.head_loss_percent.value == pytest.approx(truth.head_loss_percent, abs=0.5)
    assert pump.steps == []


def test_the_cause_helps_to_size_a_loss_at_a_flow_that_the_pump_no_longer_reaches():
    simulated = simulate(draw_scenario(49))  # a rough pump at a fixed speed and a steady lift
    pump = assess(simulated.plant, hours_of(simulated.plant, simulated.readings)).assets["p1"]
    assert pump.efficiency_loss_points.value == pytest.approx(simulated.truths["p1"].loss_points, abs=0.5)
    assert pump.trend[-1].value == pytest.approx(pump.efficiency_loss_points.value, abs=0.001)


@pytest.mark.parametrize("has_curve", [True, False])
def test_a_fouled_main_is_not_blamed_on_a_pump_with_a_narrow_duty_and_a_noisy_meter(has_curve):
    simulated, aging = run(fouling=0.4, variable_speed=False, level_swing=0.02, noise=1.6, has_curve=has_curve)
    assert (aging.assets["p1"].status, aging.status) == ("stable", "degrading")
    assert aging.resistance_ratio.value == pytest.approx(simulated.resistance_ratio, abs=0.04)
    assert [(alert.asset, alert.rule, alert.severity) for alert in wear_alerts(simulated.plant, aging)] == [
        (None, "slow_wear", "notice")
    ]


@pytest.mark.parametrize(
    ("percent_low", "settings"),
    [(5.0, {}), (-5.0, {}), (5.0, {"sensors": "gauges", "station_meter": True, "fouling": 0.3})],
)
def test_a_drifting_flow_meter_is_not_wear(percent_low, settings):
    simulated, aging = run(Fault("flow_meter", percent_low), **settings)
    pump = aging.assets["p1"]
    assert (pump.status, pump.cause, pump.overhaul) == ("suspect_instrument", "flow_meter", None)
    assert pump.flow_meter_drift_percent.value == pytest.approx(-percent_low, abs=0.8)
    assert pump.efficiency_loss_points.low < 0 < pump.efficiency_loss_points.high
    if "station_meter" in settings:
        assert aging.resistance_ratio is None  # its unmeasured level swings too far
    else:
        assert aging.resistance_ratio.low < simulated.resistance_ratio < aging.resistance_ratio.high


def test_a_meter_a_leak_and_a_fouled_main_are_told_apart_on_one_main():
    simulated, aging = run(Fault("flow_meter", 6.0), Fault("leakage", 5.0), fouling=0.3, interval_h=4)
    assert [pump.cause for pump in aging.assets.values()] == ["flow_meter", "leakage"]
    assert aging.resistance_ratio.value == pytest.approx(simulated.resistance_ratio, abs=0.04)


@pytest.mark.parametrize("fault", [Fault("flow_meter", 6.0), Fault("leakage", 5.0)])
def test_on_a_fouling_main_a_lone_pumps_curves_tell_a_drift_from_a_leak(fault):
    simulated, aging = run(fault, seed=5, fouling=0.3, fouling_course="saturating", noise=0.7)
    assert aging.assets["p1"].cause == fault.cause
    assert aging.resistance_ratio.value == pytest.approx(simulated.resistance_ratio, abs=0.04)


def test_where_the_duty_is_too_narrow_for_that_the_evidence_admits_it():
    _, aging = run(Fault("flow_meter", 6.0), fouling=0.3, variable_speed=False, level_swing=0.02, noise=1.5)
    assert "would look much the same" in aging.assets["p1"].evidence


def test_a_drifting_gauge_is_not_wear():
    _, aging = run(drifts={"p1.PD": -0.25})
    assert (aging.assets["p1"].status, aging.status) == ("suspect_instrument", "suspect_instrument")
    assert "gauge" in aging.assets["p1"].action


def test_a_drifting_station_meter_is_the_stations_fault():
    simulated = simulate(Scenario(3, days=200, interval_h=6, station_meter=True))
    meter = simulated.readings["STATION"]
    drifting = replace(meter, value=meter.value * np.linspace(1, 0.93, len(meter)))
    aging = assess(simulated.plant, hours_of(simulated.plant, simulated.readings | {"STATION": drifting}))
    assert (aging.assets["p1"].status, aging.status) == ("stable", "suspect_instrument")
    assert aging.resistance_ratio.value == pytest.approx(1, abs=0.03)


def test_with_levels_alone_a_fouled_main_does_not_condemn_the_pump():
    _, aging = run(sensors="levels", fouling=0.4)
    assert aging.assets["p1"].status == "not_enough_data"
    assert "discharge gauge" in aging.assets["p1"].action
    assert aging.resistance_ratio is None


def test_one_operating_point_leaves_the_cause_undetermined():
    _, aging = run(Fault("mechanical_drag", 4.0), variable_speed=False, level_swing=0.002, friction=0.8, noise=0.5)
    assert (aging.assets["p1"].status, aging.assets["p1"].cause) == ("degrading", "undetermined")


def test_a_step_is_dated_and_left_out_of_the_rate():
    _, aging = run(Fault("leakage", 6.0, "stepped"), noise=0.7)
    [step] = aging.assets["p1"].steps
    assert abs(step.date - (FIRST_DAY + timedelta(0.7 * 380))) <= timedelta(1)
    assert step.loss_points.value == pytest.approx(0.45 * 6, abs=0.6)
    assert aging.assets["p1"].loss_rate_points_per_year.value == pytest.approx(0.55 * 6 * 365 / 380, abs=1.2)


def test_an_overhaul_starts_a_new_baseline_and_shows_what_it_won_back():
    simulated, aging = run(Fault("leakage", 4.0, overhaul_day=150), noise=0.7)
    pump, truth = aging.assets["p1"], simulated.truths["p1"]
    [overhaul] = pump.overhauls
    assert pump.baseline_start > overhaul.date == FIRST_DAY + timedelta(150)
    assert overhaul.won_back_points.value == pytest.approx(truth.won_back_points, abs=0.5)
    assert pump.efficiency_loss_points.value == pytest.approx(truth.loss_points, abs=0.5)
    assert pump.trend[0].date < overhaul.date < pump.trend[-1].date


def test_an_overhaul_that_was_not_logged_is_asked_for():
    simulated = simulate(Scenario(3, (Fault("leakage", 6.0, "late", overhaul_day=120),), days=200, interval_h=6))
    plant = plant_of(simulated.plant_text.replace("2025-05-01", "2030-01-01"))
    hours = hours_of(plant, simulated.readings)
    around = hours.assets[hours.assets["time"].between("2025-03-20", "2025-06-10")]
    pump = assess(plant, replace(hours, assets=around)).assets["p1"]
    assert (pump.status, pump.overhauls) == ("suspect_instrument", [])
    assert pump.action.startswith("Log the overhaul")


def test_a_learned_baseline_says_nothing_outside_the_conditions_that_it_saw():
    _, aging = run(has_curve=False, variable_speed=False, level_swing=0.01, fouling=5.0, fouling_course="saturating")
    pump = aging.assets["p1"]
    assert (pump.status, pump.efficiency_loss_points) == ("not_enough_data", None)
    assert "duties that its baseline did not see" in pump.evidence


def test_without_a_power_meter_head_alone_shows_wear():
    simulated, _ = leaking()
    plant = without(simulated, "electrical_power")
    pump = assess(plant, hours_of(plant, simulated.readings)).assets["p1"]
    assert (pump.status, pump.cause, pump.efficiency_loss_points) == ("degrading", "undetermined", None)
    assert pump.head_loss_percent.value == pytest.approx(simulated.truths["p1"].head_loss_percent, abs=0.5)


def test_an_inferred_flow_gives_no_verdict():
    simulated, _ = leaking()
    plant = without(simulated, "flow")
    assert assess(plant, hours_of(plant, simulated.readings)).assets["p1"].status == "not_enough_data"


@pytest.mark.parametrize("rows", [0, 1, 5, 13, 31, 64, 150])
def test_a_short_record_gives_no_verdict(rows):
    simulated, hours = leaking()
    aging = assess(simulated.plant, replace(hours, assets=hours.assets[:rows]))
    entry = json.loads(json.dumps(aging_document([aging]), allow_nan=False))["assets"]["p1"]
    assert (entry["status"], entry["efficiency_loss_points"], aging.status) == (
        "not_enough_data",
        None,
        "not_enough_data",
    )
    assert (entry["efficiency_gap_points"] is None) == (aging.assets["p1"].now is None)


def test_the_document_has_the_promised_names():
    simulated, hours = leaking()
    aging = assess_station(simulated.plant, simulated.plant.stations["intake"], hours, {})
    document = json.loads(json.dumps(aging_document([aging]), allow_nan=False))
    pump, station = document["assets"]["p1"], document["stations"]["intake"]
    assert (pump["status"], pump["cause"], station["status"]) == ("degrading", "leakage", "stable")
    assert date.fromisoformat(pump["overhaul_due"]) > FIRST_DAY
    for figure in (pump["efficiency_loss_points"], pump["loss_rate_points_per_year"], station["resistance_ratio"]):
        assert list(figure) == ["value", "low", "high"]
        assert figure["low"] < figure["value"] < figure["high"]


def test_the_notice_can_be_turned_off():
    simulated, hours = leaking()
    aging = assess(simulated.plant, hours)
    assert [alert.asset for alert in wear_alerts(simulated.plant, aging)] == ["p1"]
    quiet = plant_of(json.dumps(json.loads(simulated.plant_text) | {"alerts": {"slow_wear": False}}))
    assert wear_alerts(quiet, aging) == []


def test_a_fault_of_the_last_few_days_is_not_yet_wear():
    simulated = simulate(Scenario(4, days=120, interval_h=3))
    power = simulated.readings["p1.KW"]
    blocked = replace(power, value=power.value * np.where(power.time_us > power.time_us[-1] - 5 * 86_400e6, 1.08, 1))
    pump = assess(simulated.plant, hours_of(simulated.plant, simulated.readings | {"p1.KW": blocked})).assets["p1"]
    assert (pump.status, len(pump.steps)) == ("stable", 1)
    assert "days old" in pump.evidence

import re

import msgspec
import numpy as np
import pytest

from headrace import engine
from headrace.simulation.demo_plant import DemoPlant
from tests.alerts.rig import DAY, HOUR, INTERVALS_S, MINUTE, alerts_of, at, only, rig, rig_plant, rules_of, second_of

at_every_interval = pytest.mark.parametrize("interval_s", INTERVALS_S)
CURVE, NO_CURVE = rig_plant(), rig_plant(curve=False)
with_and_without_curve = pytest.mark.parametrize("plant", [CURVE, NO_CURVE], ids=["curve", "no curve"])


@at_every_interval
@with_and_without_curve
@pytest.mark.parametrize("fault", ["drag", "leakage", "lost flow", "lost head"])
def test_a_sudden_loss_is_one_alert_until_it_is_mended(interval_s, plant, fault):
    onset_s = max(HOUR, 5 * interval_s)
    pump = rig(3 * onset_s, interval_s, noise=0.003)
    on = pump.between(onset_s, 2.2 * onset_s)
    pump.drag, pump.leakage = 0.105 * on * (fault == "drag"), 0.09 * on * (fault == "leakage")
    pump.gains = {"FT": 1 - 0.1 * on * (fault == "lost flow"), "PD": 1 - 0.1 * on * (fault == "lost head")}
    (alert,) = alerts_of(plant, pump.readings())
    assert (alert.rule, alert.severity) == ("efficiency_drop", "warning")
    assert 0 < second_of(alert.raised_us) - onset_s <= max(7 * MINUTE, 3 * interval_s)
    assert 0 < second_of(alert.cleared_us) - 2.2 * onset_s <= max(7 * MINUTE, 3 * interval_s)


def test_the_message_gives_the_loss():
    pump = rig(2 * HOUR, MINUTE, noise=0.0005, bias=0)
    pump.gains = {"KW": np.where(pump.between(HOUR), 1.1, 1)}
    (alert,) = alerts_of(CURVE, pump.readings())
    now, loss, usual, limit = map(float, re.findall(r"\d+(?:\.\d+)?", alert.message))
    assert (now, loss, limit) == pytest.approx((usual / 1.1, usual - usual / 1.1, 3), abs=0.25)


@with_and_without_curve
def test_a_lasting_loss_is_not_learned_away_nor_raised_again(plant):
    pump = rig(30 * DAY, 15 * MINUTE).wandering(np.random.default_rng(1))
    pump.gains = {"KW": np.where(pump.between(6 * DAY), 1.1, 1)}
    (alert,) = alerts_of(plant, pump.readings())
    assert 7 * DAY <= second_of(alert.cleared_us) - 6 * DAY <= 15 * DAY


@at_every_interval
@with_and_without_curve
def test_a_change_of_duty_is_no_loss(interval_s, plant):
    """Throttled in steps from the best point to 55% of its flow, which costs some 15 points."""
    spell_s = max(20 * MINUTE, 5 * interval_s)
    pump = rig(6 * spell_s, interval_s)
    pump.resistance = np.array([350, 350, 600, 900, 1700, 150])[pump.seconds // spell_s]
    assert alerts_of(plant, pump.readings()) == []


@with_and_without_curve
@pytest.mark.parametrize("interval_s", [15 * MINUTE, HOUR])
def test_slow_wear_is_no_drop(plant, interval_s):
    pump = rig(120 * DAY, interval_s).wandering(np.random.default_rng(2))
    pump.leakage = 0.1 * pump.seconds / (120 * DAY)  # 8 points in all
    assert "efficiency_drop" not in rules_of(alerts_of(plant, pump.readings()))


@pytest.mark.parametrize(("interval_s", "days"), [(1, 0.25), (MINUTE, 30), (15 * MINUTE, 30), (HOUR, 30)])
def test_the_healthy_demo_plant_is_silent(interval_s, days):
    demo = DemoPlant(int(at(0)), healthy=True)
    assert alerts_of(demo.plant(), demo.readings(at(np.arange(0, days * DAY, interval_s)))) == []


def test_a_turbines_loss_is_found():
    demo, seconds = DemoPlant(int(at(0)), healthy=True), np.arange(0, 4 * DAY, 5 * MINUTE)
    readings = demo.readings(at(seconds))
    readings["PH.U1.FT"].value[seconds >= 3 * DAY] *= 1.06  # the governor opens up to hold the load
    assert [(alert.asset, alert.rule) for alert in alerts_of(demo.plant(), readings)] == [("u1", "efficiency_drop")]


def test_tags_that_come_minutes_apart_are_not_paired_across_a_change_of_duty():
    pump = rig(8 * DAY, HOUR)
    pump.speed = np.where(pump.seconds // HOUR % 2, 1.0, 0.96)
    pump.gains = {"KW": np.where(pump.between(7 * DAY), 1.1, 1)}
    readings = pump.readings()
    readings["KW"] = type(readings["KW"])(at(pump.seconds + 5 * MINUTE), readings["KW"].value, readings["KW"].good)
    (alert,) = alerts_of(CURVE, readings)
    assert second_of(alert.raised_us) > 7 * DAY


def test_the_memory_forgets_a_changed_reading():
    """Recomputation stops where the state is again what it was."""
    readings = rig(22 * DAY, 15 * MINUTE).wandering(np.random.default_rng(3)).readings()
    without = {tag: only(series, np.arange(len(series)) != 50) for tag, series in readings.items()}

    def memory_after(readings, rows):
        (step,) = engine.run(CURVE.stations["s"], engine.State(), {tag: one[:rows] for tag, one in readings.items()})
        return msgspec.msgpack.encode(step.state.alerts)

    assert memory_after(readings, 200) != memory_after(without, 199)
    assert memory_after(readings, None) == memory_after(without, None)

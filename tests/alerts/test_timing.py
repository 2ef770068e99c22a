"""Delay, hysteresis and severity, at every reading interval. The NPSH limit of the rig is a margin of 1 m."""

import numpy as np
import pytest

from tests.alerts.rig import DAY, HOUR, INTERVALS_S, MINUTE, alerts_of, only, rig, rig_plant, rules_of, second_of

PLANT = rig_plant()
at_every_interval = pytest.mark.parametrize("interval_s", INTERVALS_S)


def spell_s(interval_s):
    return max(20 * MINUTE, 6 * interval_s)


@at_every_interval
@pytest.mark.parametrize(
    ("tag", "gain"), [("FT", 0), ("FT", -1), ("FT", 1.5), ("PS", 9), ("PD", 0.5), ("KW", 2), ("N", 1.3)]
)
def test_a_spike_is_no_alert(interval_s, tag, gain):
    pump = rig(2 * spell_s(interval_s), interval_s)
    pump.gains = {tag: np.where(pump.seconds == spell_s(interval_s), gain, 1)}
    assert alerts_of(PLANT, pump.readings()) == []


def test_a_slow_tags_spike_is_no_alert_although_it_is_held():
    pump = rig(HOUR, 1)
    pump.npsh_margin_m = np.where(pump.seconds == 30 * MINUTE, -1.0, 4.0)
    readings = pump.readings()
    for tag in ("PS", "PD"):
        readings[tag] = only(readings[tag], pump.seconds % 90 == 0)
    assert alerts_of(PLANT, readings) == []


@at_every_interval
def test_an_event_is_one_alert_raised_soon_and_cleared_soon(interval_s):
    length_s = spell_s(interval_s)
    pump = rig(3 * length_s, interval_s, bias=0)
    pump.npsh_margin_m = np.where(pump.between(length_s, 2 * length_s), 0.5, 4.0)
    (alert,) = alerts_of(PLANT, pump.readings())
    assert (alert.asset, alert.rule, alert.severity) == ("p1", "npsh_margin", "warning")
    assert second_of(alert.raised_us) - length_s == max(30, interval_s)
    assert 4 * MINUTE <= second_of(alert.cleared_us) - 2 * length_s <= max(5 * MINUTE, interval_s)


def test_the_message_gives_value_limit_and_unit():
    pump = rig(HOUR, MINUTE, npsh_margin_m=0.5, noise=0, bias=0)
    (alert,) = alerts_of(PLANT, pump.readings())
    available, limit, required, margin = (float(word) for word in alert.message.split() if word[0].isdigit())
    assert (available - required, limit - required, margin) == pytest.approx((0.5, 1.0, 0.5), abs=0.1)
    assert alert.message.count(" m") >= 4
    assert "suction" in alert.action


@at_every_interval
@pytest.mark.parametrize("shape", ["noise", "alternating", "slow wave"])
def test_hovering_is_one_alert(interval_s, shape):
    length_s = max(2 * HOUR, 8 * interval_s)
    pump = rig(2 * length_s, interval_s, bias=0, noise=0.001)
    hover_m = {
        "noise": np.random.default_rng(0).normal(0, 0.25, len(pump.seconds)),
        "alternating": 0.15 * (-1) ** np.arange(len(pump.seconds)),
        "slow wave": 0.3 * np.sin(2 * np.pi * pump.seconds / max(20 * MINUTE, 4.5 * interval_s)),
    }[shape]
    pump.npsh_margin_m = np.where(pump.between(length_s / 2, 1.5 * length_s), 1.0 + hover_m, 4.0)
    (alert,) = alerts_of(PLANT, pump.readings())
    assert alert.rule == "npsh_margin"
    assert second_of(alert.cleared_us) >= 1.5 * length_s


@at_every_interval
def test_severity_rises_without_a_second_alert(interval_s):
    length_s = spell_s(interval_s)
    pump = rig(3 * length_s, interval_s, bias=0)
    pump.npsh_margin_m = np.select([pump.between(0, length_s), pump.between(0, 2 * length_s)], [0.5, -0.5], 0.5)
    (alert,) = alerts_of(PLANT, pump.readings())
    assert (alert.severity, alert.cleared_us) == ("critical", None)
    assert second_of(alert.raised_us) < length_s
    assert "margin is -0." in alert.message


def test_one_critical_sample_does_not_make_an_alert_critical():
    pump = rig(HOUR, MINUTE, bias=0)
    pump.npsh_margin_m = np.where(pump.seconds == 30 * MINUTE, -0.5, 0.5)
    assert [alert.severity for alert in alerts_of(PLANT, pump.readings())] == ["warning"]


def test_a_value_that_settles_just_inside_its_limit_clears_in_the_end():
    pump = rig(DAY, MINUTE, bias=0, noise=0.001)
    pump.npsh_margin_m = np.where(pump.between(0, HOUR), 0.5, 1.3)
    (alert,) = alerts_of(PLANT, pump.readings())
    assert second_of(alert.cleared_us) == pytest.approx(7 * HOUR, abs=2 * MINUTE)


@pytest.mark.parametrize(("rest_s", "count"), [(10 * MINUTE, 1), (50 * MINUTE, 3)])
def test_a_short_stop_does_not_end_an_event(rest_s, count):
    pump = rig(3 * (20 * MINUTE + rest_s), 10, npsh_margin_m=0.5)
    pump.speed = 1.0 * (pump.seconds % (20 * MINUTE + rest_s) < 20 * MINUTE)
    assert rules_of(alerts_of(PLANT, pump.readings())) == ["npsh_margin"] * count


@at_every_interval
@pytest.mark.parametrize("curve", [True, False])
def test_starts_and_stops_raise_nothing(interval_s, curve):
    """Soft starts against a shut check valve, with inrush and a dip of suction. Slow readings are averages."""
    period_s = max(15 * MINUTE, 4.3 * interval_s)
    step_s = max(interval_s // 30, 1)
    pump = rig(6 * period_s // interval_s * interval_s, step_s)
    phase_s = pump.seconds % period_s
    pump.speed = np.clip(np.minimum(phase_s, 0.6 * period_s - phase_s) / 45, 0, 1)
    pump.npsh_margin_m = np.where(phase_s < 70, 0.0, 4.0)
    pump.gains = {"KW": np.where(phase_s < 50, 1.6, 1)}
    readings = pump.readings()
    for tag, series in readings.items():
        readings[tag] = only(series, slice(None, None, interval_s // step_s))
        readings[tag].value[:] = series.value.reshape(-1, interval_s // step_s).mean(axis=1)
    assert alerts_of(rig_plant(curve=curve), readings) == []


def test_an_alert_that_returns_every_day_is_held_from_its_fourth_time():
    pump = rig(40 * DAY, 15 * MINUTE)
    nightly = (pump.seconds % DAY > 20 * HOUR) & (pump.between(0, 20 * DAY) | pump.between(30 * DAY, 31 * DAY))
    pump.npsh_margin_m = np.where(nightly, 0.5, 4.0)
    pump.drag = 0.105 * pump.between(10 * DAY, 10.5 * DAY)
    alerts = alerts_of(PLANT, pump.readings())
    days = [(alert.rule, second_of(alert.raised_us) // DAY, second_of(alert.cleared_us) // DAY) for alert in alerts]
    margins = [("npsh_margin", *span) for span in [(0, 1), (1, 2), (2, 3), (3, 21), (30, 31)]]
    assert days == [*margins[:4], ("efficiency_drop", 10, 10), margins[4]]
    assert "keeps coming back" in alerts[3].action

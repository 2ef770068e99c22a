"""Overrides of the rules, and limits of one's own."""

import numpy as np
import pytest

from headrace import engine
from headrace.errors import InputError
from headrace.readings.series import split_after
from tests.alerts.rig import HOUR, MINUTE, alerts_of, at, pump_entry, rig, rig_plant, rules_of, second_of
from tests.support.plants import ONE_PUMP, plant_of, series

EXTRAS = {"vibration": {"tag": "VIB", "unit": "mm/s"}, "bearing": {"tag": "TT", "unit": "degC"}}


def test_each_level_overrides_only_what_it_gives():
    assets = {
        "a": pump_entry(),
        "b": pump_entry(alerts={"npsh_margin": {"delay": "20 min"}}),
        "c": pump_entry(alerts={"npsh_margin": "off"}),
    }
    plant = rig_plant(
        assets=assets,
        plant={"alerts": {"npsh_margin": {"delay": "10 min", "severity": "critical"}}},
        station={"alerts": {"npsh_margin": {"severity": "notice"}}},
    )
    pump = rig(HOUR, 10)
    pump.npsh_margin_m = np.where(pump.between(10 * MINUTE), 0.5, 4)
    found = [(a.asset, a.severity, second_of(a.raised_us) / MINUTE) for a in alerts_of(plant, pump.readings())]
    assert found == [("a", "notice", 20), ("b", "notice", 30)]


@pytest.mark.parametrize(("limit", "rules"), [("3 %", ["efficiency_drop"]), ("9 %", [])])
def test_a_rules_limit_can_be_set(limit, rules):
    pump = rig(2 * HOUR, MINUTE)
    pump.drag = 0.105 * pump.between(HOUR)
    assert rules_of(alerts_of(rig_plant(alerts={"efficiency_drop": {"above": limit}}), pump.readings())) == rules


def test_a_limit_on_an_extra_signal_holds_for_each_asset_that_has_it():
    limit = {"of": "vibration", "above": "7.1 mm/s", "critical": "11 mm/s", "action": "Grease it."}
    plant = rig_plant(
        assets={"a": pump_entry(extra_signals=EXTRAS), "b": pump_entry()}, plant={"alerts": {"shake": limit}}
    )
    pump = rig(4 * HOUR, MINUTE)
    readings = pump.readings() | {"VIB": series(pump.seconds, np.array([3, 8, 12, 3])[pump.seconds // HOUR])}
    (alert,) = alerts_of(plant, readings)
    assert (alert.asset, alert.rule, alert.severity, alert.action) == ("a", "shake", "critical", "Grease it.")
    assert alert.message == "vibration is 12 mm/s, over the limit of 7.1 mm/s."
    assert (second_of(alert.raised_us), second_of(alert.cleared_us)) == (HOUR + MINUTE, 3 * HOUR + 4 * MINUTE)


@pytest.mark.parametrize(
    ("limit", "asset", "message"),
    [
        ({"of": "bearing", "above": "176 degF"}, "p1", "bearing is 185 degF, over the limit of 176 degF."),
        ({"of": "bearing", "above": "86"}, None, None),
        ({"of": "shaft_power_kw", "above": "200 hp"}, "p1", "shaft_power_kw is 204 hp, over the limit of 200 hp."),
        ({"of": "speed", "above": "1400 rpm"}, "p1", "speed is 1480 rpm, over the limit of 1400 rpm."),
        ({"of": "suction_level", "below": "10 ft"}, None, "suction_level is 9.84 ft, under the limit of 10 ft."),
        ({"of": "running_count", "below": "2"}, None, "running_count is 1, under the limit of 2."),
    ],
)
def test_limits_take_any_unit_and_belong_to_whoever_owns_the_quantity(limit, asset, message):
    station = {"signals": {"suction_level": {"tag": "LT", "unit": "m"}}, "alerts": {"mine": limit}}
    pump = rig(HOUR, MINUTE, noise=0, bias=0)
    readings = {tag: series(pump.seconds, one.value.mean()) for tag, one in pump.readings().items()}
    readings |= {"TT": series(pump.seconds, 85), "LT": series(pump.seconds, 3), "KW": series(pump.seconds, 160)}
    alerts = alerts_of(rig_plant(station=station, extra_signals=EXTRAS), readings)
    assert [(alert.asset, alert.message) for alert in alerts] == ([(asset, message)] if message else [])


@pytest.mark.parametrize(("when", "rules"), [("running", []), ("always", ["hot"])])
def test_a_limit_waits_for_the_machine_to_run_unless_told_otherwise(when, rules):
    plant = rig_plant(extra_signals=EXTRAS, alerts={"hot": {"of": "bearing", "above": "80 degC", "when": when}})
    pump = rig(HOUR, MINUTE, speed=0.0)
    assert rules_of(alerts_of(plant, pump.readings() | {"TT": series(pump.seconds, 85)})) == rules


@pytest.mark.parametrize(
    "changed", [rig_plant(alerts={"npsh_margin": "off"}), rig_plant(assets={"other": pump_entry(curve=False)})]
)
def test_an_alert_clears_when_its_rule_or_asset_goes(changed):
    first, second = split_after(rig(HOUR, MINUTE, npsh_margin_m=0.5).readings(), at(30 * MINUTE))
    (before,) = engine.run(rig_plant().stations["s"], engine.State(), first)
    (after,) = engine.run(changed.stations["s"], before.state, second)
    assert [(alert.rule, second_of(alert.cleared_us)) for alert in after.alerts] == [("npsh_margin", 31 * MINUTE)]
    assert after.state.alerts.open_alerts() == []


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("npsh_margn: {delay: 1 min}", "unknown rule 'npsh_margn'. Did you mean 'npsh_margin'?"),
        ("npsh_margin: {dealy: 1 min}", "Did you mean 'delay'?"),
        ("npsh_margin: {above: 1 m}", "has no `above`"),
        ("npsh_margin: {severity: high}", "'high' is not known here"),
        ("slow_wear: {delay: 1 h}", "has no `delay`"),
        ("npsh_margin: never", "true or false"),
        ("efficiency_drop: {above: 3}", "as in its default, 3 %"),
        ("overspeed: {above: 110 %, critical: 105 %}", "must lie beyond the limit"),
        ("low: {of: eficiency, below: 70 %}", "no metric or signal 'eficiency'. Did you mean 'efficiency'?"),
        ("low: {of: efficiency, below: 70}", "Write 70 %"),
        ("low: {of: head_m, below: 3 bar}", "not a unit of length"),
        ("low: {of: head_m, below: 30}", "needs a unit"),
        ("low: {of: head_m}", "either `above` or `below`"),
        ("low: {of: head_m, below: 30 m, critical: 35 m}", "must lie beyond the limit"),
        ("signal_low: {of: head_m, below: 30 m}", "kept for instrument alerts"),
    ],
)
@pytest.mark.parametrize("indent", [0, 4, 8], ids=["plant", "station", "asset"])
def test_a_wrong_entry_gives_its_line_and_mend(entry, words, indent):
    text = f"{ONE_PUMP}{' ' * indent}alerts:\n{' ' * indent}  {entry}\n"
    with pytest.raises(InputError) as error:
        plant_of(text)
    assert f"line {text.count(chr(10))}:" in str(error.value)
    assert words in str(error.value)

"""Each fault gives its own alert, and none for what follows from it."""

import numpy as np
import pytest

from headrace.plant.loading import load_plant
from headrace.readings.files import read_files
from tests.alerts.rig import HOUR, MINUTE, PUMP, alerts_of, rig, rig_plant, rules_of, second_of
from tests.support.plants import plant_of, readings_at, run_engine, shared

PLANT = rig_plant()
# What changes in the rig, the gains on its tags, and the one alert that is due.
PUMP_FAULTS = {
    "throttled": ({"resistance": 5000}, {}, "outside_region", "warning"),
    "burst main": ({"resistance": 40}, {}, "outside_region", "warning"),
    "closed valve": ({"resistance": 1e9}, {}, "no_flow", "warning"),
    "dead flow meter": ({}, {"FT": 0}, "signal_contradictory", "warning"),
    "dead gauge": ({}, {"PD": 0}, "signal_contradictory", "notice"),
    "power meter reads half": ({}, {"KW": 0.5}, "signal_contradictory", "notice"),
    "overpowered by its neighbours": ({}, {"FT": -0.3, "KW": 0.6}, "reverse_flow", "warning"),
    "failed check valve": ({}, {"FT": -0.6, "KW": 0, "N": 0.8}, "reverse_flow", "critical"),
    "swapped phases": ({}, {"FT": 0.3, "N": -1, "PD": 0.7}, "abnormal_zone", "warning"),
    "cavitation": ({"npsh_margin_m": -1}, {"FT": 0.9, "PD": 0.85}, "npsh_margin", "critical"),
    "choked suction": ({"npsh_margin_m": -4}, {"FT": 0.35, "PD": 0.8}, "npsh_margin", "critical"),
    "runaway drive": ({"speed": 1.13}, {}, "overspeed", "warning"),
}


@pytest.mark.parametrize("interval_s", [2, 15 * MINUTE])
@pytest.mark.parametrize("fault", PUMP_FAULTS)
def test_a_pumps_fault_is_one_alert(fault, interval_s):
    changes, gains, rule, severity = PUMP_FAULTS[fault]
    onset_s = max(20 * MINUTE, 6 * interval_s)
    pump = rig(2 * onset_s, interval_s)
    on = pump.between(onset_s)
    for name, value in changes.items():
        setattr(pump, name, np.where(on, value, getattr(pump, name)))
    pump.gains = {tag: np.where(on, gain, 1) for tag, gain in gains.items()}
    alerts = alerts_of(PLANT, pump.readings())
    assert [(alert.rule, alert.severity, alert.cleared_us) for alert in alerts] == [(rule, severity, None)]
    assert 0 < second_of(alerts[0].raised_us) - onset_s <= max(7 * MINUTE, interval_s * (1 + (severity == "notice")))


@pytest.mark.parametrize("tags", [["FT", "KW"], ["FT", "KW", "PS", "PD"]])
def test_no_flow_needs_no_curve(tags):
    pump = rig(HOUR, 10)
    pump.resistance = np.where(pump.between(30 * MINUTE), 1e9, 250)
    readings = {tag: pump.readings()[tag] for tag in tags}
    readings["FT"].value[:] += np.random.default_rng(0).normal(0, 0.3, len(pump.seconds))
    assert rules_of(alerts_of(rig_plant(curve=False), readings)) == ["no_flow"]


@pytest.mark.parametrize(("rated_kw", "severities"), [(155, []), (145, ["warning"]), (130, ["critical"])])
def test_motor_overload(rated_kw, severities):
    """The shaft takes 158 kW."""
    plant = rig_plant(motor={"efficiency": 0.95, "rated_power": f"{rated_kw} kW"})
    alerts = alerts_of(plant, rig(HOUR, MINUTE, bias=0).readings())
    assert [(alert.rule, alert.severity) for alert in alerts] == [("motor_overload", one) for one in severities]


@pytest.mark.parametrize(("period_s", "count"), [(10 * MINUTE, 0), (5 * MINUTE, 1)])
def test_too_many_starts(period_s, count):
    pump = rig(5 * HOUR, 10)
    pump.speed = 1.0 * ((pump.seconds % period_s < period_s / 2) | pump.between(3 * HOUR))
    alerts = alerts_of(PLANT, pump.readings())
    assert rules_of(alerts) == ["too_many_starts"] * count
    for alert in alerts:
        assert second_of(alert.raised_us) == 9 * period_s
        assert "9 times in an hour, over the limit of 8" in alert.message
        assert 3 * HOUR < second_of(alert.cleared_us) < 4 * HOUR


def test_an_estimated_npsh_requirement_gives_only_a_notice():
    table = {header: cells for header, cells in PUMP.catalogue().items() if "npsh" not in header}
    plant = rig_plant(plant={"curves": {"c": {"kind": "pump", "speed": "1480 rpm", "table": table}}})
    alerts = alerts_of(plant, rig(HOUR, MINUTE, npsh_margin_m=-3.5).readings())
    assert [(alert.rule, alert.severity) for alert in alerts] == [("npsh_margin", "notice")]


UNIT = plant_of("""
    stations:
      s:
        assets:
          u1:
            kind: francis
            datum_elevation: 100 m
            generator: {efficiency: 0.98, rated_power: 10 MW}
            power_range: [2 MW, 12 MW]
            rough_zones: [[4 MW, 6 MW]]
            sigma_critical: 0.08
            signals:
              flow: {tag: Q, unit: m3/s}
              electrical_power: {tag: MW, unit: MW}
              headwater_level: 200 m
              tailwater_level: {tag: TAIL, unit: m}
    """)


def unit_alerts(seconds, power_mw, tailwater_m=101.0):
    flow_m3_s = power_mw * 1000 / (0.9 * 9.8 * (200 - tailwater_m))
    return alerts_of(UNIT, readings_at(seconds, Q=flow_m3_s, MW=power_mw, TAIL=tailwater_m))


@pytest.mark.parametrize(
    ("power_mw", "tailwater_m", "rule", "severity", "words"),
    [
        (5, 101, "rough_zone", "warning", "5 MW, inside the rough zone of 4 MW to 6 MW"),
        (1.5, 101, "outside_region", "warning", "1.5 MW, outside its range of 2 MW to 12 MW"),
        (10.8, 101, "generator_overload", "warning", "108% of the rated 10 MW"),
        (8, 98.4, "sigma_margin", "warning", "sigma is 0.084, under the limit of 0.088"),  # (10.17 - 1.6) / 101.6
        (8, 97, "sigma_margin", "critical", "sigma is 0.070"),
    ],
)
def test_a_turbines_fault_is_one_alert(power_mw, tailwater_m, rule, severity, words):
    seconds = np.arange(0, 2 * HOUR, 30)
    on = seconds >= HOUR
    (alert,) = unit_alerts(seconds, np.where(on, power_mw, 8.0), np.where(on, tailwater_m, 101.0))
    assert (alert.rule, alert.severity) == (rule, severity)
    assert words in alert.message


def test_loading_through_the_rough_zone_raises_nothing():
    seconds = np.arange(0, HOUR)
    assert unit_alerts(seconds, np.clip(np.minimum(seconds - 300, 3000 - seconds) / 60, 0, 9)) == []


def real_alerts(name):
    folder = shared(f"plants/{name}")
    plant = load_plant(folder / "plant.yaml")
    return run_engine(plant, *read_files([folder / "readings.csv"], plant))[2]


def test_trollheim_raises_nothing():
    assert real_alerts("trollheim") == []


def test_blominmaki_stays_under_ten_a_day():
    """Its pumps rag up as they run: at a steady speed, flow falls by a fifth within hours, until the next start."""
    alerts = real_alerts("blominmaki")
    assert set(rules_of(alerts)) == {"efficiency_drop", "outside_region"}
    assert np.bincount([int(alert.raised_us // 86_400e6) for alert in alerts]).max() < 10


@pytest.mark.parametrize("name", ["five-unit", "bornholm"])
def test_plants_with_sound_machines_give_only_instrument_alerts(name):
    assert all(rule.startswith("signal_") for rule in rules_of(real_alerts(name)))

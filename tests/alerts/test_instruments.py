import numpy as np
import pytest

from tests.alerts.rig import HOUR, INTERVALS_S, MINUTE, alerts_of, only, pump_entry, rig, rig_plant, second_of
from tests.support.plants import series

at_every_interval = pytest.mark.parametrize("interval_s", INTERVALS_S)


def two_pumps():
    assets = {"a": pump_entry("A."), "b": pump_entry("B.")}
    for asset in assets.values():
        asset["signals"]["discharge_pressure"]["tag"] = "HEADER"
    return rig_plant(assets=assets, station={"signals": {"suction_level": {"tag": "LT", "unit": "m"}}})


PLANT = two_pumps()


class Station:
    """Its fault lasts from `start_s` to `end_s`."""

    def __init__(self, interval_s):
        self.start_s = max(20 * MINUTE, 12 * interval_s)
        self.end_s = self.start_s + max(45 * MINUTE, 14 * interval_s)
        self.pump = rig(self.start_s + self.end_s, interval_s)
        self.fault = self.pump.between(self.start_s, self.end_s)
        self.readings = self.pump.readings("A.") | self.pump.readings("B.")
        self.readings["HEADER"] = self.readings.pop("A.PD")
        self.readings["LT"] = series(self.pump.seconds, 3 + self.pump.seconds / 1e6)

    def tags(self, *prefixes):
        return [tag for tag in self.readings if tag.startswith(prefixes)]

    def lose(self, *prefixes):
        self.readings |= {tag: only(self.readings[tag], ~self.fault) for tag in self.tags(*prefixes)}
        return self

    def spoil(self, *prefixes):
        for tag in self.tags(*prefixes):
            self.readings[tag].good[self.fault] = False
        return self

    def freeze(self, *prefixes):
        for tag in self.tags(*prefixes):
            self.readings[tag].value[self.fault] = self.readings[tag].value[self.fault][0]
        return self

    def alert(self):
        (alert,) = alerts_of(PLANT, self.readings)
        assert self.start_s < second_of(alert.raised_us) < self.end_s <= second_of(alert.cleared_us)
        return alert


@at_every_interval
@pytest.mark.parametrize("fault", [Station.lose, Station.spoil])
@pytest.mark.parametrize(
    ("prefixes", "asset", "subject"),
    [
        (["A.FT"], "a", "A.FT"),
        (["HEADER"], None, "HEADER"),
        (["LT"], None, "LT"),
        (["A."], "a", ""),
        (["A.", "B.", "HEADER"], None, ""),
        ([""], None, ""),
    ],
    ids=["one tag", "shared tag", "station's tag", "one asset", "all but the level", "the station"],
)
def test_dead_tags_are_one_alert(interval_s, fault, prefixes, asset, subject):
    alert = fault(Station(interval_s), *prefixes).alert()
    assert (alert.rule, alert.asset, alert.subject) == ("signal_stale", asset, subject)


def test_a_silence_runs_from_when_readings_were_overdue_until_they_came():
    station = Station(MINUTE).lose("")
    alert = station.alert()
    assert second_of(alert.raised_us) == pytest.approx(station.start_s - MINUTE + 5 * MINUTE + MINUTE)
    assert second_of(alert.cleared_us) == station.end_s
    assert "6 min" in alert.message


def test_tags_that_come_back_one_by_one_after_a_silence_raise_nothing_more():
    station = Station(1).lose("")
    late = station.readings["A.KW"]
    station.readings["A.KW"] = only(late, np.abs(second_of(late.time_us) - station.end_s - 99) > 100)
    assert station.alert().asset is None


@pytest.mark.parametrize("level_goes_on", [True, False])
def test_a_station_that_reports_only_changes_may_rest(level_goes_on):
    pump = rig(9 * HOUR, 10)
    resting = pump.between(HOUR, 8 * HOUR)
    pump.speed = 1.0 * ~resting
    readings = {tag: only(one, ~resting | (pump.seconds == HOUR)) for tag, one in pump.readings().items()}
    if level_goes_on:
        readings["LT"] = series(np.arange(0, 9 * HOUR, 15 * MINUTE), 3.0)
    plant = rig_plant(station={"signals": {"suction_level": {"tag": "LT", "unit": "m"}}})
    assert alerts_of(plant, readings) == []


@at_every_interval
@pytest.mark.parametrize(
    ("prefixes", "asset", "subject"),
    [(["A.FT"], "a", "A.FT"), (["A.FT", "A.KW"], "a", ""), (["A.", "B.", "HEADER"], None, "")],
)
def test_frozen_tags_are_one_alert(interval_s, prefixes, asset, subject):
    alert = Station(interval_s).freeze(*prefixes).alert()
    assert (alert.rule, alert.asset, alert.subject) == ("signal_frozen", asset, subject)


@pytest.mark.parametrize(("tags", "words"), [(["FT"], "exactly 201.5 L/s"), (["FT", "PS"], "2 tags")])
def test_a_frozen_meter_is_not_also_an_efficiency_drop_and_outlasts_a_stop(tags, words):
    pump = rig(5 * HOUR, 10)
    pump.speed = np.select([pump.between(0, HOUR + MINUTE), pump.between(2 * HOUR, 4 * HOUR)], [0.92, 0], 1.0)
    readings = pump.readings()
    for tag in tags:
        readings[tag].value[pump.between(HOUR)] = {"FT": 201.5, "PS": -0.12}[tag]
    (alert,) = alerts_of(rig_plant(), readings)
    assert (alert.rule, alert.cleared_us) == ("signal_frozen", None)
    assert words in alert.message


@at_every_interval
@pytest.mark.parametrize(("value", "words"), [(3276.7, "reads 3276.7 bar"), (-4, "reads -4 bar, under its plausible")])
def test_an_implausible_tag_is_one_alert(interval_s, value, words):
    station = Station(interval_s)
    station.readings["A.PS"].value[station.fault] = value
    alert = station.alert()
    assert (alert.rule, alert.asset) == ("signal_implausible", "a")
    assert words in alert.message


def test_meters_that_do_not_add_up_are_one_alert_of_the_station():
    plant = rig_plant(station={"signals": {"station_flow": {"tag": "TOTAL", "unit": "L/s"}}})
    pump = rig(2 * HOUR, MINUTE)
    readings = pump.readings()
    readings["TOTAL"] = series(pump.seconds, readings["FT"].value * np.where(pump.between(HOUR), 0.7, 1))
    assert [(alert.asset, alert.rule) for alert in alerts_of(plant, readings)] == [(None, "signal_contradictory")]


def test_a_slow_feed_is_not_silent_before_its_rhythm_is_known():
    assert alerts_of(rig_plant(), rig(80 * HOUR, 4 * HOUR).readings()) == []

from headrace.alerts.health import alarm_health
from headrace.alerts.timing import Alert
from headrace.readings.series import to_datetime
from tests.alerts.rig import DAY, HOUR, MINUTE, at


def alert(asset, raised_s, lasting_s=5):
    cleared_us = None if lasting_s is None else int(at(raised_s + lasting_s))
    return Alert("s", asset, "npsh_margin", "", "warning", int(at(raised_s)), cleared_us, "", "")


def health_of(alerts):
    return alarm_health(alerts, int(at(0)), int(at(2 * DAY)))


def test_a_flood_is_over_ten_in_ten_minutes():
    ten = [alert(f"p{n}", n * 30) for n in range(10)]
    fifteen = [alert(f"p{n}", HOUR + n * 50) for n in range(15)]
    health = health_of(ten + fifteen)
    assert (health.count, health.per_hour, health.peak_in_10_min) == (25, 25 / 48, 13)
    assert [(flood.start, flood.count) for flood in health.floods] == [(to_datetime(at(HOUR)), 15)]
    assert health.chattering == []


def test_chattering_is_three_in_a_minute():
    alerts = [alert("fast", second) for second in (0, 20, 40, 9000)] + [alert("slow", n * 31) for n in range(5)]
    assert [(source.asset, source.count) for source in health_of(alerts).chattering] == [("fast", 3)]


def test_stale_is_over_a_day_and_may_have_been_raised_before():
    alerts = [alert("old", -DAY, None), alert("long", 0, 25 * HOUR), alert("short", 0, 23 * HOUR)]
    health = health_of([*alerts, alert("new", 1.5 * DAY, None), alert("over", -5 * DAY, 3 * DAY)])
    assert [source.asset for source in health.stale] == ["long", "old"]
    assert health.count == 3


def test_the_worst_ten():
    health = health_of([alert(f"p{n}", k * 5 * MINUTE) for n in range(1, 13) for k in range(n)])
    assert [(source.asset, source.count) for source in health.worst] == [(f"p{n}", n) for n in range(12, 2, -1)]


def test_no_alerts_and_no_time():
    health = alarm_health([], 5, 5)
    assert (health.count, health.per_hour, health.floods, health.worst) == (0, None, [], [])

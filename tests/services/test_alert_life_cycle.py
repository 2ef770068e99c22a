"""From readings to states, audit trail and outbox, through the API."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from headrace.alerts.timing import Alert
from headrace.readings.series import to_datetime, to_us
from headrace.store import alerts, checkpoints
from headrace.store.plants import save_plant
from headrace_workers import processing
from headrace_workers.history import import_history, recompute_part
from headrace_workers.tasks.alert_clock import watch_the_clock
from headrace_workers.tasks.draining import drain
from tests.alerts.rig import DAY, HOUR, MINUTE, Rig, at, only, rig_plant

NOTIFICATIONS = {
    "channels": {"hook": {"webhook": "http://127.0.0.1:9/", "secret": "${KEY}"}},
    "routes": [{"to": "hook"}],
}
PLANT = rig_plant(plant={"notifications": NOTIFICATIONS})
STATION = PLANT.stations["s"]
SOUND, SHORT, GONE = 4.0, 0.5, -0.5  # margins of NPSH


class Site:
    def __init__(self, client, connection):
        self.client, self.connection = client, connection

    def feed(self, start_min, end_min, margin_m, *, live=True):
        """Readings every 10 s. Those of a time that has some already take their place."""
        readings = Rig(np.arange(start_min * MINUTE, end_min * MINUTE, 10), npsh_margin_m=margin_m, bias=0).readings()
        with self.connection.transaction():
            processing.take_in(self.connection, PLANT, STATION, readings, live=live)

    def recompute(self):
        while recompute_part(self.connection, PLANT, STATION):
            pass

    def alerts(self, **query):
        return self.client.get("/api/v1/alerts", params=query).json()["items"]

    def states(self):
        return [alert["state"] for alert in reversed(self.alerts())]

    def post(self, path, **body):
        answer = self.client.post(f"/api/v1/{path}", json=body or None)
        assert answer.is_success, answer.text

    def history(self, alert_id):
        items = self.client.get(f"/api/v1/alerts/{alert_id}/history").json()["items"]
        return [(item["event"], item["actor"], item["comment"]) for item in items]

    def sent(self):
        rows = self.connection.execute("SELECT alert_id, event FROM store.outbox ORDER BY id")
        return [(row["alert_id"], row["event"]) for row in rows]

    def let_pass(self, **time):
        """Move back all that the wall clock has stamped, and let the clock tick."""
        for table, columns in {
            "alerts": ("shelved_until", "announce_at"),
            "stream_positions": ("committed_at",),
            "arrivals": ("last_at",),
        }.items():
            moved = ", ".join(f"{column} = {column} - %(time)s" for column in columns)
            self.connection.execute(f"UPDATE store.{table} SET {moved}", {"time": timedelta(**time)})
        watch_the_clock()


@pytest.fixture
def site(serve, connection):
    return Site(serve(PLANT), connection)


@pytest.fixture
def alarmed(site):
    """With alert 1 standing since minute 30.5."""
    site.feed(0, 30, SOUND)
    site.feed(30, 40, SHORT)
    return site


def in_an_hour():
    return (datetime.now(UTC) + timedelta(hours=1)).isoformat()


def test_acknowledged_worsened_returned_and_closed(alarmed):
    site = alarmed
    assert site.states() == ["unacknowledged"]
    site.post("alerts/1/acknowledge", comment="On my way")
    assert site.states() == ["acknowledged"]
    site.feed(40, 50, GONE)
    assert [(alert["severity"], alert["state"]) for alert in site.alerts()] == [("critical", "unacknowledged")]
    site.feed(50, 60, SOUND)
    assert site.states() == ["returned"]
    site.post("alerts/1/acknowledge")
    site.post("alerts/1/acknowledge", comment="<b>Screen</b> cleaned; '--")
    assert site.states() == ["closed"]
    assert [entry[:2] for entry in site.history(1)] == [
        ("raised", None),
        ("acknowledged", "admin"),
        ("worsened", None),
        ("cleared", None),
        ("acknowledged", "admin"),
        ("commented", "admin"),
    ]
    assert [site.history(1)[index][2] for index in (1, 5)] == ["On my way", "<b>Screen</b> cleaned; '--"]
    assert site.sent() == [(1, "raised"), (1, "worsened"), (1, "cleared")]


@pytest.mark.parametrize("ending", ["runs out", "by hand"])
def test_a_shelf_holds_for_an_alert_that_comes_back(alarmed, ending):
    site = alarmed
    site.post("alerts/1/shelve", until=in_an_hour())
    assert site.states() == ["shelved"]
    site.feed(40, 50, SOUND)
    site.feed(50, 60, SHORT)
    site.let_pass(minutes=30)
    assert (site.states(), site.sent()) == (["closed", "shelved"], [(1, "raised"), (1, "cleared")])
    if ending == "by hand":
        site.post("alerts/2/unshelve")
    site.let_pass(minutes=0 if ending == "by hand" else 31)
    assert (site.states(), site.sent()[2:]) == (["closed", "unacknowledged"], [(2, "raised")])
    assert site.history(2)[-1][0] == "unshelved"


def test_an_asset_out_of_service_reaches_nobody_until_it_is_back(site):
    site.post("assets/p1/out-of-service", comment="Overhaul")
    for start, margin_m in ((0, SHORT), (10, SOUND), (20, SHORT)):
        site.feed(start, start + 10, margin_m)
    watch_the_clock()
    assert (site.states(), site.sent()) == (["closed", "out_of_service"], [])
    assert alerts.assets_out_of_service(site.connection) == {"p1"}
    assert [item["comment"] for item in site.client.get("/api/v1/out-of-service").json()["items"]] == ["Overhaul"]
    site.post("assets/p1/in-service")
    watch_the_clock()
    assert (site.states(), site.sent()) == (["closed", "unacknowledged"], [(2, "raised")])
    trail = site.client.get("/api/v1/alerts/history", params={"asset": "p1"}).json()["items"]
    assert [item["event"] for item in trail if item["alert_id"] is None] == ["out_of_service", "in_service"]


def test_imported_history_sends_nothing_and_leaves_only_what_still_stands(site):
    pump = Rig(np.arange(0, 10 * DAY, 15 * MINUTE))
    pump.npsh_margin_m = np.where(pump.seconds % (80 * HOUR) > 76 * HOUR, SHORT, SOUND)
    readings = pump.readings()
    chunks = [{tag: one[start : start + 96] for tag, one in readings.items()} for start in range(0, 960, 96)]
    import_history(site.connection, PLANT, chunks)
    watch_the_clock()
    assert (site.states(), site.sent()) == (["closed"] * 2 + ["unacknowledged"], [])


@pytest.mark.parametrize("parts", ["one", "many"])
@pytest.mark.parametrize(("start", "end", "margin_m", "raised_min"), [(10, 30, SHORT, 10.5), (30, 37, SOUND, 37.5)])
def test_what_people_did_survives_a_shift_of_the_raise(alarmed, monkeypatch, parts, start, end, margin_m, raised_min):
    site = alarmed
    if parts == "many":
        monkeypatch.setattr(processing, "_READINGS_PER_RECOMPUTATION", 60)
    site.post("alerts/1/acknowledge", comment="Seen")
    site.post("alerts/1/shelve", until=in_an_hour())
    site.feed(40, 70, SHORT)
    site.feed(start, end, margin_m)
    site.recompute()
    (alert,) = site.alerts()
    assert (alert["id"], alert["state"], alert["acknowledged_by"]) == (1, "shelved", "admin")
    assert datetime.fromisoformat(alert["raised_at"]) == to_datetime(at(raised_min * MINUTE))
    assert ("acknowledged", "admin", "Seen") in site.history(1)
    site.feed(70, 80, SOUND)
    assert site.sent() == [(1, "raised"), (1, "cleared")]


def test_two_alerts_that_turn_out_to_be_one_keep_the_comments_of_both(alarmed):
    site = alarmed
    site.post("alerts/1/acknowledge", comment="First")
    site.feed(40, 50, SOUND)
    site.feed(50, 55, SHORT)
    site.post("alerts/2/comment", comment="Second")
    site.feed(40, 50, SHORT)
    assert [(alert["id"], alert["state"]) for alert in site.alerts()] == [(2, "acknowledged")]
    assert [comment for _, actor, comment in site.history(2) if actor] == ["First", "Second"]
    assert site.sent() == [(1, "raised"), (1, "cleared"), (2, "raised")]


@pytest.mark.parametrize("comes_back", [True, False])
def test_an_alert_that_late_readings_take_away(alarmed, comes_back):
    site = alarmed
    site.post("alerts/1/comment", comment="Odd")
    site.feed(30, 40, SOUND)
    assert site.alerts() == []
    assert [alert["id"] for alert in site.alerts(state="withdrawn")] == [1]
    site.feed(40, 42, SHORT if comes_back else SOUND)
    site.let_pass(minutes=3)
    assert [alert["id"] for alert in site.alerts()] == [1] * comes_back
    assert site.sent() == [(1, "raised")] + [(1, "cleared")] * (not comes_back)
    assert ("commented", "admin", "Odd") in site.history(1)


def test_recomputing_all_changes_nothing_and_leaves_the_alerts_of_others(alarmed, monkeypatch):
    site = alarmed
    monkeypatch.setattr(processing, "_READINGS_PER_RECOMPUTATION", 100)
    site.feed(40, 50, GONE)
    site.feed(50, 60, SOUND)
    wear = Alert("s", "p1", "slow_wear", "", "notice", int(at(20 * MINUTE)), None, "Worn.", "Plan.")
    with site.connection.transaction():
        alerts.keep_alerts(site.connection, PLANT, "s", "slow_wear", [wear])
    before = site.alerts(), site.history(1), site.sent()
    checkpoints.request_recomputation(site.connection, "s", checkpoints.Recomputation(int(at(0)), int(at(HOUR)), False))
    site.recompute()
    assert (site.alerts(), site.history(1), site.sent()) == before


def test_the_alerts_of_a_removed_station_clear(alarmed):
    with alarmed.connection.transaction():
        save_plant(alarmed.connection, rig_plant(plant={"stations": {"t": {"assets": {"p9": {"kind": "pump"}}}}}))
    watch_the_clock()
    assert alarmed.states() == ["returned"]


def post_live(site, start_s, end_s):
    """Readings for the times from and until so many seconds ago."""
    offset_us = to_us(datetime.now(UTC).replace(microsecond=0)) - at(0)
    readings = Rig(np.arange(-start_s, -end_s, 10)).readings()
    site.post(
        "readings",
        readings=[
            {"tag": tag, "time": to_datetime(time_us + offset_us).isoformat(), "value": value}
            for tag, one in readings.items()
            for time_us, value in zip(one.time_us, one.value, strict=True)
        ],
    )
    drain("s")


@pytest.mark.parametrize("backlog_comes", [False, True])
def test_a_silent_station_is_one_alert_by_the_clock(site, backlog_comes):
    post_live(site, 1500, 1200)
    site.let_pass(minutes=5)
    assert site.alerts() == []
    site.let_pass(minutes=15)
    site.let_pass(minutes=0)
    assert [(alert["rule"], alert["asset"], alert["category"]) for alert in site.alerts()] == [
        ("signal_stale", None, "instrument")
    ]
    post_live(site, 1190 if backlog_comes else 30, 0)
    watch_the_clock()
    checkpoints.request_recomputation(
        site.connection, "s", checkpoints.Recomputation(0, to_us(datetime.now(UTC)), False)
    )
    site.recompute()
    assert (site.states(), site.sent()) == (["returned"], [(1, "raised"), (1, "cleared")])


def test_a_logger_that_uploads_in_batches_is_learned(site):
    for batch in range(6):
        post_live(site, 6000 - 900 * batch, 5100 - 900 * batch)
        watch_the_clock()
        site.let_pass(minutes=15)
    assert len(site.alerts()) == 2
    site.let_pass(minutes=20)
    assert len(site.alerts()) == 3


def test_the_gap_between_history_and_live_readings_is_no_news(site):
    site.feed(0, 10, SOUND, live=False)
    site.let_pass(days=1)
    assert site.alerts() == []
    post_live(site, 60, 0)
    assert (site.states(), site.sent()) == (["closed"], [])


def test_filters_paging_and_health(alarmed):
    site = alarmed
    site.feed(40, 50, SOUND)
    dead_meter = Rig(np.arange(50 * MINUTE, 70 * MINUTE, 10)).readings()
    dead_meter["FT"] = only(dead_meter["FT"], slice(1))
    with site.connection.transaction():
        processing.take_in(site.connection, PLANT, STATION, dead_meter, live=True)

    def ids(**query):
        return [alert["id"] for alert in site.alerts(**query)]

    minute_48 = to_datetime(at(48 * MINUTE)).isoformat()
    assert (
        ids() == ids(station="s", asset="p1", severity="warning") == ids(state=["returned", "unacknowledged"]) == [2, 1]
    )
    assert ids(category="instrument") == ids(rule="signal_stale") == ids(start=minute_48) == [2]
    assert ids(state="returned") == ids(end=minute_48) == [1]
    assert ids(asset="p2") == ids(severity="critical") == []
    assert ids(cursor=site.client.get("/api/v1/alerts?limit=1").json()["next"]) == [1]
    period = {"start": to_datetime(at(0)).isoformat(), "end": to_datetime(at(2 * DAY)).isoformat()}
    health = site.client.get("/api/v1/alerts/health", params=period).json()
    assert (health["count"], health["per_hour"]) == (2, 2 / 48)
    assert [source["subject"] for source in health["stale"]] == ["FT"]


def test_bad_requests_are_refused_and_change_nothing(alarmed):
    client = alarmed.client
    for path, body, status in [
        ("alerts/7/acknowledge", None, 404),
        (f"alerts/{10**30}/acknowledge", None, 404),
        ("alerts/1/acknowledge", {"comment": "x" * 2001}, 422),
        ("alerts/1/comment", {"comment": " "}, 422),
        ("alerts/1/comment", {"comment": "a\0b"}, 422),
        ("alerts/1/shelve", {"until": "2020-01-01T00:00:00Z"}, 422),
        ("alerts/1/shelve", {"until": "9999-12-31T23:59:59-12:00"}, 422),
        ("alerts/1/shelve", {}, 422),
        ("alerts/1/unshelve", None, 422),
        ("assets/p9/out-of-service", None, 404),
        ("assets/p1/in-service", None, 422),
    ]:
        assert client.post(f"/api/v1/{path}", json=body).status_code == status, path
    for path in ("alerts?state=open", "alerts?asset=%00", "alerts/health?station=t", "alerts/history?asset=%00"):
        assert client.get(f"/api/v1/{path}").status_code == 422, path
    assert client.get("/api/v1/alerts/health?end=0001-01-01T00:00:00Z").json()["count"] == 0
    assert (alarmed.states(), len(alarmed.history(1))) == (["unacknowledged"], 1)

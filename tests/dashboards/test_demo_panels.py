"""Every query of every dashboard, as the read-only role, on the demo's data."""

import re
from datetime import timedelta

import numpy as np
import pytest

from headrace.store import pipeline
from headrace.store.aging import load_aging
from tests.support.grafana import DASHBOARDS, Viewer, assess_demo, database_with_reader, provisioned

HOURS, YEAR = timedelta(hours=6), timedelta(days=365)
DAILY_PANELS = ("Efficiency lost", "Pipe resistance", "Hindsight")
# Nothing of the kind happens in the demo. test_any_plant.py makes them happen.
EMPTY_SERIES = ("Outside the allowable region", "In a rough zone", "Rough zone")


@pytest.fixture(scope="module")
def database(postgres_url):
    with database_with_reader(postgres_url) as (owner, reader):
        assess_demo(owner)
        pipeline.record_refusals(owner, [("http", "IN.P9.FT", "unknown tag", count) for count in (3, 4)])
        owner.execute(
            """INSERT INTO store.stream_positions VALUES ('intake', '1-0', now() - interval '2.5 s', now());
            INSERT INTO store.connector_health VALUES ('plc', 'modbus', false, 'refused', 5, 0, now(), now());
            INSERT INTO store.outbox (event_id, channel, event, state, attempts)
            SELECT gen_random_uuid(), 'pager', 'raised', state, 2
            FROM unnest('{waiting,waiting,abandoned}'::text[]) AS state;
            INSERT INTO store.alerts
                (station, asset, rule, subject, severity, raised_at, message, action, shelved_until)
            VALUES ('intake', 'p2', 'signal_frozen', 'IN.P2.FT', 'notice', now(), '', '', now() + interval '1 hour')"""
        )
        yield owner, reader


@pytest.fixture
def reader(database):
    return database[1]


def check_options(panel, frames):
    """Each column that the options name is there, and of the type that its unit needs."""
    kinds = {name: kind for frame in frames for name, kind in frame.kinds.items()}
    united = set()
    for override in panel["fieldConfig"]["overrides"]:
        matcher, options = override["matcher"], {one["id"]: one["value"] for one in override["properties"]}
        names = [name for name in kinds if matcher["options"] == (name if matcher["id"] == "byName" else kinds[name])]
        assert names, matcher
        wanted = {"string": "string", "dateTimeAsIso": "time"}.get(options["unit"], "number")
        assert {kinds[name] for name in names} == {wanted}, matcher
        linked = re.findall(r"__data\.fields\.(\w+)", str(options.get("links")))
        assert {*linked, options.get("custom.fillBelowTo", names[0])} <= set(kinds)
        united.update(names)
    assert {name for name in kinds if kinds[name] == "number"} <= united


def check_shape(panel, frame):
    if panel["targets"][0]["format"] == "time_series":
        assert frame.kinds["time"] == "time"
        assert frame["time"] == sorted(frame["time"])
        texts = [name for name, kind in frame.kinds.items() if kind == "string"]
        assert texts == (["metric"] if panel["type"] == "state-timeline" else [])
    if panel["type"] == "stat":
        assert len(frame.rows) == 1
    if panel["type"] == "xychart":
        assert panel["options"]["mapping"] == "auto"
        (series,) = panel["options"]["series"]
        x, y = (name for name, kind in frame.kinds.items() if kind == "number")  # any third would be drawn too
        assert series == {"x": {"matcher": {"id": "byName", "options": x}}}
        assert None not in frame[x] + frame[y]


@pytest.mark.parametrize("span", [HOURS, YEAR], ids=["samples", "rollups"])
@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_query_gives_what_its_panel_needs(reader, name, span):
    viewer = Viewer(reader, name, span)
    assert all(viewer.options.values())
    for panel in viewer.dashboard["panels"]:
        frames = viewer.frames(panel)
        check_options(panel, frames)
        for frame in frames:
            check_shape(panel, frame)
            may_be_empty = (
                (span == HOURS and panel["title"].startswith(DAILY_PANELS))
                or (name, panel["title"]) == ("hydro-unit", "Open alerts")
                or set(frame.kinds) & set(EMPTY_SERIES)
            )
            assert frame.rows or may_be_empty, panel["title"]
    for frame in viewer.annotations().values():
        assert (frame.kinds["time"], frame.kinds["text"]) == ("time", "string")


def test_the_fleet_puts_the_blocked_and_worn_pump_first(reader):
    viewer = Viewer(reader, "fleet", HOURS)
    first = viewer.panel("Machines").rows[0]
    assert (first["Asset"], first["Cavitation margin"], first["Condition"]) == ("p1", "short", "degrading")
    assert first["Against expected"] < -2
    assert first["Wear a year"] > 0
    assert viewer.panel("Machines").by("Asset")["u1"]["Dashboard"] == "hydro-unit"
    assert set(Viewer(reader, "fleet", HOURS, stations=["powerhouse"]).panel("Machines")["Asset"]) == {"u1", "u2"}


@pytest.mark.parametrize(("span", "source"), [(HOURS, "metrics"), (YEAR, "asset_hours")])
def test_a_worn_pump_lies_as_far_below_its_drawn_curve_as_the_engine_finds(reader, span, source):
    chart = Viewer(reader, "pump", span).panel("Head against flow")
    curve, latest = chart["Curve"], chart["Latest"].rows[0]
    steady = "state = 'steady'" if source == "metrics" else "head_m IS NOT NULL"
    (found,) = reader.execute(
        f"SELECT head_m / expected_head_m FROM {source} WHERE asset = 'p1' AND {steady} ORDER BY time DESC LIMIT 1"
    ).fetchone()
    assert found < 0.98
    assert latest["Latest"] / np.interp(latest["Flow"], curve["Flow"], curve["Curve"]) == pytest.approx(
        found, abs=0.003
    )


def test_long_ranges_leave_the_samples_alone(reader):
    def reads_samples(name, span, title):
        plan = reader.execute(f"EXPLAIN (VERBOSE) {Viewer(reader, name, span).queries()[title]}").fetchall()
        return bool(re.search(r"Scan.* on (store\.(station_)?metrics|_timescaledb_internal)", str(plan)))

    for name, title in (("pump", "NPSH A"), ("pump", "Head against flow C"), ("station", "Flow and power A")):
        assert (reads_samples(name, HOURS, title), reads_samples(name, YEAR, title)) == (True, False)


def test_daily_costs_are_those_of_the_plants_days(database):
    owner, reader = database
    shown = Viewer(reader, "station", YEAR).panel("By day").by("time")
    days = owner.execute(
        """SELECT day::timestamp AT TIME ZONE 'Europe/Helsinki' AS time, cost, specific_energy_kwh_m3
        FROM station_days WHERE station = 'intake' ORDER BY day DESC LIMIT 365"""
    ).fetchall()
    for day in days:
        assert shown[day["time"]]["Cost or value"] == pytest.approx(day["cost"], abs=0.51)
        assert shown[day["time"]]["Specific energy"] == pytest.approx(day["specific_energy_kwh_m3"])


def test_aging_shows_the_assessment_and_marks_the_overhaul(database):
    owner, reader = database
    assessed = load_aging(owner, "intake").assets["p1"]
    viewer = Viewer(reader, "aging", 2 * YEAR)
    ranking = viewer.panel("Overhaul ranking")
    assert ranking.known("Wear a year") == sorted(ranking.known("Wear a year"), reverse=True)
    assert ranking.by("Asset")["p1"]["Cause"] == "leakage"
    last = [row for row in viewer.panel("Efficiency lost").rows if row["Loss"] is not None][-1]
    point = assessed.trend[-1]
    assert (last["Low"], last["Loss"], last["High"]) == (point.low, point.value, point.high)
    assert Viewer(reader, "aging", 2 * YEAR, asset="p3").annotations()["Overhauls"]["text"] == ["p3 overhauled. "]
    assert any("NPSH" in text for text in Viewer(reader, "pump", HOURS).annotations()["Alerts"]["text"])


def test_the_pipeline_shows_what_is_wrong(reader):
    viewer = Viewer(reader, "pipeline", HOURS)
    tags = viewer.panel("Tags")
    assert (tags["Tag"][0], tags["Problem"][0], set(tags["Problem"][1:])) == ("IN.P2.FT", "frozen", {"none"})
    assert viewer.panel("Refused readings")["Readings"] == [7]
    assert viewer.panel("Lag").by("Station")["intake"]["Lag"] == 2.5
    pager = viewer.panel("Notifications").by("Channel")["pager"]
    assert (pager["Failing"], pager["Given up"], pager["Sent"]) == (2, 1, 0)


def test_the_alert_rule_fires_while_any_queue_is_silent(database):
    owner, reader = database
    query, threshold = provisioned("alerting")["groups"][0]["rules"][0]["data"]
    (condition,) = threshold["model"]["conditions"]
    assert condition["evaluator"]["type"] == "gt"

    def fires():
        ((value,),) = reader.execute(query["model"]["rawSql"]).fetchall()
        return value > condition["evaluator"]["params"][0]

    assert fires()
    for queue in ("live", "background", "notify"):
        pipeline.beat(owner, queue)
    assert not fires()
    owner.execute("UPDATE store.heartbeats SET seen_at = now() - interval '6 minutes' WHERE queue = 'notify'")
    assert fires()
    assert Viewer(reader, "pipeline", HOURS).panel("Workers")["State"] == ["working", "working", "silent"]

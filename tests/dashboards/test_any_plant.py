"""Panels on an awkward plant, with readings whose answers can be worked out by hand."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml

from headrace.alerts.health import alarm_health
from headrace.readings.series import US_PER_S, Series, to_us
from headrace.store.alerts import load_alerts
from headrace.store.hours import roll_up
from headrace.store.plants import save_plant
from headrace_workers.history import import_history
from tests.support.grafana import DASHBOARDS, Viewer, database_with_reader
from tests.support.plants import plant_of

STATION, PUMP, UNIT = """O'Hare "East" <b>""", r"""6" pump\" <img src=x> & 100%""", "unit, 007"
ZONE = ZoneInfo("Asia/Kolkata")
START = datetime(2025, 3, 1, tzinfo=ZONE)
END = START + timedelta(hours=48)
PLANT = yaml.safe_load("""
timezone: Asia/Kolkata
energy_price: 0.1
curves:
  pump:
    kind: pump
    speed: 1500 rpm
    table:
      flow [L/s]: [0, 50, 100, 150, 200]
      head [m]: [60, 58, 50, 38, 20]
      efficiency [%]: [0, 60, 80, 60, 30]
  runner:
    kind: turbine
    table:
      flow [m3/s]: [2, 10, 2, 10]
      head [m]: [90, 90, 110, 110]
      efficiency [%]: [74.5, 94.5, 74.5, 94.5]
assets:
  pump:
    kind: pump
    curve: pump
    speed_range: [700 rpm, 1500 rpm]
    signals:
      flow: {tag: P.Q, unit: L/s}
      differential_pressure: {tag: P.H, unit: mH2O}
      electrical_power: {tag: P.KW, unit: kW}
      speed: {tag: P.N, unit: rpm}
  unit:
    kind: francis
    curve: runner
    generator: {efficiency: 1}
    rough_zones: [[3 MW, 5 MW]]
    signals:
      flow: {tag: U.Q, unit: m3/s}
      electrical_power: {tag: U.KW, unit: kW}
      headwater_level: 100 m
      tailwater_level: 0 m
  reversible:
    kind: pump_turbine
    signals:
      flow: {tag: R.Q, unit: m3/s}
      electrical_power: {tag: R.KW, unit: kW}
  unread:
    kind: pump
    signals:
      electrical_power: {tag: N.KW, unit: kW}
""")


def awkward_plant(*left_out):
    assets = PLANT["assets"]
    stations = {
        STATION: {"assets": {PUMP: assets["pump"], "unread": assets["unread"]}},
        "hydro": {"assets": {UNIT: assets["unit"]}},
        "storage": {"assets": {"reversible": assets["reversible"]}},
    }
    stations = {name: station for name, station in stations.items() if name not in left_out}
    settings = {key: value for key, value in PLANT.items() if key != "assets"}
    return plant_of(json.dumps(settings | {"stations": stations}, indent=1))


def readings():
    """Each machine has one duty on the first day and another on the second. Nothing is read from 06:00 to 12:00."""
    minutes = np.arange(0, 48 * 60, 5)
    minutes = minutes[(minutes <= 6 * 60) | (minutes >= 12 * 60)]
    duties = {
        "P.Q": (80, 32), "P.H": (32, 37.6), "P.KW": (35, 25), "P.N": (1200, 1200),
        "U.Q": (9, 5), "U.KW": (8100, 4000), "R.Q": (4, -5), "R.KW": (4600, -4300),
    }  # fmt: skip
    time_us, jitter = to_us(START) + minutes * 60 * US_PER_S, 1 + 1e-4 * np.sin(minutes)
    good = np.ones(len(minutes), dtype=bool)
    return {tag: Series(time_us, np.where(minutes < 24 * 60, *pair) * jitter, good) for tag, pair in duties.items()}


@pytest.fixture(scope="module")
def database(postgres_url):
    with database_with_reader(postgres_url) as (owner, reader):
        for name in DASHBOARDS:  # with no plant at all, panels are empty and not in error
            for sql in Viewer(reader, name, timedelta(hours=1)).queries().values():
                reader.execute(sql)
        plant = awkward_plant()
        with owner.transaction():
            save_plant(owner, plant)
        import_history(owner, plant, [readings()])
        for station in plant.stations.values():
            with owner.transaction():
                roll_up(owner, plant, station)
        yield owner, reader


@pytest.fixture
def view(database):
    def opened(name, hours=48, end=END, **chosen):
        return Viewer(database[1], name, timedelta(hours=hours), end, **chosen)

    return opened


both_sources = pytest.mark.parametrize("hours", [25, 48], ids=["samples", "rollups"])


def test_every_query_runs_for_every_machine(view):
    choices = [(STATION, PUMP), (STATION, "unread"), ("hydro", UNIT), ("storage", "reversible")]
    ran = 0
    for name in ("station", "pump", "hydro-unit", "aging"):
        for station, asset in choices:
            if station in view(name).options["station"]:
                viewer = view(name, station=station, asset=asset)
                ran += len([viewer.frames(panel) for panel in viewer.dashboard["panels"]]) > 0
    assert ran == 4 + 3 + 2 + 4


def test_names_with_quotes_and_markup_select_their_rows_and_stay_text(view):
    assert set(view("fleet", stations=[STATION]).panel("Machines")["Asset"]) == {PUMP, "unread"}
    texts = view("pump", station=STATION, asset=PUMP).annotations()["Alerts"]["text"]
    assert any("&lt;img src=x> &amp; 100%" in text for text in texts)
    assert not any("<" in text for text in texts)


def test_old_figures_are_not_shown_as_present_ones(view):
    machines = view("fleet").panel("Machines")
    assert set(machines["State"]) == {"silent"}
    assert machines.known("Power") == []
    assert view("pipeline").panel("Tags").by("Tag")["N.KW"]["Problem"] == "never read"


@both_sources
def test_a_pumps_points_are_brought_to_rated_speed(view, hours):
    chart = view("pump", hours, station=STATION, asset=PUMP).panel("Head against flow")
    preferred = chart["Preferred region"]["Flow"]
    assert (preferred[0], preferred[-1]) == pytest.approx((0.7 * 360, 1.2 * 360), rel=0.01)
    assert (chart["Curve"]["Flow"][-1], chart["Curve"]["Curve"][-1]) == pytest.approx((720, 20))
    # At 80% speed, flow is 0.8 and head 0.64 of the rated.
    for series, point in {"Measured": (360, 50), "Outside the allowable region": (144, 58.75)}.items():
        assert (np.median(chart[series]["Flow"]), np.median(chart[series][series])) == pytest.approx(point, rel=0.005)
    assert chart["Latest"]["Flow"] == pytest.approx([144], rel=0.005)


@both_sources
def test_the_hill_chart_has_its_contours_and_rough_zone(view, hours):
    viewer = view("hydro-unit", hours, station="hydro")
    chart = viewer.panel("Hill chart")

    def efficiency(flow_m3_s):
        return 0.745 + 0.025 * (np.array(flow_m3_s) - 2)

    contours, rough = chart["Contours"], chart["Rough zone"]
    levels = [float(text.removesuffix(" %")) / 100 for text in contours["Efficiency"]]
    assert len(set(levels)) > 5
    assert efficiency(contours["Flow"]) == pytest.approx(levels)
    power_kw = 9.79 * efficiency(rough["Flow"]) * rough["Flow"] * rough["Rough zone"]
    assert (power_kw.min(), power_kw.max()) == pytest.approx((3000, 5000), rel=0.01)
    assert np.median(chart["In a rough zone"]["Flow"]) == pytest.approx(5, rel=0.001)
    assert np.median(chart["Measured"]["Flow"]) == pytest.approx(9, rel=0.001)
    assert np.median(viewer.panel("Output").known("In a rough zone")) == pytest.approx(4000, rel=0.001)


@both_sources
def test_a_pump_turbine_shows_each_mode_on_its_own_dashboard(view, hours):
    pumping = view("pump", hours, station="storage").panel("Power and speed").known("Power")
    generating = view("hydro-unit", hours, station="storage").panel("Output").known("Power")
    assert (min(pumping), max(pumping)) == pytest.approx((4600, 4600), rel=0.001)
    assert (min(generating), max(generating)) == pytest.approx((4300, 4300), rel=0.001)


@pytest.mark.parametrize("hours", [24, 48], ids=["samples", "rollups"])
def test_lines_break_where_nothing_was_read(view, hours):
    viewer = view("station", hours, START + timedelta(hours=hours), station="hydro")
    for title, column in (("Flow and power", "Power"), ("Which machines ran", "Running")):
        (gap,) = (row["time"] for row in viewer.panel(title).rows[2:] if row[column] is None)
        assert timedelta(hours=6) < gap - START <= timedelta(hours=7)


def test_days_begin_at_the_plants_midnight(view):
    days = view("station", 30, END - timedelta(seconds=1), station="hydro").panel("By day")
    assert days["time"] == [START, START + timedelta(days=1)]
    assert days["Cost or value"] == pytest.approx([18 * 8100 * 0.1, 24 * 4000 * 0.1], rel=0.01)


def test_alarm_health_agrees_with_the_api(database, view):
    owner, _ = database
    end = datetime(2024, 1, 10, tzinfo=UTC)
    start, random = end - timedelta(days=3), np.random.default_rng(3)
    for second in random.uniform(0, 3600, 70):
        raised = start + timedelta(seconds=second - 300)
        owner.execute(
            """INSERT INTO store.alerts (station, rule, subject, severity, raised_at, cleared_at, message, action)
            VALUES ('hydro', %s, '', 'notice', %s, %s, '', '')""",
            [f"rule {random.integers(3)}", raised, raised + timedelta(hours=random.uniform(0, 40))],
        )
    health = alarm_health(load_alerts(owner, start, end), to_us(start), to_us(end))
    assert health.chattering
    assert view("alerts", 72, end).panel("Alarm health").rows == [
        {
            "Raised": health.count,
            "An hour": pytest.approx(health.per_hour),
            "Most in 10 minutes": health.peak_in_10_min,
            "Chattering": len(health.chattering),
            "Stood over 24 hours": sum(source.count for source in health.stale),
        }
    ]


def test_a_short_range_past_retention_reads_the_rollups(database):
    owner, _ = database
    with owner.transaction(force_rollback=True):
        owner.execute("DELETE FROM store.metrics")
        sql = Viewer(database[1], "hydro-unit", timedelta(hours=3), END, station="hydro").queries()["Output A"]
        assert [row["Power"] for row in owner.execute(sql)] == pytest.approx([4000] * 3, rel=0.001)


def test_what_leaves_the_plant_file_leaves_the_dashboards(database):
    owner, _ = database
    with owner.transaction(force_rollback=True):
        save_plant(owner, awkward_plant("hydro"))
        for name in ("assets", "asset_status", "curve_points", "rough_zones"):
            assert not owner.execute(f"SELECT FROM {name} WHERE asset = %s", [UNIT]).rowcount
        assert {row["station"] for row in owner.execute("SELECT station FROM tags")} == {STATION, "storage"}

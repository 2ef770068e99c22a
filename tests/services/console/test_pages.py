import csv
import io
import json
import math
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from headrace.store.tokens import create_token
from headrace_services.console import downloads
from headrace_workers.aging import refresh_aging
from tests.services.console.plant import (
    PLANT,
    PUMP,
    PUMP_PAGE,
    STARVED_BAR,
    STATION,
    STATION_PAGE,
    Person,
    running,
    seconds_from_now,
    store,
    words_of,
)
from tests.support.demo import load_demo
from tests.support.plants import ONE_PUMP, plant_of, readings_at
from tests.support.real_plants import real_plant
from tests.support.servers import ADMIN_TOKEN


def part(name, page):
    return re.sub("/(assets|stations)/", f"/parts/{name}/", page)


def walk(person):
    """Every page and part that links lead to, by address."""
    pages, waiting = {}, ["/console"]
    while waiting:
        if (path := waiting.pop()) not in pages:
            pages[path] = person.get(path).raise_for_status()
            links = re.findall(r'(?:href|data-source)="(/console[^"#]*)', pages[path].text)
            waiting += [link.replace("&amp;", "&") for link in links if not re.search("=(hour|quarter|week)", link)]
    return pages


def test_with_no_data_every_page_says_so_and_shows_no_number(admin):
    pages = walk(admin)
    assert {PUMP_PAGE, STATION_PAGE, "/console/alerts", "/console/report"} <= set(pages)
    for path in ("/console", PUMP_PAGE, STATION_PAGE):
        assert "No readings have come yet." in words_of(pages[path])
        assert not re.search(r"\b0(\.0)? ?(kW|L/s|m\b|%)", words_of(pages[path]))


def test_names_and_comments_stay_text_on_every_page(admin, connection):
    store(connection, running(-600, 0, suction_bar=STARVED_BAR))
    refresh_aging(connection, STATION)
    for path in ("/console/alerts/1/comment", f"{PUMP_PAGE}/overhauls", f"{PUMP_PAGE}/out-of-service"):
        assert "<i>so</i>" in words_of(admin.submit(path, comment="<i>so</i>", date="2025-01-01"))
    pages = walk(admin)
    assert PUMP in words_of(pages["/console/alerts/1"])
    assert [path for path, page in pages.items() if re.search("<img|<b>in|<i>", page.text)] == []


def test_the_demo_plant_shows_its_pumps_and_turbines(api, connection):
    plant = load_demo(connection, days=3)
    for name in plant.stations:
        refresh_aging(connection, name)
    person = Person(api.app, ADMIN_TOKEN)
    assert "Stations live 2 of 2" in words_of(walk(person)["/console"])
    assert "Now" in person.layers("/console/parts/duty/u1")["Net head against flow"]
    assert "Sigma over time" in person.layers("/console/parts/trends/u1")


def test_a_plant_with_few_instruments_shows_what_it_has_and_says_what_it_lacks(serve, connection):
    plant, chunks = real_plant("bornholm")
    person = Person(serve(plant).app, ADMIN_TOKEN)
    store(connection, chunks[0], plant)
    pages = walk(person)
    assert "Old data." in words_of(pages["/console"])
    assert "a pump curve" in words_of(pages["/console/assets/p1"])
    assert "Power over time" in person.layers("/console/parts/trends/p1")


def test_a_pump_turbine_is_shown_in_the_mode_that_it_runs_in(serve, connection):
    plant = plant_of("""
    stations:
      storage:
        signals: {headwater_level: 100 m, tailwater_level: 0 m}
        assets:
          u: {kind: pump_turbine, signals: {flow: {tag: Q, unit: m3/s}, electrical_power: {tag: P, unit: MW}}}
    """)
    person = Person(serve(plant).app, ADMIN_TOKEN)
    modes = [(-600, 10, 11.2, "Head"), (-290, -12, -10.5, "Net head")]
    for from_s, flow_m3_s, power_mw, head in modes:
        store(connection, readings_at(seconds_from_now(from_s, from_s + 290, 60), Q=flow_m3_s, P=power_mw), plant)
        spots = person.layers("/console/parts/duty/u")[f"{head} against flow"]
        assert [point["x"] for name in ("Now", "Last reading") for point in spots.get(name, ())] == [abs(flow_m3_s)]
    assert "Turbines give 10.5 MW" in words_of(walk(person)["/console"])


@pytest.mark.parametrize(("step_s", "is_old"), [(10, True), (3600, False)])
def test_data_is_old_by_the_stations_own_rhythm(admin, connection, step_s, is_old):
    store(connection, running(-1800 - 20 * step_s, -1800, step_s))
    fleet = admin.read("/console")
    assert ("The last reading is 30 min old" in fleet) == is_old
    assert ("Pumps draw 105 kW" in fleet) != is_old


def test_units_can_be_switched_and_times_are_the_plants(admin, connection):
    store(connection, readings_at(np.arange(0, 601, 10), FT=180, PS=0.2, PD=4.707, KW=105, RPM=1480))
    page = admin.read(PUMP_PAGE)
    assert "Flow 180 L/s" in page
    assert "Head 46.0 m" in page
    assert "1 Jan 2025, 02:10" in page  # 00:10 UTC
    page = words_of(admin.submit("/console/units", units="us", back=PUMP_PAGE))
    assert "Flow 2,850 gpm" in page
    assert "Head 151 ft" in page


def test_a_plant_metered_in_gallons_starts_in_us_units(serve):
    person = Person(serve(plant_of(ONE_PUMP.replace("FT, unit: L/s", "FT, unit: gpm"))).app, ADMIN_TOKEN)
    assert "Head, ft" in person.read("/console/stations/intake")


def test_the_curve_and_past_points_move_to_the_present_speed(admin, connection):
    store(connection, running(-7200, -3600, 60))
    store(connection, running(-600, 0, speed_ratio=0.9))
    layers = admin.layers(part("duty", PUMP_PAGE))["Head against flow"]
    assert layers["Maker's curve"][0] == {"x": 0, "y": pytest.approx(62 * 0.81, rel=0.01)}
    assert len(layers["Last 24 h"]) > 10
    for point in (*layers["Now"], *layers["Last 24 h"]):
        assert point == pytest.approx({"x": 180 * 0.9, "y": 46 * 0.81}, rel=0.002)
    for point in layers["System"]:
        assert point["y"] == pytest.approx(30 + 500 * (point["x"] / 1000) ** 2, rel=1e-3)


def test_a_trend_breaks_where_readings_were_missing(admin, connection):
    store(connection, running(-7200, -5400))
    store(connection, running(-1800, 0))
    flow = admin.layers(part("trends", PUMP_PAGE))["Flow over time"][""]
    assert [point["y"] for point in flow].count(None) == 1


def test_flags_come_in_plain_words(admin, connection):
    store(connection, running(-7200, -3600))
    store(connection, {tag: series for tag, series in running(-3590, 0).items() if tag != "PS"})
    assert "No recent reading of suction pressure." in admin.read(PUMP_PAGE)


def test_advice_takes_a_bare_number_in_the_unit_shown(admin):
    advice = part("advice", STATION_PAGE)
    # The system needs 30 + 500 × 0.15² m.
    assert re.search(r"150 L/s for \S+ kW, at a head of 41\.[23] m", admin.read(advice, flow="150"))
    assert admin.read(advice, flow="540 m3/h") == admin.read(advice, flow="150")
    assert "The nearest possible" in admin.read(advice, flow="900")
    assert "is not a number" in admin.read(advice, flow="lots")
    admin.submit(f"{PUMP_PAGE}/out-of-service")
    assert "out of service" in admin.read(advice, flow="150")


def test_an_alert_is_shelved_unshelved_and_acknowledged(admin, api, connection):
    store(connection, running(-600, 0, suction_bar=STARVED_BAR))
    page = "/console/alerts/1"
    admin.submit(f"{page}/shelve", hours=8, comment="Divers booked")
    until = datetime.fromisoformat(api.get("/api/v1/alerts/1").json()["shelved_until"])
    assert math.isclose((until - datetime.now(UTC)) / timedelta(hours=1), 8, abs_tol=0.1)
    assert "NPSH margin" not in admin.read("/console")
    assert "NPSH margin" in admin.read("/console/alerts", show="quiet")
    admin.submit(f"{page}/unshelve")
    assert "NPSH margin" in admin.read("/console")
    admin.submit(f"{page}/acknowledge")
    trail = api.get("/api/v1/alerts/1/history").json()["items"]
    assert [row["event"] for row in trail if row["actor"] == "admin"] == ["shelved", "unshelved", "acknowledged"]
    assert "Divers booked" in admin.read(page)


def test_a_viewer_is_offered_no_action(api, connection):
    store(connection, running(-600, 0, suction_bar=STARVED_BAR))
    pages = walk(Person(api.app, create_token(connection, PLANT, "wall", "viewer", None)))
    actions = {path for page in pages.values() for path in re.findall(r'method="post" action="([^"]*)', page.text)}
    assert actions == {"/console/sign-out", "/console/units"}


def test_bad_input_gets_a_page_that_names_the_cause(admin):
    answers = {
        "today or earlier": (422, admin.submit(f"{PUMP_PAGE}/overhauls", date="2999-01-01")),
        "valid date": (422, admin.submit(f"{PUMP_PAGE}/overhauls", date="soon")),
        "No overhaul": (404, admin.submit(f"{PUMP_PAGE}/withdraw-overhaul", date="2025-01-01")),
        "is not out of service": (422, admin.submit(f"{PUMP_PAGE}/in-service")),
        "There is no alert 7": (404, admin.get("/console/alerts/7")),
        "There is no station": (404, admin.get("/console/stations/nowhere")),
        "not text": (422, admin.get("/console/alerts?show=history&asset=%00")),
        "after the last": (422, admin.get("/console/report/file?first=2025-02-01&last=2025-01-01")),
    }
    for cause, (status, answer) in answers.items():
        assert (answer.status_code, cause in words_of(answer), "<h1>" in answer.text) == (status, True, True), cause


def test_the_csv_holds_whole_days_of_the_plant(admin, connection, monkeypatch):
    monkeypatch.setattr(downloads, "_ROWS_AT_A_TIME", 10)
    store(connection, readings_at(np.arange(72) * 3600, FT=180, PS=0.2, PD=4.707, KW=105, RPM=1480))

    def rows(**days):
        return list(csv.DictReader(io.StringIO(admin.get("/console/metrics.csv", params={"asset": PUMP} | days).text)))

    day = rows(first="2025-01-02", last="2025-01-02")
    assert (len(day), day[0]["time"], day[-1]["time"]) == (24, "2025-01-01T22:00:00Z", "2025-01-02T21:00:00Z")
    assert (day[0]["asset"], float(day[0]["flow_m3_s"])) == (PUMP, pytest.approx(0.18))
    assert len(rows(first="", last="9999-12-31")) == 72


def test_the_report_is_a_download(admin, connection):
    store(connection, running(-7200, 0, 60))
    answer = admin.get("/console/report/file?station=&first=&last=&format=xlsx")
    assert (answer.content[:2], answer.headers["content-disposition"]) == (b"PK", 'attachment; filename="report.xlsx"')


def test_a_large_fleet_is_shown_as_tiles_with_trouble_first(serve, connection):
    def station(number):
        signals = {"flow": {"tag": f"F{number}", "unit": "L/s"}}
        return {"assets": {f"p{number}": {"kind": "pump", "signals": signals}}}

    plant = plant_of(json.dumps({"stations": {f"s{number}": station(number) for number in range(30)}}))
    person = Person(serve(plant).app, ADMIN_TOKEN)
    store(connection, readings_at([0, 10, 20], F17=100), plant)
    page = person.get("/console").text
    assert "<table" not in page
    assert re.findall(r'/console/assets/(\w+)"', page) == ["p17", *(f"p{n}" for n in range(30) if n != 17)]

"""Advice through the command, the API, and the task that feeds the dashboards."""

import json
from datetime import timedelta

import numpy as np
import pytest

from headrace.store.hours import roll_up
from headrace_workers.history import import_history
from headrace_workers.tasks import advice as task
from tests.advice.brute_force import RPM
from tests.advice.histories import hourly_readings, metered_plant, power_for, pump, speed_for, swing
from tests.support.demo import load_demo
from tests.support.processes import headrace

WORN = pump(best_efficiency=0.75)
PLANT = metered_plant([pump(), pump()], system={"static_head": "30 m", "resistance": "100 s^2/m^5"})
FLOW, LATE = swing(96, 0.16, 0.2), np.arange(96) >= 48
READINGS = hourly_readings([WORN, pump()], [FLOW * LATE, FLOW * ~LATE], 35, resistance=100)


@pytest.fixture
def plant_file(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT.source.text)
    return tmp_path / "plant.yaml"


def load_history(connection):
    import_history(connection, PLANT, [READINGS])
    with connection.transaction():
        roll_up(connection, PLANT, PLANT.stations["s"])


def test_the_command_needs_only_the_plant_file(plant_file):
    done = headrace("advise", plant_file, "--station", "s", "--flow", "720 m3/h", "--without", "m0", "--json")
    advice = json.loads(done.stdout)
    assert (advice["head_m"], advice["electrical_power_kw"]) == pytest.approx(
        (34, power_for(pump(), 0.2, 34)), rel=1e-3
    )
    (duty,) = advice["assets"]
    assert duty["asset"] == "m1"
    assert (duty["flow_m3_s"], duty["speed_rpm"]) == pytest.approx((0.2, RPM * speed_for(pump(), 0.2, 34)), rel=1e-3)


def test_an_impossible_demand_exits_with_2(plant_file):
    done = headrace("advise", plant_file, "--flow", "9000 m3/h", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "nearest possible is 0.425" in done.stderr  # where 65 - 375 (Q/2)² meets the system
    assert "m0 (full speed)" in done.stderr


def test_a_what_if_uses_the_readings_in_files(plant_file, tmp_path):
    rows = [
        f"{np.datetime64(int(time_us), 'us')}Z,{tag},{value}"
        for tag, series in READINGS.items()
        for time_us, value in zip(series.time_us, series.value, strict=True)
    ]
    (tmp_path / "readings.csv").write_text("\n".join(["time,tag,value", *rows]))
    done = headrace("predict", plant_file, tmp_path / "readings.csv", "--run", "m0")
    assert "maker's, corrected" in done.stdout, done.stderr
    flow_m3_s = float(done.stdout.split("Flow: ")[1].split()[0])
    assert flow_m3_s == pytest.approx(np.sqrt((65 - 35) / (375 + 100)), rel=0.01)


@pytest.mark.system
def test_the_live_command_leaves_out_what_is_out_of_service(serve, connection, database_url, plant_file):
    client = serve(PLANT)
    load_history(connection)
    assert client.post("/api/v1/assets/m1/out-of-service", json={"comment": "seal"}).is_success
    done = headrace("advise", plant_file, "--live", "--json", env={"HEADRACE_DATABASE_URL": database_url})
    advice = json.loads(done.stdout)
    assert ([duty["asset"] for duty in advice["assets"]], advice["left_out"]) == (["m0"], {"m1": "out of service"})


def test_the_routes(serve, connection):
    client = serve(PLANT)
    assert client.get("/api/v1/stations/s/hindsight").json()["saving_kwh"] is None
    assert client.get("/api/v1/stations/s/advice").status_code == 422
    load_history(connection)
    now = client.get("/api/v1/stations/s/advice").json()
    assert (now["stop"], now["flow_m3_s"]) == (["m0"], pytest.approx(FLOW[-1], rel=0.01))
    assert now["summary"].startswith("The last readings are old (2025-01-04 23:00)")
    impossible = client.get("/api/v1/stations/s/advice", params={"flow": "5 m3/s"})
    assert (impossible.status_code, "nearest possible" in impossible.text) == (422, True)
    both = client.get("/api/v1/stations/s/prediction", params={"run": ["m0", "m1=1480 rpm"], "head": "50 m"}).json()
    assert both["flow_m3_s"] == pytest.approx(0.4, rel=0.01)
    day = client.get("/api/v1/stations/s/hindsight", params={"start": "2025-01-04", "end": "2025-01-05"}).json()
    head_m = 35 + 100 * FLOW**2
    assert day["saving_kwh"] == pytest.approx(
        (power_for(WORN, FLOW, head_m) - power_for(pump(), FLOW, head_m))[72:].sum(), rel=0.05
    )
    assert client.get("/api/v1/stations/nowhere/advice").status_code == 404
    assert client.get("/api/v1/stations/s/advice", headers={"Authorization": "Bearer wrong"}).status_code == 401


def test_the_demos_stations_get_advice_and_hindsight(serve, connection):
    client = serve(load_demo(connection, days=4))
    pumps, units = (client.get(f"/api/v1/stations/{name}/advice").json() for name in ("intake", "powerhouse"))
    assert (pumps["head_source"], units["head_source"]) == ("learned_system", "learned_system")
    assert {duty["curve"] for duty in units["assets"]} == {"corrected"}
    leaking = client.get("/api/v1/stations/intake/hindsight").json()["assets"][0]
    assert leaking["best_h"] < leaking["actual_h"] / 2


def test_the_task_fills_the_views_and_follows_an_import(serve, connection, monkeypatch):
    def rows(view):
        return connection.execute(f"SELECT * FROM {view}").fetchall()

    monkeypatch.setattr(task, "_ADVICE_AGE", timedelta())
    client = serve(PLANT)
    task.refresh_advice()
    assert [row["gain_kw"] for row in rows("station_advice")] == [None]
    assert rows("asset_advice") == rows("hindsight_days") == []

    load_history(connection)
    task.refresh_advice()
    assert rows("station_advice")[0]["gain_kw"] == pytest.approx(
        client.get("/api/v1/stations/s/advice").json()["gain_kw"]
    )
    assert [(row["asset"], row["start"]) for row in rows("asset_advice")] == [("m1", True)]
    whole = client.get("/api/v1/stations/s/hindsight").json()
    assert sum(row["saving_kwh"] for row in rows("hindsight_days")) == pytest.approx(whole["saving_kwh"])

    versions = rows("(SELECT xmin::text FROM store.hindsight_days) AS versions")
    task.refresh_advice()
    assert rows("(SELECT xmin::text FROM store.hindsight_days) AS versions") == versions

import numpy as np

from headrace.readings.series import US_PER_S, select
from headrace.simulation.demo_plant import DemoPlant
from headrace_workers import servers, stream
from headrace_workers.tasks import draining
from tests.support.plants import START_US, as_payload

DEMO = DemoPlant(START_US, healthy=True)


def test_one_stations_flood_and_bad_data_starve_no_other(serve, connection, monkeypatch):
    plant = DEMO.plant()
    client = serve(plant)
    client.app.state.settings.max_backlog = 5000
    monkeypatch.setattr(draining, "_READINGS_PER_DRAIN", 1000)

    def post(station, minute):
        readings = DEMO.readings(START_US + (minute * 60 + np.arange(60)) * US_PER_S)
        return client.post("/api/v1/readings", json=as_payload(select(readings, plant.stations[station].tags)))

    stream.append(servers.redis(), {"intake": [("IN.LT01", "no time", 1.0, True)]}, 5000)
    assert [post("intake", minute).status_code for minute in range(6)] == [202] * 5 + [429]
    assert post("powerhouse", 0).status_code == 202

    for station in ("intake", "powerhouse"):  # a turn each, in the order of the queue
        draining.drain(station)

    assert stream.backlogs(servers.redis(), list(plant.stations)) == {"intake": 4 * 60 * 19, "powerhouse": 0}
    rows = connection.execute("SELECT station, count(*) FROM stations GROUP BY station")
    assert {row["station"]: row["count"] for row in rows} == {"intake": 60, "powerhouse": 60}

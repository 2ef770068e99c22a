from datetime import UTC, datetime, timedelta

import pytest

from headrace_workers import servers, stream
from headrace_workers.tasks.draining import drain
from headrace_workers.tasks.upkeep import store_refusals
from tests.support.plants import ONE_PUMP, plant_of

TIME = "2025-01-01T00:00:00Z"
DUTY = [{"tag": tag, "time": TIME, "value": value} for tag, value in {"FT": 180, "PS": 0, "PD": 4.5, "KW": 100}.items()]


@pytest.fixture
def client(serve):
    return serve(plant_of(ONE_PUMP))


def test_accepted_readings_become_metrics(client):
    answer = client.post("/api/v1/readings", json={"readings": DUTY})
    assert (answer.status_code, answer.json()) == (202, {"accepted": 4, "rejected": []})
    drain("intake")
    (asset,) = client.get("/api/v1/assets").json()["items"]
    assert asset["time"] == TIME
    assert asset["overall_efficiency"] == pytest.approx(0.18 * 4.5e5 / 100e3)
    assert stream.backlogs(servers.redis(), ["intake"]) == {"intake": 0}


def test_a_bad_reading_is_refused_alone(client, connection):
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    faults = {
        "unknown tag": {"tag": "FT2"},
        "not a number": {"value": "Calc Failed"},
        "no usable time": {"time": "yesterday"},
        "future": {"time": tomorrow},
        "clock change": {"time": "2024-10-27T03:30:00"},
    }
    answer = client.post(
        "/api/v1/readings", json={"readings": [*(DUTY[0] | fault for fault in faults.values()), *DUTY]}
    )
    assert answer.json()["accepted"] == 4
    for index, (cause, rejection) in enumerate(zip(faults, answer.json()["rejected"], strict=True)):
        assert rejection["index"] == index
        assert cause in rejection["reason"]
    store_refusals()
    assert connection.execute("SELECT sum(count) FROM store.refusals").fetchone()["sum"] == 5


def test_an_entry_that_cannot_be_processed_is_set_aside(client, connection):
    stream.append(servers.redis(), {"intake": [("FT", "no time", 1.0, True)]}, 100)
    client.post("/api/v1/readings", json={"readings": DUTY})
    drain("intake")
    assert len(client.get("/api/v1/assets/p1/metrics").json()["items"]) == 1
    (aside,) = connection.execute("SELECT payload FROM store.refusals")
    assert b"no time" in aside["payload"]


def test_a_full_backlog_pushes_back_until_it_is_drained(client):
    client.app.state.settings.max_backlog = 4
    assert client.post("/api/v1/readings", json={"readings": DUTY}).status_code == 202
    refused = client.post("/api/v1/readings", json={"readings": DUTY})
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
    drain("intake")
    assert client.post("/api/v1/readings", json={"readings": DUTY}).status_code == 202

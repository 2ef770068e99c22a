import pytest
from typer.testing import CliRunner

from headrace.store.tokens import ensure_admin_token, find_token, revoke_token
from headrace_services.cli.main import app
from headrace_workers import servers, stream
from tests.support.plants import ONE_PUMP, plant_of

BOOSTER = """\
  booster:
    assets:
      p2: {kind: pump, signals: {flow: {tag: B.FT, unit: L/s}, suction_pressure: {tag: PD, unit: bar}}}
"""


@pytest.fixture
def client(serve):
    return serve(plant_of(ONE_PUMP + BOOSTER))


def bearing(secret):
    return {"Authorization": f"Bearer {secret}"}


def test_a_token_is_shown_once_stored_hashed_and_dead_once_revoked(client, connection):
    secret = client.post("/api/v1/tokens", json={"name": "wall/east", "role": "viewer"}).json()["token"]
    assert client.get("/api/v1/assets", headers=bearing(secret)).status_code == 200
    assert secret not in client.get("/api/v1/tokens").text
    assert secret not in str(connection.execute("SELECT * FROM store.tokens").fetchall())
    assert client.delete("/api/v1/tokens/wall/east").status_code == 204
    assert client.get("/api/v1/assets", headers=bearing(secret)).status_code == 401
    assert client.delete("/api/v1/tokens/wall/east").status_code == 404
    assert client.post("/api/v1/tokens", json={"name": "wall/east", "role": "viewer"}).status_code == 201


def test_a_token_that_makes_no_sense_is_refused(client):
    faults = {
        "already": {"name": "admin"},
        "printable": {"name": "a\x00b"},
        "Only an ingest": {"role": "viewer", "stations": ["intake"]},
        "Did you mean 'intake'": {"stations": ["intak"]},
        "at least one": {"stations": []},
        "Extra inputs": {"station": "intake"},
    }
    for cause, fault in faults.items():
        answer = client.post("/api/v1/tokens", json={"name": "plc", "role": "ingest"} | fault)
        assert answer.status_code == 422
        assert cause in answer.text
    assert len(client.get("/api/v1/tokens").json()["items"]) == 1


def test_a_limited_token_writes_only_what_no_other_station_uses(client):
    secret = client.post("/api/v1/tokens", json={"name": "plc", "role": "ingest", "stations": ["booster"]}).json()
    readings = [{"tag": tag, "time": "2025-01-01T00:00:00Z", "value": 1} for tag in ("FT", "B.FT", "PD", "XX")]
    answer = client.post("/api/v1/readings", json={"readings": readings}, headers=bearing(secret["token"])).json()
    assert answer["accepted"] == 1
    assert [(one["index"], "may not write" in one["reason"]) for one in answer["rejected"]] == [
        (0, True),
        (2, True),
        (3, False),
    ]
    assert stream.backlogs(servers.redis(), ["intake", "booster"]) == {"intake": 0, "booster": 1}


def test_the_commands_create_list_and_revoke(client, connection):
    def run(*arguments):
        return CliRunner().invoke(app, ["token", *arguments], catch_exceptions=False).output

    secret = run("create", "[red]plc", "--role", "ingest", "--station", "intake").strip()
    assert find_token(connection, secret).stations == ["intake"]
    assert run("list").splitlines()[2].split()[:3] == ["[red]plc", "ingest", "intake"]
    run("revoke", "[red]plc")
    assert find_token(connection, secret) is None


def test_the_first_token_is_made_once_replaced_by_the_environments_and_not_revived(connection):
    made = ensure_admin_token(connection, None)
    assert ensure_admin_token(connection, None) is None
    assert find_token(connection, made).role == "admin"
    for _restart in range(2):
        assert ensure_admin_token(connection, "chosen") is None
    assert (find_token(connection, made), find_token(connection, "chosen").role) == (None, "admin")
    revoke_token(connection, "admin")
    ensure_admin_token(connection, "chosen")
    assert find_token(connection, "chosen") is None

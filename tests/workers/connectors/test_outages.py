"""Our own servers away, and the plant file changing under running connectors."""

import json
from contextlib import contextmanager
from itertools import count, pairwise

import pytest
from psycopg.conninfo import conninfo_to_dict

from headrace.store import database
from headrace_services.embedded.servers import free_port, start_valkey
from headrace_workers import servers
from headrace_workers.connectors import feed, link
from headrace_workers.connectors.modbus import ModbusLink
from headrace_workers.tasks.draining import drain
from tests.support.plants import ONE_PUMP, START_US, plant_of
from tests.support.processes import headrace
from tests.support.servers import embedded
from tests.workers.connectors.field import plant_with, soon
from tests.workers.connectors.modbus_server import ModbusServer, device


@pytest.fixture
def counter():
    """A device whose register counts the polls."""
    polls = count(1)

    async def advance(function, start, address, size, registers, written):
        registers[0] = next(polls)

    with ModbusServer(device(1, {0: [0]}, action=advance)) as server:
        yield server


def polling(url, tag="FT"):
    tags = {tag: {"address": 0, "type": "uint16"}}
    return plant_with({"protocol": "modbus", "url": url, "interval": "0.05 s", "tags": tags})


@pytest.fixture
def redis_up(backend, tmp_path, monkeypatch):
    """A Valkey of this test's own, which is away outside `with redis_up()`."""

    @contextmanager
    def up():
        with embedded(start_valkey, tmp_path / "data") as url:
            monkeypatch.setenv("HEADRACE_REDIS_URL", url)
            servers.redis.cache_clear()
            yield

    (tmp_path / "data").mkdir()
    return up


def test_readings_wait_for_redis_and_the_oldest_are_dropped_with_a_report(connect, counter, redis_up, monkeypatch):
    with redis_up():
        running = connect(polling(counter.url))
        soon(running.readings)
    monkeypatch.setattr(feed, "MAX_BUFFERED", 10)
    running.await_state("degraded", "Redis is not answering")
    soon(lambda: (health := running.health())["dropped"] and health["buffered"] <= 10)
    monkeypatch.setattr(feed, "MAX_BUFFERED", 10_000)
    with redis_up():
        dropped = running.await_state("ok")["dropped"]
        assert running.refusals() == {"dropped: the connector's buffer was full": dropped}
        values = set(running.values("FT"))
        assert len(values) + dropped == max(values) == len(counter.requests)


def test_a_full_backlog_loses_nothing(connect, counter, connection, monkeypatch):
    monkeypatch.setenv("HEADRACE_MAX_BACKLOG", "3")
    running = connect(polling(counter.url))
    running.await_state("degraded", "backlog of station 'intake' is full")

    def stored():
        drain("intake")
        return [row["value"] for row in connection.execute("SELECT value FROM readings ORDER BY time")]

    polls = len(counter.requests)
    soon(lambda: len(stored()) >= polls)
    assert stored()[:polls] == list(range(1, polls + 1))


@pytest.mark.system
@pytest.mark.parametrize("room", [1000, 10], ids=["connected", "buffer full"])
def test_mqtt_leaves_messages_with_the_broker_while_redis_is_away(connect, broker, redis_up, monkeypatch, room):
    monkeypatch.setattr(feed, "MAX_BUFFERED", room)
    plant = plant_with({"protocol": "mqtt", "url": broker.url, "topics": [{"topic": "FT"}]})
    with redis_up():
        running = connect(plant)
        running.await_state("ok")
    broker.publish(*(("FT", json.dumps({"value": n, "ts": START_US // 1000 + n})) for n in range(15)))
    assert running.await_state("degraded" if room > 15 else "disconnected", "Redis is not answering")["dropped"] == 0
    running.stop()  # and its buffer is gone
    monkeypatch.setattr(feed, "MAX_BUFFERED", 1000)
    with redis_up():
        running = connect(plant)
        soon(lambda: running.values("FT") == list(range(15)))
        running.stop()


def test_intake_goes_on_without_the_database(connect, counter, postgres_url, database_url, caplog):
    running = connect(polling(counter.url))
    running.await_state("ok")
    name = conninfo_to_dict(database_url)["dbname"]
    with database.connect(postgres_url) as admin:
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        admin.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s AND pid <> %s",
            [name, running.connection.info.backend_pid],
        )
        servers.database().timeout = 0.2
        soon(lambda: "cannot read the plant" in caplog.text)
        polls = len(counter.requests)
        soon(lambda: len(running.readings()) > polls + 3)
        back_at = admin.execute("SELECT now()").fetchone()["now"]
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    soon(lambda: running.connection.execute("SELECT FROM connectors WHERE reported_at > %s", [back_at]).rowcount)


def test_a_changed_plant_is_followed(connect, counter, connection):
    running = connect(plant_of(ONE_PUMP))
    assert running.client.get("/api/v1/connectors").json() == {"items": [], "next": None}
    running.apply(polling(counter.url))
    soon(lambda: running.values("FT"))
    running.apply(polling(counter.url, "KW"))
    soon(lambda: len(running.values("KW")) > 1)
    assert max(running.values("FT")) < min(running.values("KW"))
    running.await_state("ok")
    running.apply(plant_of(ONE_PUMP))
    soon(lambda: not connection.execute("SELECT FROM connectors").rowcount)


def test_a_connector_that_does_not_report_is_not_running(connect, counter, connection):
    running = connect(polling(counter.url))
    soon(lambda: running.health()["last_reading_at"])
    running.stop()
    connection.execute("UPDATE store.connector_health SET reported_at = now() - interval '1 minute'")
    assert running.health()["state"] == "not_running"
    connection.execute("DELETE FROM store.connector_health")
    assert running.health()["state"] == "not_running"
    assert running.client.get("/api/v1/connectors", headers={"Authorization": "Bearer unknown"}).status_code == 401


def test_retries_back_off_to_half_a_minute(monkeypatch):
    plant, waits_s = polling(f"tcp://127.0.0.1:{free_port()}"), []
    refused = ModbusLink(feed.Feed("field", plant, 1), plant.entry.connectors["field"])
    monkeypatch.setattr(refused.stopping, "wait", waits_s.append)
    monkeypatch.setattr(refused.stopping, "is_set", lambda: len(waits_s) == 10)
    refused.run()
    assert waits_s[0] <= link.FIRST_RETRY_S
    assert all(later > 1.4 * earlier for earlier, later in pairwise(waits_s[:6]))
    assert 20 < waits_s[-1] <= 30


def test_the_command_says_what_it_needs():
    result = headrace("connect", env={"HEADRACE_REDIS_URL": ""})
    assert (result.returncode, result.stderr) == (2, "Set HEADRACE_REDIS_URL.\n")

from prometheus_client.parser import text_string_to_metric_families

from headrace.store import pipeline
from headrace_workers import servers, stream
from headrace_workers.celery_app import app as celery
from headrace_workers.tasks.draining import drain
from headrace_workers.tasks.upkeep import store_refusals
from headrace_workers.watchdog import Watchdog
from tests.support.plants import ONE_PUMP, plant_of


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {family.name: sum(sample.value for sample in family.samples) for family in families}


def test_readiness_notices_a_worker_that_finishes_nothing(serve, connection):
    client = serve(plant_of(ONE_PUMP))
    for queue in ("live", "notify", "background"):
        assert client.get("/readyz").status_code == 503
        pipeline.beat(connection, queue)
    assert client.get("/readyz").status_code == 200
    connection.execute("UPDATE store.heartbeats SET seen_at = now() - interval '30 s'")
    assert "live tasks" in client.get("/readyz").json()["detail"]


def test_prometheus_sees_backlog_lag_and_refusals(serve):
    client = serve(plant_of(ONE_PUMP))
    readings = [{"tag": tag, "time": "2025-01-01T00:00Z", "value": 1} for tag in ("FT", "KW", "unknown")]
    client.post("/api/v1/readings", json={"readings": readings})
    store_refusals()
    waiting = gauges(client)
    drain("intake")

    assert (waiting["headrace_backlog_readings"], waiting["headrace_refused_readings"]) == (2, 1)
    assert waiting["headrace_lag_seconds"] > 0
    assert gauges(client)["headrace_backlog_readings"] == 0
    assert "headrace_failed_notifications" in waiting


def test_the_watchdog_knows_a_stuck_worker_from_an_idle_one(backend):
    watchdog = Watchdog(["live"])
    assert not any(watchdog.is_stuck() for _ in range(10))
    celery.send_task("headrace.sweep", queue="live")
    assert [watchdog.is_stuck() for _ in range(5)] == [False] * 4 + [True]


def test_a_redis_that_can_lose_readings_is_noticed(backend):
    redis = servers.redis()
    assert stream.missing_durability(redis) == []
    redis.config_set("appendfsync", "everysec")
    try:
        assert stream.missing_durability(redis) == ["appendfsync always"]
    finally:
        redis.config_set("appendfsync", "always")

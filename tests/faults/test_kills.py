"""Each process is killed in turn under a steady feed, and the results equal those of an undisturbed run."""

import json
import threading
from contextlib import ExitStack, suppress

import httpx
import numpy as np
import pandas as pd
import psutil
import psycopg
import pytest

from headrace.readings.series import US_PER_S, count, split_after, to_datetime, to_us
from headrace.simulation.demo_plant import DemoPlant
from headrace.store.database import connect
from headrace.store.metrics import load_metrics
from headrace_services.embedded.servers import free_port
from tests.support.plants import START_US, as_payload, run_engine
from tests.support.processes import headrace_up, wait_for

pytestmark = pytest.mark.system

DEMO = DemoPlant(START_US)
BATCH_US = 60 * US_PER_S


class Feed(threading.Thread):
    """Posts a minute of readings at a time, and sends each again until it is accepted, as a gateway would."""

    def __init__(self, client):
        super().__init__(daemon=True)
        self.client, self.batches, self.stopping = client, 0, threading.Event()
        self.readings = DEMO.readings(START_US + np.arange(0, 86_400, 10) * US_PER_S)
        self.statuses = set()

    def run(self):
        rest = self.readings
        while not self.stopping.wait(0.2):
            batch, later = split_after(rest, START_US + (self.batches + 1) * BATCH_US)
            with suppress(httpx.TransportError):
                status = self.client.post("/api/v1/readings", json=as_payload(batch)).status_code
                self.statuses.add(status)
                if status == 202:
                    rest, self.batches = later, self.batches + 1


def query(data_dir, statement):
    url = json.loads((data_dir / "environment.json").read_text())["HEADRACE_DATABASE_URL"]
    with suppress(psycopg.OperationalError), connect(url) as connection:
        return connection.execute(statement).fetchall()


def child(data_dir, name):
    return psutil.Process(json.loads((data_dir / "children.json").read_text())[name][0])


def wait_for_progress(feed, data_dir):
    """Until readings that are sent from now on have become metrics at both stations."""
    beyond = to_datetime(START_US + (feed.batches + 2) * BATCH_US)
    statement = f"SELECT DISTINCT station FROM stations WHERE time > '{beyond}'"
    wait_for(lambda: len(query(data_dir, statement) or []) == 2)


def kill_workers_mid_batch(data_dir, database_url):
    """A lock on the last table of a drain holds it with its readings and metrics written and not committed."""
    with connect(database_url) as blocker, blocker.transaction():
        blocker.execute("LOCK store.stream_positions IN EXCLUSIVE MODE")
        held = "SELECT FROM pg_locks WHERE relation = 'store.stream_positions'::regclass AND NOT granted"
        wait_for(lambda: query(data_dir, held))
        for name in ("live-worker-1", "live-worker-2"):
            child(data_dir, name).kill()


def test_nothing_is_lost_or_doubled(tmp_path):
    plant, plant_file, data_dir, port = DEMO.plant(), tmp_path / "plant.yaml", tmp_path / "data", free_port()
    plant_file.write_text(plant.source.text)
    with ExitStack() as stack:
        first = stack.enter_context(headrace_up(plant_file, data_dir, "--workers=2", port=port))
        database_url = json.loads((data_dir / "environment.json").read_text())["HEADRACE_DATABASE_URL"]
        feed = Feed(first.client)
        feed.start()
        stack.callback(feed.stopping.set)
        wait_for_progress(feed, data_dir)

        kill_workers_mid_batch(data_dir, database_url)
        wait_for_progress(feed, data_dir)
        for name in ("api", "scheduler", "valkey", "postgres"):
            child(data_dir, name).kill()
            wait_for_progress(feed, data_dir)
        orphans = psutil.Process(first.process.pid).children()
        first.process.kill()
        first.process.wait()
        second = stack.enter_context(headrace_up(plant_file, data_dir, "--workers=2", port=port))
        wait_for(lambda: all(not one.is_running() or one.status() == psutil.STATUS_ZOMBIE for one in orphans))
        wait_for_progress(feed, data_dir)

        feed.stopping.set()
        feed.join()
        sent, _ = split_after(feed.readings, START_US + feed.batches * BATCH_US)
        wait_for(lambda: query(data_dir, "SELECT count(*) FROM readings") == [{"count": count(sent)}])
        wait_for(lambda: second.client.get("/readyz").is_success)
        assert feed.statuses <= {202, 503}
        assert_equal_to_undisturbed_run(database_url, plant, sent)
        children = psutil.Process(second.process.pid).children(recursive=True)
    assert second.process.returncode == 0
    assert not [one for one in children if one.is_running()]


def assert_equal_to_undisturbed_run(database_url, plant, readings):
    metrics, _, alerts = run_engine(plant, readings)
    with connect(database_url) as connection:
        everything = (to_datetime(0), to_datetime(2 * START_US))
        stored = pd.concat(load_metrics(connection, one, *everything)[0].to_pandas() for one in plant.stations.values())
        rows = connection.execute("SELECT * FROM store.alerts WHERE by_engine ORDER BY raised_at").fetchall()
    pd.testing.assert_frame_equal(stored.sort_values(["asset", "time"], ignore_index=True), metrics)
    assert alerts
    assert [(r["rule"], to_us(r["raised_at"]), r["cleared_at"] and to_us(r["cleared_at"])) for r in rows] == [
        (alert.rule, alert.raised_us, alert.cleared_us) for alert in alerts
    ]

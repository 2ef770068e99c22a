"""What the connectors' tests share."""

import json
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread

from fastapi.testclient import TestClient

from headrace.store.database import Connection
from headrace.store.plants import save_plant
from headrace_workers import servers, stream
from headrace_workers.tasks.draining import drain
from headrace_workers.tasks.upkeep import store_refusals
from tests.support.plants import ONE_PUMP, plant_of


def plant_with(connector, files=None, flow="", text=ONE_PUMP):
    """The one pump, whose tags are FT, PS, PD and KW, with a connector named `field` and further keys for FT."""
    text = text.replace("{tag: FT, unit: L/s", f"{{tag: FT, unit: L/s, {flow}")
    return plant_of(f"{text}\nconnectors: {json.dumps({'field': connector})}", files)


def soon(probe, timeout_s=60):
    """The first true answer of `probe`."""
    deadline = time.monotonic() + timeout_s
    while not (answer := probe()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s"
        time.sleep(0.02)
    return answer


def start_server(command, port):
    process = subprocess.Popen(command)

    def listens():
        assert process.poll() is None, f"{command} ended"
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
            return True

    soon(listens)
    return process


@contextmanager
def server_process(command, port):
    """Killed on leaving."""
    process = start_server(command, port)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@dataclass
class Connectors:
    client: TestClient
    connection: Connection
    until: Event | None = None
    thread: Thread | None = None

    def stop(self):
        self.until.set()
        self.thread.join()

    def apply(self, plant):
        with self.connection.transaction():
            save_plant(self.connection, plant)

    def readings(self, tag=None):
        """Those that Redis has, in the order of their arrival."""
        entries = stream.read_after(servers.redis(), "intake", "0-0", 10**6)
        return [reading for entry in entries for reading in entry.readings() if tag in (None, reading.tag)]

    def values(self, tag):
        """None for a bad reading."""
        return [reading.value if reading.good else None for reading in self.readings(tag)]

    def await_value(self, tag, value):
        soon(lambda: self.values(tag)[-1:] == [value])

    def health(self):
        (item,) = self.client.get("/api/v1/connectors").json()["items"]
        return item

    def await_state(self, state, detail=""):
        seen = []

        def reached():
            seen[:] = [self.health()]
            return seen[0]["state"] == state and detail in seen[0]["detail"]

        try:
            soon(reached)
        except AssertionError:
            raise AssertionError(f"wanted {state} with '{detail}', and last saw {seen[0]}") from None
        return seen[0]

    def refusals(self):
        """Stops the connectors, which then note what they have counted."""
        self.stop()
        store_refusals()
        rows = self.connection.execute("SELECT reason, sum(count) AS count FROM store.refusals GROUP BY reason")
        return {row["reason"]: row["count"] for row in rows}

    def metrics(self, asset="p1"):
        drain("intake")
        return self.client.get(f"/api/v1/assets/{asset}/metrics").json()["items"]

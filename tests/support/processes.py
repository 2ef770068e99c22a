"""The `headrace` command, run as a user would."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from headrace_services.embedded.servers import free_port
from tests.support.servers import ADMIN_TOKEN

HEADRACE = [sys.executable, "-m", "headrace_services"]


def headrace(*arguments, env=None):
    command = [*HEADRACE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | (env or {}), check=False)


def wait_for(probe, timeout_s=120):
    """The first true answer of `probe`."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            if answer := probe():
                return answer
        except httpx.TransportError:
            pass
        assert time.monotonic() < deadline, f"still false after {timeout_s} s"
        time.sleep(0.2)


@contextmanager
def running(*arguments, env=None, **options):
    """A `headrace` command in the background, stopped on leaving."""
    process = subprocess.Popen([*HEADRACE, *map(str, arguments)], env=os.environ | (env or {}), **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait(60)


def api_client(port, token=ADMIN_TOKEN):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=60, trust_env=False)


@dataclass
class RunningService:
    process: subprocess.Popen
    client: httpx.Client
    data_dir: Path

    def all_items(self, route, **parameters):
        items, cursor = [], {}
        while True:
            page = self.client.get(route, params=parameters | cursor).raise_for_status().json()
            items += page["items"]
            if page["next"] is None:
                return items
            cursor = {"cursor": page["next"]}


@contextmanager
def headrace_up(plant_file, data_dir, *options, env=None, port=None):
    port = port or free_port()
    arguments = ["up", plant_file, "--data-dir", data_dir, "--port", port, *options]
    env = {"HEADRACE_ADMIN_TOKEN": ADMIN_TOKEN} | (env or {})
    with running(*arguments, env=env) as process, api_client(port) as client:
        wait_for(lambda: process.poll() is not None or client.get("/readyz").is_success)
        assert process.poll() is None, "headrace up ended"
        yield RunningService(process, client, Path(data_dir))

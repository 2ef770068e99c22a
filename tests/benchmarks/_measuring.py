"""What the benchmarks share: running a command, a database to use, and figures against their targets."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.support.processes import HEADRACE
from tests.support.servers import embedded, start_postgres


def timed_headrace(*arguments, env=None):
    """Seconds and peak memory in MB."""
    began, peak_bytes = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        command = [*HEADRACE, *map(str, arguments)]
        process = psutil.Popen(command, env=os.environ | (env or {}), stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak_bytes = max(peak_bytes, process.memory_info().rss)
            time.sleep(0.01)
        output.seek(0)
        assert process.returncode == 0, output.read().decode()
    return time.perf_counter() - began, peak_bytes / 1e6


@contextmanager
def scratch_folder():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@contextmanager
def database_server(folder):
    if url := os.environ.get("HEADRACE_TEST_DATABASE_URL"):
        yield url
        return
    print("HEADRACE_TEST_DATABASE_URL names no TimescaleDB, so this runs on the embedded PostgreSQL.")
    with embedded(start_postgres, folder) as url:
        yield url


class Targets:
    """Prints each figure against its target. A miss makes the exit status 1."""

    def __init__(self):
        self.missed = False

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        if kind is None and self.missed:
            sys.exit(1)

    def at_most(self, what, value, limit):
        self._show(what, value, f"at most {limit:g}", value <= limit)

    def at_least(self, what, value, limit):
        self._show(what, value, f"at least {limit:g}", value >= limit)

    def _show(self, what, value, target, met):
        self.missed |= not met
        print(f"{'ok  ' if met else 'MISS'} {what}: {value:.4g} ({target})", flush=True)

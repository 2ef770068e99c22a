"""Starting child processes, restarting those that die, and stopping them all."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import psutil

from headrace.errors import InputError
from headrace_services.embedded.data_dir import DataDir

_POLL_S = 0.1
_STOP_TIMEOUT_S = 15
_MAX_RESTART_DELAY_S = 10
_HEALTHY_AFTER_S = 30

logger = logging.getLogger(__name__)


@dataclass
class Child:
    name: str
    command: list[str]
    stop_signal: int = signal.SIGTERM
    is_server: bool = False  # stopped last


@dataclass
class _Running:
    child: Child
    process: psutil.Popen
    started_s: float
    restart_delay_s: float


class Supervisor:
    def __init__(self, data_dir: DataDir) -> None:
        self._data_dir = data_dir
        self._running: dict[str, _Running] = {}
        self._stop_leftovers()

    def start(self, child: Child, restart_delay_s: float = 0.5) -> None:
        # A session of its own keeps Ctrl-C from reaching the child before its turn.
        process = psutil.Popen(child.command, stdin=subprocess.DEVNULL, start_new_session=True)
        self._running[child.name] = _Running(child, process, time.monotonic(), restart_delay_s)
        listed = {
            name: (one.process.pid, one.process.create_time(), one.child.stop_signal)
            for name, one in self._running.items()
        }
        self._data_dir.write("children", listed)

    def wait_until(self, ready: Callable[[], bool], what: str, timeout_s: float = 120) -> None:
        deadline = time.monotonic() + timeout_s
        while not ready():
            if time.monotonic() > deadline:
                raise InputError(f"{what} did not come up in {timeout_s:.0f} s. The log above says why.")
            self._restart_the_dead()
            time.sleep(_POLL_S)

    def has(self, name: str) -> bool:
        return name in self._running

    def watch(self, duration_s: float) -> None:
        """Keep the children running for a while."""
        deadline = time.monotonic() + duration_s
        while time.monotonic() < deadline:
            self._restart_the_dead()
            time.sleep(_POLL_S)

    def stop(self) -> None:
        for servers in (False, True):
            _stop(
                [
                    (one.process, one.child.stop_signal)
                    for one in self._running.values()
                    if one.child.is_server == servers
                ]
            )
        self._data_dir.write("children", {})

    def _restart_the_dead(self) -> None:
        for name, one in list(self._running.items()):
            lived_s = time.monotonic() - one.started_s
            if one.process.poll() is not None and lived_s >= one.restart_delay_s:
                logger.warning("%s ended with status %s; starting it again", name, one.process.returncode)
                longer_s = min(one.restart_delay_s * 2, _MAX_RESTART_DELAY_S)
                self.start(one.child, 0.5 if lived_s > _HEALTHY_AFTER_S else longer_s)

    def _stop_leftovers(self) -> None:
        """Stop the children of a supervisor that was killed. The start time tells them from strangers with their id."""
        leftovers = []
        for pid, created, stop_signal in (self._data_dir.read("children") or {}).values():
            with suppress(psutil.Error):
                if abs((process := psutil.Process(pid)).create_time() - created) < 2:
                    leftovers.append((process, stop_signal))
        _stop(leftovers)


def _stop(processes: list[tuple[psutil.Process, int]]) -> None:
    for process, stop_signal in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(stop_signal)
    deadline = time.monotonic() + _STOP_TIMEOUT_S
    for process, _ in processes:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    process.kill()
                time.sleep(_POLL_S / 2)
            if process.ppid() == os.getpid():
                process.wait()

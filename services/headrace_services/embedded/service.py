"""The whole service in one foreground process: what `headrace up` and `headrace demo` run."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from headrace.errors import InputError
from headrace.plant.loading import load_plant
from headrace.plant.model import Plant
from headrace.store.database import connect
from headrace.store.migrate import migrate
from headrace.store.plants import save_plant
from headrace.store.tokens import ensure_admin_token
from headrace_services.cli.service import database_errors_explained
from headrace_services.embedded.data_dir import DataDir
from headrace_services.embedded.servers import free_port, start_postgres, start_valkey
from headrace_services.embedded.supervisor import Child, Supervisor
from headrace_services.logs import configure_logging

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass
class Service:
    """With its servers up, its schema in place and its plant stored. `start` runs the rest."""

    plant: Plant
    supervisor: Supervisor
    environment: dict[str, str]
    url: str
    commands: dict[str, list[str]]  # of `headrace`, by the child's name
    new_admin_token: str | None

    def start(self) -> None:
        """Returns once the service is ready."""
        for name, arguments in self.commands.items():
            self.supervisor.start(
                Child(name, [sys.executable, "-m", "headrace_services", *arguments], self.environment)
            )
        with httpx.Client(trust_env=False) as client:
            self.supervisor.wait_until(lambda: _is_ready(client, self.url), "The service")


@contextmanager
def run_service(plant_file: Path, data_path: Path, host: str, port: int, workers: int) -> Iterator[Service]:
    """Everything is stopped on leaving, and a stop signal leaves without an error."""
    plant = load_plant(plant_file)
    configure_logging()
    data_dir = DataDir(data_path)
    with data_dir.claimed():
        supervisor = Supervisor(data_dir)
        if not free_port(port, host):
            raise InputError(f"Cannot listen on {host}:{port}. Choose another with --port or --host.")
        _on_stop_signals(signal.default_int_handler)
        try:
            yield _prepare(plant, supervisor, data_dir, host, port, workers)
        except KeyboardInterrupt:
            sys.exit(0)
        finally:
            _on_stop_signals(signal.SIG_IGN)
            supervisor.stop()


def _on_stop_signals(handler: "signal._HANDLER") -> None:
    for stop_signal in _STOP_SIGNALS:
        signal.signal(stop_signal, handler)


def _prepare(plant: Plant, supervisor: Supervisor, data_dir: DataDir, host: str, port: int, workers: int) -> Service:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://[{reachable}]:{port}" if ":" in reachable else f"http://{reachable}:{port}"
    environment = {
        "HEADRACE_DATABASE_URL": os.environ.get("HEADRACE_DATABASE_URL") or start_postgres(supervisor, data_dir),
        "HEADRACE_REDIS_URL": os.environ.get("HEADRACE_REDIS_URL") or start_valkey(supervisor, data_dir),
        "HEADRACE_PUBLIC_URL": os.environ.get("HEADRACE_PUBLIC_URL") or url,
    }
    with database_errors_explained():
        migrate(environment["HEADRACE_DATABASE_URL"])
        with connect(environment["HEADRACE_DATABASE_URL"]) as connection, connection.transaction():
            save_plant(connection, plant)
            new_token = ensure_admin_token(connection, os.environ.get("HEADRACE_ADMIN_TOKEN") or None)
    data_dir.write("environment", environment)
    commands = {
        "api": ["api", "--host", host, "--port", str(port)],
        "scheduler": ["scheduler"],
        **{f"live-worker-{number + 1}": ["worker", "--queue", "live"] for number in range(workers)},
        "background-worker": ["worker", "--queue", "background"],
        "notify-worker": ["worker", "--queue", "notify"],
    }
    if plant.entry.connectors:
        commands["connectors"] = ["connect"]
    return Service(plant, supervisor, environment, url, commands, new_token)


def _is_ready(client: httpx.Client, url: str) -> bool:
    try:
        return client.get(f"{url}/readyz").is_success
    except httpx.TransportError:
        return False

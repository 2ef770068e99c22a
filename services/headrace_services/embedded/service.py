"""The whole service in one foreground process: what `headrace up` and `headrace demo` run."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
import psycopg

from headrace.errors import InputError
from headrace.store.database import connect
from headrace.store.plants import current_plant
from headrace_services.embedded.data_dir import DataDir
from headrace_services.embedded.servers import free_port, start_postgres, start_valkey
from headrace_services.embedded.supervisor import Child, Supervisor
from headrace_services.logs import configure_logging
from headrace_workers.settings import read_settings

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PLANT_CHECK_S = 5


@contextmanager
def supervised(data_dir: DataDir) -> Iterator[Supervisor]:
    """Everything is stopped on leaving, and a stop signal leaves without an error."""
    configure_logging()
    with data_dir.claimed():
        supervisor = Supervisor(data_dir)
        _on_stop_signals(signal.default_int_handler)
        try:
            yield supervisor
        except KeyboardInterrupt:
            sys.exit(0)
        finally:
            _on_stop_signals(signal.SIG_IGN)
            supervisor.stop()


def _on_stop_signals(handler: "signal._HANDLER") -> None:
    for stop_signal in _STOP_SIGNALS:
        signal.signal(stop_signal, handler)


class Service:
    """Starts the servers that the environment does not name. Store a plant, and then `start` the rest."""

    def __init__(self, supervisor: Supervisor, data_dir: DataDir, host: str, port: int) -> None:
        if not free_port(port, host):
            raise InputError(f"Cannot listen on {host}:{port}. Choose another with --port or --host.")
        read_settings()  # a wrong setting stops this process, and not each child again and again
        self._supervisor, self._host, self._port = supervisor, host, port
        reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://[{reachable}]:{port}" if ":" in reachable else f"http://{reachable}:{port}"
        self.database_url = os.environ.get("HEADRACE_DATABASE_URL") or start_postgres(supervisor, data_dir)
        environment = {
            "HEADRACE_DATABASE_URL": self.database_url,
            "HEADRACE_REDIS_URL": os.environ.get("HEADRACE_REDIS_URL") or start_valkey(supervisor, data_dir),
            "HEADRACE_PUBLIC_URL": os.environ.get("HEADRACE_PUBLIC_URL") or self.url,
        }
        os.environ.update(environment)  # for the children
        data_dir.write("environment", environment)

    def start(self, live_workers: int) -> None:
        """Returns once the service is ready."""
        self.add("api", "api", "--host", self._host, "--port", str(self._port))
        self.add("scheduler", "scheduler")
        for number in range(live_workers):
            self.add(f"live-worker-{number + 1}", "worker", "--queue", "live")
        self.add("background-worker", "worker", "--queue", "background")
        self.add("notify-worker", "worker", "--queue", "notify")
        self._add_connectors()
        with httpx.Client(trust_env=False) as client:
            self._supervisor.wait_until(lambda: _is_ready(client, self.url), "The service")

    def add(self, name: str, *arguments: str) -> None:
        """Run a `headrace` command as a child."""
        self._supervisor.start(Child(name, [sys.executable, "-m", "headrace_services", *arguments]))

    def watch(self) -> None:
        """Keep the children running until a signal interrupts."""
        while True:
            self._supervisor.watch(_PLANT_CHECK_S)
            self._add_connectors()

    def _add_connectors(self) -> None:
        """As soon as the plant has any, which may be after a change."""
        if not self._supervisor.has("connectors"):
            with suppress(psycopg.OperationalError), connect(self.database_url) as connection:
                if current_plant(connection).entry.connectors:
                    self.add("connectors", "connect")


def _is_ready(client: httpx.Client, url: str) -> bool:
    try:
        return client.get(f"{url}/readyz").is_success
    except httpx.TransportError:
        return False

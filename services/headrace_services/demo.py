"""The simulated plant in a real service: its history loaded, and its readings fed live."""

import os
import secrets
import tempfile
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from redis import RedisError

from headrace.errors import InputError
from headrace.readings.payloads import Reading
from headrace.readings.series import US_PER_S, to_us
from headrace.simulation.demo_plant import DemoPlant
from headrace.store.checkpoints import latest_state
from headrace.store.hours import roll_up
from headrace.store.plants import list_versions, save_plant
from headrace_services.administration import set_up_database
from headrace_services.cli.service import service_database
from headrace_services.embedded.data_dir import DataDir
from headrace_services.embedded.servers import free_port
from headrace_services.embedded.service import Service, supervised
from headrace_services.logs import configure_logging
from headrace_workers.history import import_history
from headrace_workers.settings import read_settings
from headrace_workers.stream import BacklogFullError

_FEED_INTERVAL_US = 2 * US_PER_S
_MAX_CATCH_UP_US = 600 * US_PER_S


def run_demo(host: str, port: int | None) -> None:
    token = os.environ["HEADRACE_ADMIN_TOKEN"] = os.environ.get("HEADRACE_ADMIN_TOKEN") or secrets.token_urlsafe(24)
    print("Starting the servers and simulating fifteen months of history …", flush=True)
    with tempfile.TemporaryDirectory(prefix="headrace-demo-") as folder:
        data_dir = DataDir(Path(folder))
        with supervised(data_dir) as supervisor:
            service = Service(supervisor, data_dir, host, port or free_port(8000, host) or free_port(0, host) or 0)
            set_up_database(service.database_url)
            demo = _load_history()
            threading.Thread(target=_feed, args=[demo], daemon=True).start()
            service.start(live_workers=1)
            print(f"Headrace is ready at {service.url}")
            print(f"Open the console: {service.url}/console/sign-in?{urlencode({'token': token})}")
            print(f"API token: {token}")
            print("The strainer of pump p1 is blocking: an alert follows within a minute. Ctrl-C stops.", flush=True)
            service.watch()


def feed_service() -> None:
    configure_logging()
    for name in ("database_url", "redis_url"):
        read_settings().required(name)
    _feed(_load_history())


def _now_us() -> int:
    return to_us(datetime.now(UTC)) // _FEED_INTERVAL_US * _FEED_INTERVAL_US


def _load_history() -> DemoPlant:
    """A database that already holds the demo goes on with the same story. One with a real plant is refused."""
    with service_database(None) as connection:
        versions = list_versions(connection)
        demo = DemoPlant(to_us(versions[0]["applied_at"].replace(microsecond=0)) if versions else _now_us())
        plant = demo.plant()
        if versions and versions[-1]["name"] != plant.name:
            raise InputError(f"The database holds '{versions[-1]['name']}'. The demo needs an empty one.")
        with connection.transaction():
            save_plant(connection, plant)
        if any(latest_state(connection, name).time_us < 0 for name in plant.stations):
            import_history(connection, plant, [demo.readings(demo.history_us())])
            for station in plant.stations.values():
                with connection.transaction():
                    roll_up(connection, plant, station)
    return demo


def _feed(demo: DemoPlant) -> None:
    from headrace_workers.intake import accept  # Celery reads the broker's address on import

    plant, max_backlog = demo.plant(), read_settings().max_backlog
    next_us = demo.present_us
    while True:
        now_us = _now_us()
        time_us = np.arange(max(next_us, now_us - _MAX_CATCH_UP_US), now_us + 1, _FEED_INTERVAL_US)
        if len(time_us):
            readings = [
                Reading(tag, at_us, value, True)
                for tag, series in demo.readings(time_us).items()
                for at_us, value in zip(time_us.tolist(), series.value.tolist(), strict=True)
            ]
            with suppress(RedisError, BacklogFullError):  # sent with the next ones
                accept(plant, readings, max_backlog)
                next_us = int(time_us[-1]) + _FEED_INTERVAL_US
        time.sleep(0.25)

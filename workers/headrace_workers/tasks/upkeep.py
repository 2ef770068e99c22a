"""The routine work behind the live path."""

import time
from datetime import UTC, datetime, timedelta
from typing import cast

import msgspec

from headrace.store import checkpoints, pipeline, retention
from headrace.store.database import try_lock
from headrace.store.hours import roll_up
from headrace.store.plants import current_plant
from headrace_workers import servers
from headrace_workers.celery_app import every
from headrace_workers.history import recompute_part
from headrace_workers.intake import REFUSALS_KEY
from headrace_workers.processing import station_lock

_TASK_BUDGET_S = 20
_ROLLUP_PATIENCE = timedelta(minutes=10)


@every(3, "background")
def recompute() -> None:
    deadline = time.monotonic() + _TASK_BUDGET_S
    with servers.database().connection() as connection:
        pipeline.beat(connection, "background")
        plant = current_plant(connection)
        waiting = [
            plant.stations[name] for name in checkpoints.stations_to_recompute(connection) if name in plant.stations
        ]
        while waiting and time.monotonic() < deadline:
            waiting = [station for station in waiting if recompute_part(connection, plant, station)]


@every(10, "background")
def roll_up_hours() -> None:
    with servers.database().connection() as connection:
        plant = current_plant(connection)
        for station in plant.stations.values():
            with connection.transaction():
                roll_up(connection, plant, station, _ROLLUP_PATIENCE)


@every(60, "background")
def thin_checkpoints() -> None:
    with servers.database().connection() as connection:
        for station in current_plant(connection).stations.values():
            with connection.transaction():
                if try_lock(connection, station_lock(station)):
                    checkpoints.thin_checkpoints(connection, station.name)


@every(600, "background")
def expire_and_compress() -> None:
    deadline = time.monotonic() + _TASK_BUDGET_S
    with servers.database().connection() as connection:
        with connection.transaction():
            retention.drop_expired(connection, current_plant(connection), datetime.now(UTC))
            pipeline.forget_old_refusals(connection)
        while time.monotonic() < deadline:
            with connection.transaction():
                if not retention.compress_a_chunk(connection, datetime.now(UTC)):
                    break


@every(5, "background")
def store_refusals() -> None:
    with servers.database().connection() as connection:
        rows = cast(list[bytes] | None, servers.redis().lpop(REFUSALS_KEY, 10_000))
        pipeline.record_refusals(connection, map(msgspec.json.decode, rows or []))

"""From a station's stream into the database."""

import logging

import psycopg

from headrace.plant.model import Plant, Station
from headrace.readings.payloads import collect
from headrace.store import pipeline
from headrace.store.database import Connection, try_lock
from headrace.store.plants import current_plant
from headrace_workers import servers, stream
from headrace_workers.celery_app import app, every
from headrace_workers.intake import DRAIN_TASK, nudge, nudge_key
from headrace_workers.processing import station_lock, take_in

_READINGS_PER_DRAIN = 50_000  # then the station queues again, so that a flood starves no other

logger = logging.getLogger(__name__)


@app.task(name=DRAIN_TASK)
def drain(station_name: str) -> None:
    redis = servers.redis()
    redis.delete(nudge_key(station_name))
    with servers.database().connection() as connection, connection.transaction():
        plant = current_plant(connection)
        station = plant.stations.get(station_name)
        if station is None or not try_lock(connection, station_lock(station)):
            return
        position = pipeline.stream_position(connection, station_name)
        if entries := stream.read_after(redis, station_name, position, _READINGS_PER_DRAIN):
            _process(connection, plant, station, entries)
            position = entries[-1].id
            pipeline.save_stream_position(connection, station_name, position, entries[0].accepted_at)
    stream.trim(redis, station_name, position)
    if stream.backlogs(redis, [station_name])[station_name]:
        nudge([station_name])


def _process(connection: Connection, plant: Plant, station: Station, entries: list[stream.Entry]) -> None:
    """Halves a batch that fails, down to the entry at fault, and sets that aside."""
    try:
        with connection.transaction():
            readings = collect([reading for entry in entries for reading in entry.readings()])
            take_in(connection, plant, station, readings, live=True)
    except (psycopg.OperationalError, psycopg.ProgrammingError, MemoryError):
        raise  # the server's fault and not the readings': they stay in the stream
    except Exception as error:
        if len(entries) > 1:
            for half in (entries[: len(entries) // 2], entries[len(entries) // 2 :]):
                _process(connection, plant, station, half)
            return
        logger.exception("Set aside %d readings of %s", entries[0].count, station.name)
        pipeline.set_aside(connection, station.name, repr(error), entries[0].count, entries[0].payload)


@every(2, "live")
def sweep() -> None:
    """Catch the drains that were lost with a worker, and show that the live path works."""
    with servers.database().connection() as connection:
        stations = list(current_plant(connection).stations)
        nudge([station for station, waiting in stream.backlogs(servers.redis(), stations).items() if waiting])
        pipeline.beat(connection, "live")

"""Loading history into the database, through the same step as live readings."""

from collections.abc import Iterable

from headrace.plant.model import Plant, Station
from headrace.readings.series import Readings
from headrace.store.database import Connection, lock
from headrace_workers.processing import recompute_some, station_lock, take_in


def import_history(connection: Connection, plant: Plant, chunks: Iterable[Readings]) -> int:
    """Each chunk commits with its results, so an interrupted import can simply be run again.

    Returns how many readings were refused as past retention.
    """
    expired_count = 0
    for readings in chunks:
        for station in plant.stations.values():
            if not readings.keys().isdisjoint(station.tags):
                with connection.transaction():
                    lock(connection, station_lock(station))
                    expired_count += take_in(connection, plant, station, readings, live=False)
    for station in plant.stations.values():
        while recompute_part(connection, plant, station):
            pass
    return expired_count


def recompute_part(connection: Connection, plant: Plant, station: Station) -> bool:
    """One short transaction of recomputation, so that live readings get their turn. False when none is left."""
    with connection.transaction():
        lock(connection, station_lock(station))
        return recompute_some(connection, plant, station)

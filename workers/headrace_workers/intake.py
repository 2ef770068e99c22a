"""Taking readings in, for the API and the connectors alike."""

import logging
from collections import Counter
from collections.abc import Iterable

import msgspec
from kombu.exceptions import OperationalError
from redis import RedisError

from headrace.plant.model import Plant
from headrace.readings.payloads import Reading, Refusal
from headrace_workers import servers, stream
from headrace_workers.celery_app import app

DRAIN_TASK = "headrace.drain"
REFUSALS_KEY = "headrace:refusals"
_MAX_WAITING_REFUSALS = 10_000
_MAX_KINDS_OF_REFUSAL = 100
_NUDGE_LASTS_S = 10

logger = logging.getLogger(__name__)


def accept(plant: Plant, readings: Iterable[Reading], max_backlog: int) -> None:
    """Make checked readings durable. Raises `BacklogFullError` or `RedisError` if they could not be taken."""
    by_station: dict[str, list[Reading]] = {}
    for reading in readings:
        for station in plant.stations_of_tag[reading.tag]:
            by_station.setdefault(station, []).append(reading)
    if by_station:
        stream.append(servers.redis(), by_station, max_backlog)
        nudge(list(by_station))


def nudge_key(station: str) -> str:
    return f"headrace:nudged:{station}"


def nudge(stations: list[str]) -> None:
    """Ask for a drain of each station that has none waiting."""
    try:
        pipeline = servers.redis().pipeline(transaction=False)
        for station in stations:
            pipeline.set(nudge_key(station), 1, nx=True, ex=_NUDGE_LASTS_S)
        for station, first in zip(stations, pipeline.execute(), strict=True):
            if first:
                app.send_task(DRAIN_TASK, [station], queue="live")
    except (RedisError, OperationalError) as error:
        logger.warning("Could not ask for a drain, which the sweep will do: %s", error)


def note_refusals(source: str, refusals: Iterable[Refusal]) -> None:
    """Count refused readings for the dashboards. They pass through Redis, so intake does not wait for the database."""
    counts = Counter((refusal.tag, refusal.reason) for refusal in refusals)
    rows = [(source, tag, reason, count) for (tag, reason), count in counts.most_common(_MAX_KINDS_OF_REFUSAL)]
    if others := counts.total() - sum(row[3] for row in rows):
        rows.append((source, None, "other reasons", others))
    if rows:
        pipeline = servers.redis().pipeline()
        pipeline.rpush(REFUSALS_KEY, *map(msgspec.json.encode, rows))
        pipeline.ltrim(REFUSALS_KEY, -_MAX_WAITING_REFUSALS, -1)
        pipeline.execute()

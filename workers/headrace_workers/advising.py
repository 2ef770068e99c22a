"""Advice and hindsight from what the database holds."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from headrace.advice.advising import advise
from headrace.advice.demand import Demand
from headrace.advice.evidence import MEMORY
from headrace.advice.hindsight import hindsight
from headrace.advice.results import Advice, Hindsight
from headrace.advice.situation import Situation, situation_of
from headrace.plant.model import Plant, Station
from headrace.store.aging import logged_overhauls
from headrace.store.alerts import assets_out_of_service
from headrace.store.database import Connection
from headrace.store.hours import load_hours
from headrace.store.metrics import latest_metrics, load_metrics

_LAST_ROWS = timedelta(seconds=2)  # every asset has a row in the last second in which the station has one
_OLD_READINGS = timedelta(hours=2)


def situation_now(connection: Connection, station: Station) -> Situation:
    situation = Situation()
    if latest := latest_metrics(connection, list(station.assets)):
        last = max(row["time"] for row in latest.values())
        rows = load_metrics(connection, station, last - _LAST_ROWS, last + timedelta(microseconds=1))
        situation = situation_of(load_hours(connection, station, last - MEMORY), *rows)
    return replace(
        situation, out_of_service=assets_out_of_service(connection), logged_overhauls=logged_overhauls(connection)
    )


def advise_now(connection: Connection, plant: Plant, station: Station, demand: Demand) -> Advice:
    """Raises `InputError`, with a sentence for the operator, where no advice can be given."""
    advice = advise(plant, station, demand, situation_now(connection, station))
    if advice.time and datetime.now(UTC) - advice.time > _OLD_READINGS:
        last = advice.time.astimezone(plant.timezone)
        advice.summary = f"The last readings are old ({last:%Y-%m-%d %H:%M}). As things stood then: {advice.summary}"
    return advice


def hindsight_between(
    connection: Connection, plant: Plant, station: Station, start: datetime, end: datetime
) -> Hindsight:
    hours = load_hours(connection, station, start - MEMORY, end)
    return hindsight(plant, station, hours, logged_overhauls(connection), start, end)

"""Keeping the dashboards' advice and hindsight up to date."""

import logging
import time
from datetime import UTC, datetime, timedelta

from headrace.errors import InputError
from headrace.plant.model import Plant, Station
from headrace.store.database import Connection, try_lock
from headrace.store.plants import current_plant
from headrace_workers import servers
from headrace_workers.celery_app import every

_ADVICE_AGE = timedelta(minutes=2)
_BUDGET_S = 10  # the rest wait for the next turn, so that other background work gets its own
_BEGINNING = datetime(1900, 1, 1, tzinfo=UTC)

_log = logging.getLogger(__name__)


@every(20, "background")
def refresh_advice() -> None:
    from headrace.store import advice as store

    deadline = time.monotonic() + _BUDGET_S
    with servers.database().connection() as connection:
        plant = current_plant(connection)
        store.forget_advice_for_removed_stations(connection, plant)
        for name in store.stations_due_for_advice(connection, plant, _ADVICE_AGE):
            if time.monotonic() > deadline:
                return
            station = plant.stations[name]
            try:
                with connection.transaction():
                    if try_lock(connection, f"advice:{name}"):
                        _refresh_present(connection, plant, station)
                        _refresh_hindsight(connection, plant, station)
            except (ArithmeticError, ValueError, LookupError):  # one station's odd data must not starve the rest
                _log.exception("No advice for station %s", name)
                store.save_advice(connection, station, "The advice could not be worked out. See the log.", None)


def _refresh_present(connection: Connection, plant: Plant, station: Station) -> None:
    from headrace.advice.demand import Demand
    from headrace.store.advice import save_advice
    from headrace_workers.advising import advise_now

    try:
        advice = advise_now(connection, plant, station, Demand())
    except InputError as error:
        save_advice(connection, station, str(error), None)
    else:
        save_advice(connection, station, advice.summary, advice)


def _refresh_hindsight(connection: Connection, plant: Plant, station: Station) -> None:
    """Of whole days: so once a day, and after an import, a recomputation or an overhaul."""
    from headrace.store.advice import changed_hindsight_inputs, save_hindsight
    from headrace.store.aging import logged_overhauls
    from headrace_workers.advising import hindsight_between

    midnight = datetime.now(plant.timezone).replace(hour=0, minute=0, second=0, microsecond=0)
    logged = logged_overhauls(connection)
    if digest := changed_hindsight_inputs(connection, station, midnight, str([logged.get(a) for a in station.assets])):
        days = hindsight_between(connection, plant, station, _BEGINNING, midnight).days
        save_hindsight(connection, plant, station, days, digest)

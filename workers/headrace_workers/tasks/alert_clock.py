"""What the passing of time does to alerts: stations fall silent, and shelves run out."""

from datetime import timedelta

from headrace.alerts.settings import rules_of
from headrace.alerts.silence import RESTING_PATIENCE_US, silence_alert
from headrace.alerts.timing import Alert
from headrace.plant.model import Plant, Station
from headrace.readings.series import to_us
from headrace.store.alert_trail import announce_held_news
from headrace.store.alerts import clear_alerts_of_removed_stations, keep_alerts
from headrace.store.arrivals import Arrival, last_arrival, note_arrivals
from headrace.store.checkpoints import latest_state
from headrace.store.database import Connection, try_lock
from headrace.store.plants import current_plant
from headrace_workers import servers, stream
from headrace_workers.celery_app import every
from headrace_workers.processing import station_lock

_TICK_S = 5


@every(_TICK_S, "live")
def watch_the_clock() -> None:
    with servers.database().connection() as connection:
        plant = current_plant(connection)
        with connection.transaction():
            if not try_lock(connection, "alert clock"):
                return
            note_arrivals(connection)
            announce_held_news(connection, plant)
            clear_alerts_of_removed_stations(connection, plant)
        for name, backlog in stream.backlogs(servers.redis(), list(plant.stations)).items():
            _watch_station(connection, plant, plant.stations[name], has_backlog=backlog > 0)


def _watch_station(connection: Connection, plant: Plant, station: Station, *, has_backlog: bool) -> None:
    """Goes by when live readings came, not by their times, so that imported history raises nothing."""
    arrival = last_arrival(connection, station.name)
    if arrival is None or (not arrival.alerted and (has_backlog or arrival.silent_for.total_seconds() < _TICK_S)):
        return
    with connection.transaction():
        if try_lock(connection, station_lock(station)) and (arrival := last_arrival(connection, station.name)):
            keep_alerts(connection, plant, station.name, "signal_stale", _silence(connection, station, arrival))


def _silence(connection: Connection, station: Station, arrival: Arrival) -> list[Alert]:
    rule = rules_of(station)[None].built_in.get("signal_stale")
    if rule is None:
        return []
    state = latest_state(connection, station.name)
    overdue_us = RESTING_PATIENCE_US if state.alerts.silence.resting else state.due_us - state.time_us
    patience = max(timedelta(microseconds=overdue_us), 2 * arrival.usual_pause) + timedelta(seconds=rule.delay_s)
    if arrival.silent_for > patience:
        return [silence_alert(station.name, rule, to_us(arrival.last_at + patience), patience.total_seconds())]
    # Where only its slow tags have come back, the engine's alert stands in the clock's row.
    return [alert for alert in state.alerts.open_alerts() if alert.is_silence and arrival.alerted]

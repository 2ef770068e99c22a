"""Assessing a station from the database, and storing what is found."""

from datetime import datetime, timedelta

from headrace.aging.assessment import assess_station
from headrace.aging.notices import SLOW_WEAR, wear_alerts
from headrace.store.aging import begin_assessment, logged_overhauls, save_aging
from headrace.store.alerts import keep_alerts
from headrace.store.database import Connection, lock
from headrace.store.hours import load_hours
from headrace.store.plants import current_plant

_NEWS = timedelta(days=3)  # a verdict on older readings comes from imported history, which notifies nobody


def refresh_aging(connection: Connection, station_name: str) -> None:
    with connection.transaction():
        lock(connection, f"aging:{station_name}")
        plant_version = begin_assessment(connection, station_name)
        plant = current_plant(connection)
        station = plant.station(station_name)
        aging = assess_station(plant, station, load_hours(connection, station), logged_overhauls(connection))
        save_aging(connection, plant, plant_version, aging)
        recent = aging.as_of is not None and datetime.now(plant.timezone).date() - aging.as_of <= _NEWS
        keep_alerts(connection, plant, station_name, SLOW_WEAR, wear_alerts(plant, aging), notify=recent)

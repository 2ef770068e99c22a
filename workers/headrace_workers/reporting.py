"""The maintenance report from the database, for the API, the command and scheduled mail."""

from collections.abc import Iterable
from datetime import datetime

from headrace.aging.assessment import assess_station
from headrace.plant.model import Plant
from headrace.reports.display import Units
from headrace.reports.files import FILE_NAMES, render_files
from headrace.reports.maintenance import build_report, period_of
from headrace.store.aging import logged_overhauls
from headrace.store.alerts import load_alerts
from headrace.store.database import Connection
from headrace.store.hours import load_hours, roll_up


def report_files(
    connection: Connection,
    plant: Plant,
    units: Units,
    *,
    station: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    names: Iterable[str] = FILE_NAMES,
) -> dict[str, bytes]:
    """By file name. Times with no offset are the plant's.

    Aging is assessed afresh, so that the report holds the latest import or overhaul, and can be made as of `end`.
    """
    first, last = (time and (time if time.tzinfo else time.replace(tzinfo=plant.timezone)) for time in (start, end))
    overhauls = {
        asset: [day for day in days if last is None or day < last.date()]
        for asset, days in logged_overhauls(connection).items()
    }
    assessed = []
    for one in [plant.station(station)] if station else plant.stations.values():
        with connection.transaction():
            roll_up(connection, plant, one)
        hours = load_hours(connection, one, end=last) if last else load_hours(connection, one)
        assessed.append((assess_station(plant, one, hours, overhauls), hours))
    alerts = load_alerts(connection, *period_of(plant, [hours for _, hours in assessed], first))
    return render_files(build_report(plant, assessed, alerts, overhauls, first), units, names)

"""The maintenance report from the database, for the API, the command and scheduled mail."""

from collections.abc import Iterable
from datetime import UTC, datetime

from headrace.aging.assessment import assess_station
from headrace.aging.results import StationAging
from headrace.performance.hours import Hours
from headrace.plant.model import Plant, Station
from headrace.reports.display import Units
from headrace.reports.files import FILE_NAMES, render_files
from headrace.reports.maintenance import build_report
from headrace.store.aging import logged_overhauls
from headrace.store.alerts import load_alerts
from headrace.store.database import Connection
from headrace.store.hours import load_hours, roll_up

_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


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
    first, last = (
        time if time.tzinfo else time.replace(tzinfo=plant.timezone) for time in (start or _EARLIEST, end or _LATEST)
    )
    overhauls = {
        name: [day for day in days if day < last.date()] for name, days in logged_overhauls(connection).items()
    }

    def assess(one: Station) -> tuple[StationAging, Hours]:
        with connection.transaction():
            roll_up(connection, plant, one)
        hours = load_hours(connection, one, end=last)
        return assess_station(plant, one, hours, overhauls), hours

    stations = [plant.station(station)] if station else plant.stations.values()
    report = build_report(plant, map(assess, stations), load_alerts(connection, first, last), overhauls, first)
    return render_files(report, units, names)

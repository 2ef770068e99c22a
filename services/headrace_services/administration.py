"""Setting up a database, and computing its history again, for the commands that do so."""

import sys
from datetime import UTC, datetime

from rich.console import Console

from headrace.errors import InputError
from headrace.plant.model import Plant, Station
from headrace.readings.payloads import FUTURE_TOLERANCE
from headrace.readings.series import to_datetime, to_us
from headrace.store.checkpoints import Recomputation, request_recomputation
from headrace.store.database import Connection, connect
from headrace.store.grafana import ensure_reader, save_public_url
from headrace.store.migrate import migrate
from headrace.store.retention import hold_horizon_us
from headrace.store.tokens import ensure_admin_token
from headrace_services.cli.service import database_errors_explained
from headrace_workers.history import recompute_part
from headrace_workers.settings import read_settings


def set_up_database(database_url: str) -> None:
    """Migrate, and see that there is an admin token, and what the dashboards need."""
    settings = read_settings()
    given = settings.admin_token
    with database_errors_explained():
        migrate(database_url)
        with connect(database_url) as connection, connection.transaction():
            made = ensure_admin_token(connection, given.get_secret_value() if given else None)
    if made:
        print(f"Admin token, shown only this once: {made}", flush=True)
    with database_errors_explained(), connect(database_url) as connection:
        if "public_url" in settings.model_fields_set:  # a migration run by hand leaves the links as they are
            save_public_url(connection, settings.public_url)
        if settings.grafana_db_password:
            set_up_grafana_role(connection, settings.grafana_db_password.get_secret_value())


def set_up_grafana_role(connection: Connection, password: str) -> None:
    for shortcoming in ensure_reader(connection, password):
        print(shortcoming, file=sys.stderr)


def parse_time_us(text: str, plant: Plant) -> int:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"'{text}' is not a time. Write it as 2025-03-01 or 2025-03-01T06:00.") from None
    return to_us(time if time.tzinfo else time.replace(tzinfo=plant.timezone))


def recompute_period(
    connection: Connection, plant: Plant, stations: list[Station], start_us: int, end_us: int | None
) -> None:
    """The request is stored first, so the workers finish it if this is interrupted."""
    end_us = to_us(datetime.now(UTC) + FUTURE_TOLERANCE) if end_us is None else end_us
    if start_us > end_us:
        raise InputError("The period starts after it ends.")
    with connection.transaction():
        for station in stations:
            horizon_us = hold_horizon_us(connection, station.name, start_us)
            if start_us <= horizon_us:
                until = f"{to_datetime(horizon_us):%Y-%m-%d %H:%M} UTC"
                print(f"{station.name}: history up to {until} is past retention, and stays as it is.", file=sys.stderr)
            if end_us > horizon_us:
                span = Recomputation(max(start_us, horizon_us + 1), end_us, live=False, exact=True)
                request_recomputation(connection, station.name, span)
    for station in stations:
        with Console(stderr=True).status("Computing"):
            while recompute_part(connection, plant, station):
                pass
        print(f"{station.name}: computed again.")

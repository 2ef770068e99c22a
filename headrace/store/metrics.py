"""The metrics of assets and stations."""

from datetime import datetime

import pyarrow as pa
from psycopg.rows import DictRow

from headrace.engine import Step
from headrace.performance.columns import METRIC_SCHEMA, STATION_SCHEMA
from headrace.plant.model import Station
from headrace.readings.series import to_datetime
from headrace.store.database import Connection, copy_in, copy_out


def save_metrics(connection: Connection, station: Station, step: Step) -> None:
    copy_in(connection, "metrics", step.metrics)
    copy_in(connection, "station_metrics", step.station_metrics)
    connection.execute(
        "INSERT INTO store.metric_changes (station, start_time, end_time) VALUES (%s, %s, %s)",
        [station.name, step.station_metrics["time"][0].as_py(), to_datetime(step.state.time_us)],
    )


def delete_metrics(connection: Connection, station: Station, after_us: int, until_us: int) -> None:
    """Of the station's present assets only: a removed one keeps its history."""
    span = [to_datetime(after_us), to_datetime(until_us)]
    connection.execute(
        "DELETE FROM store.metrics WHERE asset = ANY(%s) AND time > %s AND time <= %s", [list(station.assets), *span]
    )
    connection.execute(
        "DELETE FROM store.station_metrics WHERE station = %s AND time > %s AND time <= %s", [station.name, *span]
    )


def load_metrics(connection: Connection, station: Station, start: datetime, end: datetime) -> tuple[pa.Table, pa.Table]:
    """The assets' rows and the station's, with their working columns, from `start` to just before `end`."""
    span = "AND time >= %s AND time < %s"
    return (
        copy_out(
            connection, METRIC_SCHEMA, f"store.metrics WHERE asset = ANY(%s) {span}", [list(station.assets), start, end]
        ),
        copy_out(
            connection, STATION_SCHEMA, f"store.station_metrics WHERE station = %s {span}", [station.name, start, end]
        ),
    )


def latest_metrics(connection: Connection, assets: list[str]) -> dict[str, DictRow]:
    rows = connection.execute(
        """SELECT latest.* FROM unnest(%s::text[]) AS name,
        LATERAL (SELECT * FROM metrics WHERE asset = name ORDER BY time DESC LIMIT 1) AS latest""",
        [assets],
    )
    return {row["asset"]: row for row in rows}


def asset_metrics(connection: Connection, asset: str, start: datetime, end: datetime, limit: int) -> list[DictRow]:
    """Oldest first, with both ends included."""
    query = "SELECT * FROM metrics WHERE asset = %s AND time BETWEEN %s AND %s ORDER BY time LIMIT %s"
    return connection.execute(query, [asset, start, end, limit]).fetchall()


def station_metrics(connection: Connection, station: str, start: datetime, end: datetime, limit: int) -> list[DictRow]:
    """Oldest first, with both ends included."""
    query = "SELECT * FROM stations WHERE station = %s AND time BETWEEN %s AND %s ORDER BY time LIMIT %s"
    return connection.execute(query, [station, start, end, limit]).fetchall()


def was_ever_an_asset(connection: Connection, asset: str) -> bool:
    return connection.execute("SELECT FROM store.assets WHERE asset = %s", [asset]).rowcount > 0

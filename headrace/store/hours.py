"""The hourly rollups, and keeping them in step with the metrics."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from headrace.performance.hours import (
    ASSET_HOUR_SCHEMA,
    HOUR_US,
    STATION_HOUR_SCHEMA,
    Hours,
    hour_start_us,
    summarise_hours,
)
from headrace.plant.model import Plant, Station
from headrace.readings.series import NEVER_US, to_datetime, to_us
from headrace.store.database import Connection, copy_in, copy_out, lock, one
from headrace.store.metrics import load_metrics

_ROWS_PER_PASS = 200_000
_BEGINNING = to_datetime(NEVER_US)
_END = datetime.max.replace(tzinfo=UTC)


def load_hours(connection: Connection, station: Station, start: datetime = _BEGINNING, end: datetime = _END) -> Hours:
    """Of the station and its present assets, in time order, from `start` to just before `end`."""
    span = "AND time >= %s AND time < %s ORDER BY time"
    assets = copy_out(
        connection,
        ASSET_HOUR_SCHEMA,
        f"store.asset_hours WHERE asset = ANY(%s) {span}",
        [list(station.assets), start, end],
    )
    stations = copy_out(
        connection, STATION_HOUR_SCHEMA, f"store.station_hours WHERE station = %s {span}", [station.name, start, end]
    )
    return Hours(assets.to_pandas(), stations.to_pandas())


def roll_up(connection: Connection, plant: Plant, station: Station, patience: timedelta = timedelta()) -> None:
    """Sum up the hours whose metrics have changed.

    Changes that span less than an hour wait until the oldest is `patience` old, since each pass reads whole hours.
    """
    lock(connection, f"rollup:{station.name}")
    changes = connection.execute(
        """WITH pending AS (SELECT * FROM store.metric_changes WHERE station = %(station)s)
        DELETE FROM store.metric_changes WHERE station = %(station)s AND (
            SELECT min(changed_at) <= now() - %(patience)s OR max(end_time) - min(start_time) >= '1 hour' FROM pending)
        RETURNING start_time, end_time""",
        {"station": station.name, "patience": patience},
    ).fetchall()
    spans: list[list[int]] = []
    for first_us, last_us in sorted((to_us(row["start_time"]), to_us(row["end_time"])) for row in changes):
        if spans and first_us - spans[-1][1] < HOUR_US:
            spans[-1][1] = max(spans[-1][1], last_us)
        else:
            spans.append([first_us, last_us])
    for span in spans:
        start_us, last_hour_us = hour_start_us(np.array(span), plant.timezone).tolist()
        while start_us <= last_hour_us:
            end_us = min(_pass_end_us(connection, plant, station, start_us), last_hour_us) + HOUR_US
            _replace_hours(connection, plant, station, to_datetime(start_us), to_datetime(end_us))
            start_us = end_us


def _pass_end_us(connection: Connection, plant: Plant, station: Station, start_us: int) -> int:
    """The start of the last hour that fits in memory with those before it."""
    time = one(
        connection,
        """SELECT max(time) AS time FROM (
            SELECT time FROM store.station_metrics WHERE station = %s AND time >= %s ORDER BY time LIMIT %s) AS next""",
        [station.name, to_datetime(start_us), _ROWS_PER_PASS // len(station.assets)],
    )["time"]
    return max(int(hour_start_us(np.array([to_us(time)]), plant.timezone)[0]), start_us) if time else to_us(_END)


def _replace_hours(connection: Connection, plant: Plant, station: Station, start: datetime, end: datetime) -> None:
    metrics, station_metrics = load_metrics(connection, station, start, end)
    if not len(metrics):
        return
    hours = summarise_hours(metrics, station_metrics, plant.timezone)
    span = "AND time >= %s AND time < %s"
    connection.execute(
        f"DELETE FROM store.asset_hours WHERE asset = ANY(%s) {span}", [list(station.assets), start, end]
    )
    connection.execute(f"DELETE FROM store.station_hours WHERE station = %s {span}", [station.name, start, end])
    copy_in(connection, "asset_hours", pa.Table.from_pandas(hours.assets, ASSET_HOUR_SCHEMA, preserve_index=False))
    copy_in(
        connection, "station_hours", pa.Table.from_pandas(hours.stations, STATION_HOUR_SCHEMA, preserve_index=False)
    )

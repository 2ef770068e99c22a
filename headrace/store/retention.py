"""Dropping raw data that is past its retention, and compressing what stays. The hourly rollups are never dropped."""

from datetime import UTC, datetime, timedelta

from psycopg import sql

from headrace.plant.model import Plant
from headrace.plant.retention_settings import LEAST_RETENTION_DAYS
from headrace.readings.series import NEVER_US, to_datetime, to_us
from headrace.store.database import Connection, lock_shared, one, try_lock

_LOCK = "retention"
_LATE_DATA_HORIZON = timedelta(days=35)
_KEY_OF_TABLE = {"readings": "tag_id", "metrics": "asset", "station_metrics": "station"}


def hold_horizon_us(connection: Connection, station: str, from_us: int) -> int:
    """The time up to which a station's history is final, for work that reaches back to `from_us`.

    Nothing that the work needs is dropped until its transaction ends.
    """
    if to_datetime(from_us) > datetime.now(UTC) - timedelta(days=LEAST_RETENTION_DAYS - 1):
        return NEVER_US  # the live path neither waits for retention nor holds it up
    lock_shared(connection, _LOCK)
    row = connection.execute("SELECT time FROM store.horizons WHERE station = %s", [station]).fetchone()
    return to_us(row["time"]) if row else NEVER_US


def drop_expired(connection: Connection, plant: Plant, now: datetime) -> None:
    """Does nothing while old history is being loaded, computed again or rolled up."""
    retention = plant.entry.retention
    kept_s = {"readings": retention.readings_s, "metrics": retention.metrics_s, "station_metrics": retention.metrics_s}
    expiry = {table: now - timedelta(seconds=seconds) for table, seconds in kept_s.items() if seconds}
    if not expiry or not try_lock(connection, _LOCK):
        return
    latest_expiry = max(expiry.values())
    busy = connection.execute(
        """SELECT FROM (SELECT station, start_time FROM store.recomputations
                        UNION ALL SELECT station, start_time FROM store.metric_changes) AS pending
        WHERE station = ANY(%s) AND start_time <= %s LIMIT 1""",
        [list(plant.stations), latest_expiry],
    )
    if busy.rowcount:
        return
    needed_from = _advance_horizons(connection, list(plant.stations), latest_expiry)
    for table, time in expiry.items():
        # A rollup reads its whole hour.
        before = min(time, needed_from - timedelta(hours=1)) if needed_from else time
        if _is_hypertable(connection, table):
            connection.execute("SELECT drop_chunks(%s::regclass, older_than => %s)", [f"store.{table}", before])
        else:
            connection.execute(
                sql.SQL("DELETE FROM {} WHERE time < %s").format(sql.Identifier("store", table)), [before]
            )


def _advance_horizons(connection: Connection, stations: list[str], until: datetime) -> datetime | None:
    """Returns the earliest time that any station might still have to compute again."""
    connection.execute(
        """INSERT INTO store.horizons SELECT station, max(time) FROM store.checkpoints WHERE time <= %s GROUP BY station
        ON CONFLICT (station) DO UPDATE SET time = excluded.time""",
        [until],
    )
    connection.execute(
        """DELETE FROM store.checkpoints USING store.horizons
        WHERE checkpoints.station = horizons.station AND checkpoints.time < horizons.time"""
    )
    first: datetime | None = one(
        connection,
        """SELECT min(next.time) AS time FROM unnest(%s::text[]) AS name
        LEFT JOIN store.horizons ON horizons.station = name, LATERAL (
            SELECT time FROM store.station_metrics
            WHERE station = name AND time > coalesce(horizons.time, '-infinity') ORDER BY time LIMIT 1) AS next""",
        [stations],
    )["time"]
    return first


def _is_hypertable(connection: Connection, table: str) -> bool:
    if not connection.execute("SELECT FROM pg_extension WHERE extname = 'timescaledb'").rowcount:
        return False
    query = "SELECT FROM timescaledb_information.hypertables WHERE hypertable_schema = 'store' AND hypertable_name = %s"
    return connection.execute(query, [table]).rowcount > 0


def compress_a_chunk(connection: Connection, now: datetime) -> bool:
    """Compress one chunk that late readings are unlikely to reach, if the licence allows. False when none is left."""
    if one(connection, "SELECT current_setting('timescaledb.license', true) AS name")["name"] != "timescale":
        return False
    for table, key in _KEY_OF_TABLE.items():
        if not _is_hypertable(connection, table):
            continue
        chunk = connection.execute(
            """SELECT format('%%I.%%I', chunk_schema, chunk_name) AS name, compression_enabled
            FROM timescaledb_information.chunks
            JOIN timescaledb_information.hypertables USING (hypertable_schema, hypertable_name)
            WHERE hypertable_schema = 'store' AND hypertable_name = %s AND NOT is_compressed AND range_end < %s
            ORDER BY range_end LIMIT 1""",
            [table, now - _LATE_DATA_HORIZON],
        ).fetchone()
        if chunk is None or not try_lock(connection, _LOCK):
            continue
        if not chunk["compression_enabled"]:
            enable = "ALTER TABLE {} SET (timescaledb.compress, timescaledb.compress_segmentby = {})"
            connection.execute(sql.SQL(enable).format(sql.Identifier("store", table), sql.Literal(key)))
        connection.execute("SELECT compress_chunk(%s::regclass)", [chunk["name"]])
        return True
    return False

"""What the console reads every few seconds. No query here grows with the length of the history."""

from datetime import datetime, timedelta
from functools import lru_cache

import pyarrow as pa
from psycopg.rows import DictRow

from headrace.performance.columns import METRIC_SCHEMA
from headrace.store.database import Connection, copy_out, one


def latest_station_metrics(connection: Connection, stations: list[str]) -> dict[str, DictRow]:
    rows = connection.execute(
        """SELECT latest.* FROM unnest(%s::text[]) AS name,
        LATERAL (SELECT * FROM stations WHERE station = name ORDER BY time DESC LIMIT 1) AS latest""",
        [stations],
    )
    return {row["station"]: row for row in rows}


def last_day_loads(connection: Connection, assets: list[str]) -> dict[str, dict[int, float]]:
    """By asset and by hours ago: its mean power, or where that is unknown the share of the time that it ran."""
    rows = connection.execute(
        """SELECT asset, floor(extract(epoch FROM now() - time) / 3600)::integer AS hours_ago,
            coalesce(abs(energy_kwh) + coalesce(returned_energy_kwh, 0), run_h) / covered_h AS load
        FROM store.asset_hours
        WHERE asset = ANY(%s) AND time > now() - interval '24 hours' AND time <= now() AND covered_h > 0""",
        [assets],
    )
    loads: dict[str, dict[int, float]] = {}
    for row in rows:
        loads.setdefault(row["asset"], {})[row["hours_ago"]] = row["load"]
    return loads


def stored_advice(connection: Connection) -> dict[str, DictRow]:
    """Rows of the view `station_advice`, by station."""
    return {row["station"]: row for row in connection.execute("SELECT * FROM station_advice")}


def aging_verdicts(connection: Connection) -> dict[str, DictRow]:
    """Rows of the view `asset_aging`, by asset. The view unpacks whole assessments, so it is read only after one."""
    query = "SELECT array_agg(assessed_at ORDER BY station)::text AS stamp FROM store.station_aging"
    verdicts = _verdicts_as_of(one(connection, query)["stamp"])
    if not verdicts:
        verdicts |= {row["asset"]: row for row in connection.execute("SELECT * FROM asset_aging")}
    return verdicts


@lru_cache(maxsize=1)
def _verdicts_as_of(stamp: str | None) -> dict[str, DictRow]:
    return {}


def sample_metrics(connection: Connection, asset: str, end: datetime, step: timedelta, count: int) -> pa.Table:
    """An asset's first row in each of `count` steps up to `end`, oldest first, with the working columns."""
    return copy_out(
        connection,
        METRIC_SCHEMA,
        """generate_series(%s::timestamptz, %s::timestamptz, %s::interval) AS slot, LATERAL (
            SELECT * FROM store.metrics WHERE asset = %s AND time >= slot AND time < slot + %s::interval
                AND time >= %s::timestamptz ORDER BY time LIMIT 1) AS sample ORDER BY time""",
        [end - count * step, end, step, asset, step, end - count * step],
    )

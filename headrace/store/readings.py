"""Readings, kept as received."""

import numpy as np
import pyarrow as pa

from headrace.performance.columns import TIME
from headrace.plant.model import Station
from headrace.readings.series import Readings, flatten, group_by_tag, span_us, to_datetime, to_us
from headrace.store.database import Connection, copy_in, copy_out, one

_SCHEMA = pa.schema([("time", TIME), ("value", pa.float64()), ("tag_id", pa.int32()), ("good", pa.bool_())])


def _as_table(connection: Connection, station: Station, readings: Readings) -> pa.Table:
    rows = connection.execute("SELECT tag, id FROM store.tags WHERE station = %s", [station.name])
    id_of = {row["tag"]: row["id"] for row in rows}
    tag_index, time_us, value, good = flatten(readings)
    tag_ids = np.array([id_of[tag] for tag in readings], dtype=np.int32)[tag_index]
    return pa.table([time_us, pa.array(value, mask=np.isnan(value)), tag_ids, good], schema=_SCHEMA)


def append_readings(connection: Connection, station: Station, readings: Readings) -> None:
    """Store readings that are later than all of the station's, and so cannot be repeats."""
    copy_in(connection, "readings", _as_table(connection, station, readings))


def merge_readings(connection: Connection, station: Station, readings: Readings) -> tuple[int, int] | None:
    """Store readings that may be repeats, and return the span of those that were new or different."""
    table = _as_table(connection, station, readings)
    stored = copy_out(
        connection,
        _SCHEMA,
        "store.readings WHERE tag_id = ANY(%s) AND time BETWEEN %s AND %s AND time = ANY(%s::timestamptz[])",
        [
            table["tag_id"].unique().to_pylist(),
            *map(to_datetime, span_us(readings)),
            table["time"].unique().to_pylist(),
        ],
    )
    both = table.join(stored, ["tag_id", "time"], right_suffix="_stored").to_pandas()
    is_new = both["good_stored"].isna()
    same_value = (both["value"] == both["value_stored"]) | (both["value"].isna() & both["value_stored"].isna())
    changed = both[~(same_value & (both["good"] == both["good_stored"]))]
    if changed.empty:
        return None
    corrected = changed[~is_new[changed.index]]
    if not corrected.empty:
        connection.execute(
            """DELETE FROM store.readings WHERE time BETWEEN %s AND %s
            AND (tag_id, time) IN (SELECT * FROM unnest(%s::integer[], %s::timestamptz[]))""",
            [
                corrected["time"].min(),
                corrected["time"].max(),
                corrected["tag_id"].tolist(),
                corrected["time"].tolist(),
            ],
        )
    copy_in(connection, "readings", pa.Table.from_pandas(changed, _SCHEMA, preserve_index=False))
    return to_us(changed["time"].min().to_pydatetime()), to_us(changed["time"].max().to_pydatetime())


def _tag_names(connection: Connection, station: Station) -> dict[int, str]:
    """By name alone, so that a tag that moved here from another station brings its history."""
    rows = connection.execute("SELECT id, tag FROM store.tags WHERE tag = ANY(%s)", [station.tags])
    return {row["id"]: row["tag"] for row in rows}


def load_readings(connection: Connection, station: Station, after_us: int, until_us: int) -> Readings:
    name_of = _tag_names(connection, station)
    table = copy_out(
        connection,
        _SCHEMA,
        "store.readings WHERE tag_id = ANY(%s) AND time > %s AND time <= %s",
        [list(name_of), to_datetime(after_us), to_datetime(until_us)],
    )
    index_of = np.zeros(max(name_of) + 1, dtype=np.int32)
    index_of[list(name_of)] = [station.tags.index(tag) for tag in name_of.values()]
    time_us, value = table["time"].cast(pa.int64()).to_numpy(), table["value"].to_numpy()
    return group_by_tag(station.tags, index_of[table["tag_id"].to_numpy()], time_us, value, table["good"].to_numpy())


def time_spanning_us(connection: Connection, station: Station, after_us: int, count: int) -> int | None:
    """A time up to which the station has at most about `count` further readings; None if it has fewer in all."""
    ids = list(_tag_names(connection, station))
    time = one(
        connection,
        """SELECT min(time) AS time FROM unnest(%s::integer[]) AS id, LATERAL (
            SELECT time FROM store.readings WHERE tag_id = id AND time > %s ORDER BY time OFFSET %s LIMIT 1) AS nth""",
        [ids, to_datetime(after_us), count // len(ids)],
    )["time"]
    return to_us(time) if time else None

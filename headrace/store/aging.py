"""Aging assessments, when they are due, and the log of overhauls."""

from datetime import date, datetime

import msgspec
from psycopg.rows import DictRow

from headrace.aging.results import AssetAging, StationAging
from headrace.errors import InputError
from headrace.plant.model import Asset, Plant
from headrace.store.database import Connection, one

_EARLIEST_OVERHAUL = date(1900, 1, 1)
_LONGEST_COMMENT = 1000


def stations_due(connection: Connection, plant: Plant) -> list[str]:
    """Those not assessed today under this plant file, or whose past has changed; the longest waiting first.

    One whose history is being computed again waits for the end of that.
    """
    rows = connection.execute(
        """SELECT station FROM unnest(%s::text[]) AS station LEFT JOIN store.station_aging USING (station)
        WHERE station NOT IN (SELECT station FROM store.recomputations WHERE NOT live) AND (
            assessed_at IS NULL OR assessed_at < date_trunc('day', now(), timezone)
            OR plant_version <> (SELECT max(version) FROM store.plant_versions)
            OR station IN (SELECT station FROM store.aging_requests))
        ORDER BY assessed_at NULLS FIRST""",
        [list(plant.stations)],
    )
    return [row["station"] for row in rows]


def begin_assessment(connection: Connection, station: str) -> int:
    """Take up the station's requests before its inputs are read, so none is missed. Returns the plant's version."""
    connection.execute("DELETE FROM store.aging_requests WHERE station = %s", [station])
    return int(one(connection, "SELECT max(version) AS version FROM store.plant_versions")["version"])


def save_aging(connection: Connection, plant: Plant, plant_version: int, aging: StationAging) -> None:
    connection.execute(
        "DELETE FROM store.station_aging WHERE station = %s OR station <> ALL(%s)",
        [aging.station, list(plant.stations)],
    )
    connection.execute("DELETE FROM store.asset_aging WHERE asset = ANY(%s)", [list(aging.assets)])  # any that moved
    connection.execute(
        "INSERT INTO store.station_aging VALUES (%s, now(), %s, %s, %s)",
        [aging.station, plant_version, plant.timezone.key, _json(msgspec.structs.replace(aging, assets={}))],
    )
    connection.cursor().executemany(
        "INSERT INTO store.asset_aging VALUES (%s, %s, %s, %s)",
        [(name, aging.station, place, _json(asset)) for place, (name, asset) in enumerate(aging.assets.items())],
    )


def _json(result: StationAging | AssetAging) -> str:
    return msgspec.json.encode(result).decode()


def load_aging(connection: Connection, station: str) -> StationAging | None:
    """The latest assessment. Just after a change of the plant file, its assets may be those of the version before."""
    row = connection.execute(
        """SELECT result::text, ARRAY(SELECT result::text FROM store.asset_aging WHERE station = %(station)s
            ORDER BY place) AS assets FROM store.station_aging WHERE station = %(station)s""",
        {"station": station},
    ).fetchone()
    if row is None:
        return None
    assets = [msgspec.json.decode(text, type=AssetAging) for text in row["assets"]]
    aging = msgspec.json.decode(row["result"], type=StationAging)
    return msgspec.structs.replace(aging, assets={asset.asset: asset for asset in assets})


def log_overhaul(connection: Connection, plant: Plant, asset: Asset, day: date, logged_by: str, comment: str) -> None:
    """Start a new baseline after this day. Logging a day again replaces its comment."""
    if not _EARLIEST_OVERHAUL <= day <= datetime.now(plant.timezone).date():
        raise InputError(f"An overhaul is logged once it is done, so its date is today or earlier, not {day}.")
    if len(comment) > _LONGEST_COMMENT or not "".join(comment.split()).isprintable():
        raise InputError(f"A comment is at most {_LONGEST_COMMENT} printable characters.")
    with connection.transaction():
        connection.execute(
            """INSERT INTO store.overhauls (asset, date, logged_by, comment) VALUES (%s, %s, %s, %s)
            ON CONFLICT (asset, date) DO UPDATE
            SET logged_by = excluded.logged_by, logged_at = now(), comment = excluded.comment""",
            [asset.name, day, logged_by, comment],
        )
        _request(connection, asset)


def withdraw_overhaul(connection: Connection, asset: Asset, day: date) -> bool:
    """Whether one was logged on that day."""
    with connection.transaction():
        found = connection.execute("DELETE FROM store.overhauls WHERE asset = %s AND date = %s", [asset.name, day])
        if found.rowcount:
            _request(connection, asset)
    return bool(found.rowcount)


def _request(connection: Connection, asset: Asset) -> None:
    connection.execute("INSERT INTO store.aging_requests (station) VALUES (%s)", [asset.station])


def logged_overhauls(connection: Connection) -> dict[str, list[date]]:
    rows = connection.execute(
        "SELECT asset, array_agg(date ORDER BY date) AS dates FROM store.overhauls GROUP BY asset"
    )
    return {row["asset"]: row["dates"] for row in rows}


def list_overhauls(connection: Connection, asset: Asset) -> list[DictRow]:
    """Logged, or in the plant file (with no `logged_by`); oldest first."""
    return connection.execute(
        """SELECT %(asset)s::text AS asset, date, logged_by, comment, won_back_points
        FROM (SELECT unnest(%(stated)s::date[]) AS date UNION SELECT date FROM store.overhauls WHERE asset = %(asset)s)
            AS dates LEFT JOIN (SELECT * FROM overhauls WHERE asset = %(asset)s) AS known USING (date)
        ORDER BY date""",
        {"asset": asset.name, "stated": asset.entry.overhauls},
    ).fetchall()

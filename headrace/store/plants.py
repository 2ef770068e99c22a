"""The plant file, kept in versions, so that every process works from the same one."""

import threading

from psycopg.rows import DictRow

from headrace.errors import InputError
from headrace.plant.curve_points import curve_points
from headrace.plant.loading import plant_from_source
from headrace.plant.model import Plant, PlantSource
from headrace.store.database import Connection, lock, one
from headrace.store.schema import VERSION_TABLE, NotReadyError, require_current

_loaded: dict[tuple[object, ...], Plant] = {}
_loading = threading.Lock()


def save_plant(connection: Connection, plant: Plant) -> int:
    """Make this the current plant, and return its version. An unchanged file makes no new one."""
    lock(connection, "plant")
    latest = connection.execute("SELECT version FROM store.plant_versions ORDER BY version DESC LIMIT 1").fetchone()
    if latest and plant_source(connection, latest["version"]) == plant.source:
        return int(latest["version"])
    files = plant.source.files
    saved = one(
        connection,
        """INSERT INTO store.plant_versions (name, timezone, currency, text, file_names, file_contents)
        VALUES (%s, %s, %s, %s, %s, %s) RETURNING version""",
        [plant.name, plant.timezone.key, plant.entry.currency, plant.source.text, list(files), list(files.values())],
    )
    _save_names(connection, plant)
    _save_curves(connection, plant)
    return int(saved["version"])


def _save_names(connection: Connection, plant: Plant) -> None:
    connection.execute("UPDATE store.assets SET retired = true")
    connection.cursor().executemany(
        """INSERT INTO store.assets (asset, station, kind, rated_speed_rpm) VALUES (%s, %s, %s, %s)
        ON CONFLICT (asset) DO UPDATE SET station = excluded.station, kind = excluded.kind,
            rated_speed_rpm = excluded.rated_speed_rpm, retired = false""",
        [(asset.name, asset.station, asset.entry.kind, asset.rated_speed_rpm) for asset in plant.assets.values()],
    )
    connection.execute("UPDATE store.tags SET retired = true")
    connection.cursor().executemany(
        """INSERT INTO store.tags (station, tag) VALUES (%s, %s)
        ON CONFLICT (tag, station) DO UPDATE SET retired = false""",
        [(station.name, tag) for station in plant.stations.values() for tag in station.tags],
    )


def _save_curves(connection: Connection, plant: Plant) -> None:
    """For the dashboards, which know the plant only through SQL."""
    connection.execute("DELETE FROM store.curve_points; DELETE FROM store.rough_zones")
    with connection.cursor().copy("COPY store.curve_points FROM STDIN") as copy:
        for asset in plant.assets.values():
            for point in curve_points(asset):
                copy.write_row((asset.name, *point))
    connection.cursor().executemany(
        "INSERT INTO store.rough_zones VALUES (%s, %s, %s)",
        [(asset.name, *zone_kw) for asset in plant.assets.values() for zone_kw in asset.entry.rough_zones_kw],
    )


def plant_source(connection: Connection, version: int) -> PlantSource:
    row = connection.execute("SELECT * FROM store.plant_versions WHERE version = %s", [version]).fetchone()
    if row is None:
        raise InputError(f"The plant has no version {version}.")
    return PlantSource(row["text"], dict(zip(row["file_names"], row["file_contents"], strict=True)))


def list_versions(connection: Connection) -> list[DictRow]:
    return connection.execute("SELECT version, applied_at, name FROM store.plant_versions ORDER BY version").fetchall()


def current_plant(connection: Connection) -> Plant:
    """The latest version. It is parsed once in each process."""
    row = connection.execute(
        f"SELECT version, applied_at, version_num FROM store.plant_versions, {VERSION_TABLE} ORDER BY 1 DESC LIMIT 1"
    ).fetchone()
    if row is None:
        raise NotReadyError("The database holds no plant yet. Run `headrace apply PLANT`.")
    require_current(row["version_num"])  # a newer release may have migrated under a running process
    key = tuple(row.values())
    with _loading:
        if key not in _loaded:
            _loaded.clear()
            _loaded[key] = plant_from_source(plant_source(connection, row["version"]))
        return _loaded[key]

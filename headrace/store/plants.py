"""The plant file, kept in versions, so that every process works from the same one."""

import threading

from psycopg.rows import DictRow

from headrace.errors import InputError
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
    connection.execute("UPDATE store.assets SET retired = true")
    connection.cursor().executemany(
        """INSERT INTO store.assets (asset, station, kind) VALUES (%s, %s, %s)
        ON CONFLICT (asset) DO UPDATE SET station = excluded.station, kind = excluded.kind, retired = false""",
        [(asset.name, asset.station, asset.entry.kind) for asset in plant.assets.values()],
    )
    connection.cursor().executemany(
        "INSERT INTO store.tags (station, tag) VALUES (%s, %s) ON CONFLICT DO NOTHING",
        [(station.name, tag) for station in plant.stations.values() for tag in station.tags],
    )
    return int(saved["version"])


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

"""A backup is a zip file with each table as COPY text, so that it restores with or without TimescaleDB."""

import json
import os
import zipfile
import zlib
from pathlib import Path

from psycopg import sql

from headrace.errors import InputError
from headrace.store.database import Connection, connect, one
from headrace.store.migrate import migrate
from headrace.store.plants import list_versions
from headrace.store.schema import refuse_newer, stored_revision

_MANIFEST = "headrace-backup.json"
_BLOCK_BYTES = 2**20


def _columns_by_table(connection: Connection) -> dict[str, list[str]]:
    """In the order of creation, which puts a table after those that it refers to."""
    rows = connection.execute(
        """SELECT relname::text AS name, array_agg(attname::text ORDER BY attnum) AS columns
        FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relnamespace = 'store'::regnamespace AND relkind = 'r'
            AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
        GROUP BY pg_class.oid ORDER BY pg_class.oid"""
    )
    return {row["name"]: row["columns"] for row in rows}


def _statement(template: str, table: str, columns: list[str]) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL(template).format(table=sql.Identifier("store", table), columns=names)


def back_up(connection: Connection, path: Path) -> int:
    """Write one consistent snapshot while the service runs, and return its number of rows."""
    draft = path.with_name(f"{path.name}.draft")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, connection.transaction():
                row_count = _write_tables(connection, archive)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)
    return row_count


def _write_tables(connection: Connection, archive: zipfile.ZipFile) -> int:
    connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
    row_count = 0
    for table, columns in _columns_by_table(connection).items():
        cursor, rows = connection.cursor(), bytearray()
        statement = _statement("COPY (SELECT {columns} FROM {table}) TO STDOUT", table, columns)
        with archive.open(table, "w", force_zip64=True) as member, cursor.copy(statement) as copy:
            for row in copy:
                rows += row
                if len(rows) > _BLOCK_BYTES:
                    member.write(rows)
                    rows.clear()
            member.write(rows)
        row_count += cursor.rowcount
    archive.writestr(_MANIFEST, json.dumps({"schema": stored_revision(connection)}))
    return row_count


def restore(url: str, path: Path) -> int:
    """Fill a database that holds no plant, bring it up to this program's schema, and return the number of rows."""
    try:
        with zipfile.ZipFile(path) as archive, connect(url) as connection:
            revision = json.loads(archive.read(_MANIFEST))["schema"]
            refuse_newer(revision)
            _require_empty(connection)
            migrate(url, revision)
            with connection.transaction():
                row_count = _read_tables(connection, archive)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is not a whole Headrace backup: {error}") from error
    migrate(url)
    return row_count


def _require_empty(connection: Connection) -> None:
    if stored_revision(connection) and list_versions(connection):
        raise InputError("This database already holds a plant. Restore into a new database or a new --data-dir.")


def _read_tables(connection: Connection, archive: zipfile.ZipFile) -> int:
    row_count = 0
    for table, columns in _columns_by_table(connection).items():
        cursor = connection.cursor()
        cursor.execute(_statement("DELETE FROM {table}", table, columns))  # rows that a migration put there
        statement = _statement("COPY {table} ({columns}) FROM STDIN", table, columns)
        with archive.open(table) as member, cursor.copy(statement) as copy:
            while block := member.read(_BLOCK_BYTES):
                copy.write(block)
        row_count += cursor.rowcount
        for column in columns:
            advance = "SELECT setval(pg_get_serial_sequence(%s, %s), max({columns})) FROM {table}"
            place = [f"store.{table}", column]
            if one(connection, "SELECT pg_get_serial_sequence(%s, %s) AS name", place)["name"]:
                cursor.execute(_statement(advance, table, [column]), place)
    return row_count

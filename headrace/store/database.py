"""Connections, locks, and bulk transfer between PostgreSQL and Arrow."""

import io
from collections.abc import Sequence
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.csv
from pgpq import ArrowToPostgresBinaryEncoder
from psycopg import sql
from psycopg.rows import DictRow, dict_row
from psycopg_pool import ConnectionPool

Connection = psycopg.Connection[DictRow]
Pool = ConnectionPool[Connection]

# Autocommit, so that every transaction is an explicit `with connection.transaction()`.
_OPTIONS: dict[str, Any] = {"autocommit": True, "row_factory": dict_row, "connect_timeout": 5}
_COPY_BATCH_ROWS = 20_000


def _configure(connection: Connection) -> None:
    connection.execute("SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; SET jit = off")
    # A backfill or a recomputation may reach into compressed chunks. Plain PostgreSQL ignores the setting.
    connection.execute("SET timescaledb.max_tuples_decompressed_per_dml_transaction = 0")


def connect(url: str) -> Connection:
    connection: Connection = Connection.connect(url, **_OPTIONS)
    _configure(connection)
    return connection


def open_pool(url: str, max_size: int) -> Pool:
    return Pool(
        url,
        kwargs=_OPTIONS,
        min_size=1,
        max_size=max_size,
        timeout=5,
        reconnect_timeout=5,  # give up early: the next request tries again, without a long backoff
        configure=_configure,
        check=Pool.check_connection,
        open=True,
    )


def one(connection: Connection, query: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> DictRow:
    """The row of a query that always has one."""
    row = connection.execute(query, parameters).fetchone()
    assert row is not None
    return row


def lock(connection: Connection, name: str) -> None:
    """Wait for a named lock, which is held until the transaction ends."""
    connection.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [name])


def lock_shared(connection: Connection, name: str) -> None:
    connection.execute("SELECT pg_advisory_xact_lock_shared(hashtextextended(%s, 0))", [name])


def try_lock(connection: Connection, name: str) -> bool:
    return bool(one(connection, "SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0)) AS got", [name])["got"])


def copy_in(connection: Connection, table: str, rows: pa.Table) -> None:
    """Binary COPY into a table of the `store` schema, whose column types must match exactly."""
    columns = sql.SQL(", ").join(map(sql.Identifier, rows.column_names))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(sql.Identifier("store", table), columns)
    encoder = ArrowToPostgresBinaryEncoder(rows.schema)
    with connection.cursor().copy(statement) as copy:
        copy.write(encoder.write_header())
        for batch in rows.to_batches(_COPY_BATCH_ROWS):
            copy.write(encoder.write_batch(batch))
        copy.write(encoder.finish())


def copy_out(connection: Connection, schema: pa.Schema, source: str, parameters: Sequence[Any]) -> pa.Table:
    """The schema's columns, selected from `source`: the rest of a query, after FROM."""
    columns = sql.SQL(", ").join(map(sql.Identifier, schema.names))
    statement = sql.SQL("COPY (SELECT {} FROM {}) TO STDOUT (FORMAT csv)").format(columns, sql.SQL(source))
    text = io.BytesIO()
    with connection.cursor().copy(statement, parameters) as copy:
        for block in copy:
            text.write(block)
    if not text.tell():
        return schema.empty_table()
    convert = pyarrow.csv.ConvertOptions(
        column_types=schema,
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
        true_values=["t"],
        false_values=["f"],
    )
    read = pyarrow.csv.ReadOptions(column_names=schema.names)
    return pyarrow.csv.read_csv(pa.BufferReader(text.getbuffer()), read, convert_options=convert)

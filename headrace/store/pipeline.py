"""How the live path is doing: stream positions, refused readings and the workers' heartbeats."""

from collections.abc import Iterable
from datetime import datetime

from headrace.store.database import Connection


def stream_position(connection: Connection, station: str) -> str:
    row = connection.execute("SELECT entry_id FROM store.stream_positions WHERE station = %s", [station]).fetchone()
    return row["entry_id"] if row else "0-0"


def save_stream_position(connection: Connection, station: str, entry_id: str, accepted_at: datetime) -> None:
    connection.execute(
        """INSERT INTO store.stream_positions VALUES (%s, %s, %s, clock_timestamp()) ON CONFLICT (station) DO UPDATE
        SET entry_id = excluded.entry_id, accepted_at = excluded.accepted_at, committed_at = excluded.committed_at""",
        [station, entry_id, accepted_at],
    )


def record_refusals(connection: Connection, refusals: Iterable[tuple[str, str | None, str, int]]) -> None:
    """Each is a source, a tag, a reason and a count."""
    statement = "INSERT INTO store.refusals (source, tag, reason, count) VALUES (%s, %s, %s, %s)"
    connection.cursor().executemany(statement, refusals)


def forget_old_refusals(connection: Connection) -> None:
    """Those that were accepted and then set aside stay, since nothing else holds them."""
    connection.execute("DELETE FROM store.refusals WHERE time < now() - interval '90 days' AND payload IS NULL")


def set_aside(connection: Connection, station: str, reason: str, count: int, payload: bytes) -> None:
    statement = "INSERT INTO store.refusals (source, reason, count, payload) VALUES (%s, %s, %s, %s)"
    connection.execute(statement, [f"station {station}", reason, count, payload])


def beat(connection: Connection, queue: str) -> None:
    statement = "INSERT INTO store.heartbeats VALUES (%s, now()) ON CONFLICT (queue) DO UPDATE SET seen_at = now()"
    connection.execute(statement, [queue])


def heartbeat_ages_s(connection: Connection) -> dict[str, float]:
    query = "SELECT queue AS key, extract(epoch FROM now() - seen_at) AS value FROM store.heartbeats"
    return _figures(connection, query)


def commit_lags_s(connection: Connection) -> dict[str, float]:
    """How long the oldest reading of each station's last drain had waited."""
    query = "SELECT station AS key, extract(epoch FROM committed_at - accepted_at) AS value FROM store.stream_positions"
    return _figures(connection, query)


def recent_refusals(connection: Connection) -> dict[str, float]:
    query = """SELECT source AS key, sum(count) AS value FROM store.refusals
        WHERE time > now() - interval '1 hour' GROUP BY source"""
    return _figures(connection, query)


def failed_notifications(connection: Connection) -> dict[str, float]:
    query = """SELECT channel AS key, count(*) FILTER (
            WHERE state = 'failing' OR state = 'abandoned' AND created_at > now() - interval '8 days') AS value
        FROM notifications GROUP BY channel"""
    return _figures(connection, query)


def _figures(connection: Connection, query: str) -> dict[str, float]:
    return {row["key"]: float(row["value"]) for row in connection.execute(query)}

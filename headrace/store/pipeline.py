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
    rows = connection.execute("SELECT queue, extract(epoch FROM now() - seen_at) AS age_s FROM store.heartbeats")
    return {row["queue"]: float(row["age_s"]) for row in rows}

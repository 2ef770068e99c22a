"""Emptying the outbox: what is to be sent next, and how each attempt went."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal
from uuid import UUID

from psycopg.rows import DictRow

from headrace.store.database import Connection

State = Literal["waiting", "failing", "sent", "held", "digested", "abandoned"]

_LONGEST_BACKOFF_S = 60
_GIVE_UP_AFTER = timedelta(days=7)


@dataclass(frozen=True)
class Notification:
    event_id: UUID
    event: str
    created_at: datetime
    alerts: list[dict[str, Any]] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    attempts: int = 0
    reached: set[str] = field(default_factory=set)  # recipients that have it already; sending adds to them


def due_channels(connection: Connection) -> list[str]:
    """Those whose oldest waiting notification is due, longest overdue first."""
    rows = connection.execute(
        """SELECT channel FROM (
            SELECT DISTINCT ON (channel) channel, due_at FROM store.outbox
            WHERE state = 'waiting' ORDER BY channel, id) AS oldest
        WHERE due_at <= now() ORDER BY due_at"""
    )
    return [row["channel"] for row in rows]


def oldest_if_due(connection: Connection, channel: str) -> Notification | None:
    query = """SELECT * FROM store.outbox
        WHERE id = (SELECT min(id) FROM store.outbox WHERE channel = %s AND state = 'waiting') AND due_at <= now()"""
    return _notification(connection.execute(query, [channel]).fetchone())


def next_overtaker(connection: Connection, channel: str) -> Notification | None:
    """The least tried notification behind the oldest. None passes an earlier one of its own alert."""
    query = """SELECT * FROM store.outbox WHERE id = (
        SELECT id FROM (
            SELECT id, attempts, alert_id, min(id) OVER () AS oldest, min(id) OVER (PARTITION BY alert_id) AS earliest
            FROM store.outbox WHERE channel = %s AND state = 'waiting') AS waiting
        WHERE id > oldest AND (alert_id IS NULL OR id = earliest) ORDER BY attempts, id LIMIT 1)"""
    return _notification(connection.execute(query, [channel]).fetchone())


def _notification(row: DictRow | None) -> Notification | None:
    if row is None:
        return None
    files = dict(zip(row["file_names"], row["file_contents"], strict=True))
    return Notification(
        row["event_id"], row["event"], row["created_at"], row["alerts"], files, row["attempts"], set(row["reached"])
    )


def record_success(connection: Connection, channel: str, notification: Notification) -> None:
    connection.execute(
        """UPDATE store.outbox SET state = 'sent', sent_at = clock_timestamp(), attempts = attempts + 1, error = NULL,
            file_contents = '{}', reached = '{}'
        WHERE event_id = %s AND channel = %s""",
        [notification.event_id, channel],
    )


def record_failure(connection: Connection, channel: str, notification: Notification, error: str) -> None:
    backoff = timedelta(seconds=min(2 ** (notification.attempts + 1), _LONGEST_BACKOFF_S))
    connection.execute(
        """UPDATE store.outbox SET attempts = attempts + 1, error = %s, reached = %s, due_at = clock_timestamp() + %s
        WHERE event_id = %s AND channel = %s""",
        [error, list(notification.reached), backoff, notification.event_id, channel],
    )
    _abandon(connection, channel, error, _GIVE_UP_AFTER)


def abandon_channel(connection: Connection, channel: str) -> None:
    _abandon(connection, channel, "The channel is no longer in the plant file.", timedelta(0))


def _abandon(connection: Connection, channel: str, error: str, least_age: timedelta) -> None:
    connection.execute(
        """UPDATE store.outbox SET state = 'abandoned', error = %s, file_contents = '{}'
        WHERE channel = %s AND state = 'waiting' AND created_at <= now() - %s""",
        [error, channel, least_age],
    )


def list_notifications(connection: Connection, state: State | None, first_id: int | None, limit: int) -> list[DictRow]:
    """Newest first."""
    query = """SELECT n.*, error FROM notifications n JOIN store.outbox USING (id)
        WHERE n.state = coalesce(%s, n.state) AND id <= coalesce(%s::bigint, id) ORDER BY id DESC LIMIT %s"""
    return connection.execute(query, [state, first_id, limit]).fetchall()

"""What follows each change of an alert: a line in the audit trail, and news for the outbox."""

from datetime import datetime

from headrace.plant.alert_settings import SEVERITIES
from headrace.plant.model import Plant
from headrace.store.database import Connection, one
from headrace.store.outbox import enqueue


def note(
    connection: Connection,
    alert_id: int,
    event: str,
    comment: str | None = None,
    *,
    actor: str | None = None,
    time: datetime | None = None,
) -> None:
    connection.execute(
        """INSERT INTO store.alert_events (alert_id, station, asset, time, event, actor, comment)
        SELECT id, station, asset, coalesce(%s, clock_timestamp()), %s, %s, %s FROM store.alerts WHERE id = %s""",
        [time, event, actor, comment or None, alert_id],
    )


def rank(severity: str | None) -> int:
    return -1 if severity is None else list[str](SEVERITIES).index(severity)


def announce(connection: Connection, plant: Plant, alert_id: int) -> None:
    """Hand the outbox whatever has not been said of an alert, so that saying it twice is impossible.

    While the alert is shelved or its asset is out of service, only its clearing gets through.
    """
    row = one(
        connection,
        """SELECT *, (shelved_until > now() OR asset IN (SELECT asset FROM store.out_of_service)) IS TRUE AS muted
        FROM store.alerts WHERE id = %s FOR NO KEY UPDATE""",
        [alert_id],
    )
    announced, cleared = row["announced_severity"], row["cleared_at"] is not None
    is_news = rank(row["severity"]) > rank(announced) and not row["withdrawn"]
    if is_news and not row["muted"]:
        if announced:  # what was acknowledged is no longer what is the case
            connection.execute(
                "UPDATE store.alerts SET acknowledged_at = NULL, acknowledged_by = NULL WHERE id = %s", [alert_id]
            )
        enqueue(connection, plant, alert_id, "worsened" if announced else "raised")
        announced = row["severity"]
    if cleared and announced and not row["announced_cleared"]:
        enqueue(connection, plant, alert_id, "cleared")
    connection.execute(
        """UPDATE store.alerts SET announced_severity = %s, announced_cleared = announced_cleared OR %s,
            announce_at = CASE WHEN %s THEN now() END WHERE id = %s""",
        [announced, cleared and bool(announced), is_news and row["muted"] and not cleared, alert_id],
    )


def announce_held_news(connection: Connection, plant: Plant) -> None:
    """End the shelves that have run out, and say what had been held back."""
    expired = connection.execute(
        "UPDATE store.alerts SET shelved_until = NULL WHERE shelved_until <= now() AND cleared_at IS NULL RETURNING id"
    )
    for row in expired.fetchall():
        note(connection, row["id"], "unshelved", "The shelf ran out.")
    due = connection.execute(
        """SELECT id FROM store.alerts JOIN store.alert_states USING (id)
        WHERE announce_at <= now() AND state NOT IN ('shelved', 'out_of_service') ORDER BY id"""
    )
    for row in due.fetchall():
        announce(connection, plant, row["id"])

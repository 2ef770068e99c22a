"""Writing to the outbox: who is to be told of what. An entry commits with its cause, and is sent afterwards."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Literal
from uuid import UUID, uuid4

from psycopg.rows import DictRow
from psycopg.types.json import Jsonb

from headrace.plant.model import Plant
from headrace.plant.notification_settings import Flood
from headrace.store.database import Connection, one

AlertEvent = Literal["raised", "worsened", "cleared"]


def enqueue(connection: Connection, plant: Plant, alert_id: int, event: AlertEvent) -> None:
    """Write a notification for each channel that the alert, as it is stored now, is routed to.

    Whoever was told of an alert is told how it goes on, and nobody else is told that it cleared.
    """
    settings = plant.entry.notifications
    if not settings.routes:
        return
    alert = _snapshot(connection, alert_id)
    told = connection.execute("SELECT channel FROM store.outbox WHERE alert_id = %s", [alert_id])
    channels = {row["channel"] for row in told}
    if event != "cleared":
        routes = [route for route in settings.routes if route.takes(alert["station"], alert["severity"])]
        channels |= {name for route in routes for name in route.to}
        steps = [(name, timedelta(seconds=step.after_s)) for r in routes for step in r.escalate for name in step.to]
        connection.cursor().executemany(
            "INSERT INTO store.escalations VALUES (%s, %s, %s, now() + %s) ON CONFLICT DO NOTHING",
            [(alert_id, name, after, after) for name, after in steps],
        )
    _write(connection, plant, alert, event, channels)


def enqueue_escalations(connection: Connection, plant: Plant) -> None:
    """Tell the next in line of the alerts that nobody acknowledged in time. A shelved alert's turn waits."""
    connection.execute(
        """DELETE FROM store.escalations WHERE NOT EXISTS
        (SELECT FROM alerts WHERE id = alert_id AND state IN ('unacknowledged', 'shelved'))"""
    )
    due = connection.execute(
        """WITH due AS (
            DELETE FROM store.escalations USING alerts
            WHERE id = alert_id AND state = 'unacknowledged' AND due_at <= now()
            RETURNING alert_id, channel)
        SELECT alert_id, array_agg(DISTINCT channel) AS channels FROM due GROUP BY alert_id ORDER BY alert_id"""
    )
    for row in due.fetchall():
        _write(connection, plant, _snapshot(connection, row["alert_id"]), "escalated", row["channels"])


def enqueue_digests(connection: Connection, plant: Plant) -> None:
    """Fold what a flood held back into one notification for each channel."""
    connection.execute(
        """WITH folded AS (
            UPDATE store.outbox SET state = 'digested' WHERE state = 'held' AND channel IN
                (SELECT channel FROM store.outbox WHERE state = 'held' AND created_at <= now() - %s)
            RETURNING id, channel, alerts->0 AS alert)
        INSERT INTO store.outbox (event_id, channel, event, alerts, state)
        SELECT gen_random_uuid(), channel, 'digest', jsonb_agg(alert ORDER BY id), 'waiting'
        FROM folded GROUP BY channel""",
        [timedelta(seconds=plant.entry.notifications.flood.digest_after_s)],
    )


def is_report_owed(connection: Connection, event_id: UUID, due_at: datetime) -> bool:
    """None is owed from before Headrace was installed."""
    query = """SELECT FROM store.plant_versions
        WHERE applied_at <= %s AND NOT EXISTS (SELECT FROM store.outbox WHERE event_id = %s)"""
    return bool(connection.execute(query, [due_at, event_id]).rowcount)


def enqueue_report(
    connection: Connection, event_id: UUID, channels: list[str], files: dict[str, bytes], error: str | None = None
) -> None:
    """A report that could not be built is entered too, with the `error`, so that its absence shows."""
    state = "abandoned" if error else "waiting"
    connection.cursor().executemany(
        """INSERT INTO store.outbox (event_id, channel, event, file_names, file_contents, state, error)
        VALUES (%s, %s, 'report', %s, %s, %s, %s) ON CONFLICT DO NOTHING""",
        [(event_id, channel, list(files), list(files.values()), state, error) for channel in channels],
    )


def _snapshot(connection: Connection, alert_id: int) -> DictRow:
    query = """SELECT id, station, asset, rule, category, severity, raised_at, cleared_at, message, action
        FROM store.alert_states WHERE id = %s"""
    return {
        key: value.astimezone(UTC).isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else value
        for key, value in one(connection, query, [alert_id]).items()
    }


def _write(connection: Connection, plant: Plant, alert: DictRow, event: str, channels: Iterable[str]) -> None:
    settings, event_id = plant.entry.notifications, uuid4()
    for name in sorted(settings.channels.keys() & channels):
        # A webhook feeds a program, which wants every event however many there are.
        held = not settings.channels[name].webhook and _is_held(connection, settings.flood, name, alert["id"], event)
        connection.execute(
            """INSERT INTO store.outbox (event_id, channel, event, alert_id, alerts, state)
            VALUES (%s, %s, %s, %s, %s, %s)""",
            [event_id, name, event, alert["id"], Jsonb([alert]), "held" if held else "waiting"],
        )


def _is_held(connection: Connection, flood: Flood, channel: str, alert_id: int, event: str) -> bool:
    """Whether the event waits for a digest. An alert that came by itself also clears by itself."""
    earlier = connection.execute(
        "SELECT state FROM store.outbox WHERE alert_id = %s AND channel = %s", [alert_id, channel]
    )
    states = {row["state"] for row in earlier}
    if "held" in states:
        return True
    if event == "cleared":
        return states == {"digested"}
    query = """SELECT FROM store.outbox WHERE channel = %s AND created_at > now() - %s
        AND event IN ('raised', 'worsened', 'escalated') LIMIT %s"""
    recent = connection.execute(query, [channel, timedelta(seconds=flood.within_s), flood.alerts])
    return recent.rowcount >= flood.alerts

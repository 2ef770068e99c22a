"""Keeping the stored alerts in step with the engine's."""

from psycopg.rows import DictRow

from headrace.alerts.timing import Alert
from headrace.engine import State
from headrace.plant.model import Plant, Station
from headrace.readings.series import to_datetime
from headrace.store.database import Connection


def record_alerts(connection: Connection, plant: Plant, alerts: list[Alert], *, notify: bool) -> None:
    """Store what a step at the end of a station's history raised, changed or cleared."""
    for alert in alerts:
        row = {name: getattr(alert, name) for name in alert.__struct_fields__}
        row |= {
            "raised_at": to_datetime(alert.raised_us),
            "cleared_at": alert.cleared_us and to_datetime(alert.cleared_us),
        }
        updated = connection.execute(
            """UPDATE store.alerts SET severity = %(severity)s, cleared_at = %(cleared_at)s, message = %(message)s
            WHERE station = %(station)s AND raised_at = %(raised_at)s AND asset IS NOT DISTINCT FROM %(asset)s
                AND rule = %(rule)s AND subject = %(subject)s""",
            row,
        )
        if not updated.rowcount:
            connection.execute(
                """INSERT INTO store.alerts
                    (station, asset, rule, subject, severity, raised_at, cleared_at, message, action)
                VALUES (%(station)s, %(asset)s, %(rule)s, %(subject)s, %(severity)s, %(raised_at)s, %(cleared_at)s,
                    %(message)s, %(action)s)""",
                row,
            )


def reconcile_alerts(
    connection: Connection,
    plant: Plant,
    station: Station,
    before: State,
    after: State,
    alerts: list[Alert],
    *,
    notify: bool,
) -> None:
    """Replace the stored alerts of a span that was computed again, from state `before` to state `after`.

    `notify` is set only where late live readings were replayed up to the end of the station's history.
    """
    connection.execute(
        "DELETE FROM store.alerts WHERE station = %s AND raised_at > %s AND raised_at <= %s",
        [station.name, to_datetime(before.time_us), to_datetime(after.time_us)],
    )
    record_alerts(connection, plant, [*before.alerts.open_alerts(), *alerts], notify=notify)


def list_alerts(connection: Connection, before_id: int | None, limit: int) -> list[DictRow]:
    query = "SELECT * FROM alerts WHERE id < coalesce(%s::bigint, id + 1) ORDER BY id DESC LIMIT %s"
    return connection.execute(query, [before_id, limit]).fetchall()

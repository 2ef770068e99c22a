"""The health that connectors report."""

from dataclasses import asdict, dataclass
from datetime import datetime

from psycopg.rows import DictRow

from headrace.plant.model import Plant
from headrace.store.database import Connection


@dataclass(frozen=True)
class ConnectorHealth:
    connector: str
    protocol: str
    connected: bool
    detail: str  # empty if all is well
    buffered: int
    dropped: int
    last_reading_at: datetime | None


def save_health(connection: Connection, reports: list[ConnectorHealth]) -> None:
    """Replace the health of all connectors."""
    with connection.transaction():
        names = [report.connector for report in reports]
        connection.execute("DELETE FROM store.connector_health WHERE connector <> ALL(%s::text[])", [names])
        connection.cursor().executemany(
            """INSERT INTO store.connector_health AS old VALUES (%(connector)s, %(protocol)s, %(connected)s, %(detail)s,
                %(buffered)s, %(dropped)s, %(last_reading_at)s, now())
            ON CONFLICT (connector) DO UPDATE SET protocol = excluded.protocol, connected = excluded.connected,
                detail = excluded.detail, buffered = excluded.buffered, dropped = excluded.dropped,
                last_reading_at = coalesce(excluded.last_reading_at, old.last_reading_at), reported_at = now()""",
            map(asdict, reports),
        )


def list_connectors(connection: Connection, plant: Plant) -> list[DictRow]:
    """The plant's connectors, including those that have never reported."""
    entries = plant.entry.connectors
    return connection.execute(
        """SELECT connector, declared.protocol, coalesce(state, 'not_running') AS state, coalesce(detail, '') AS detail,
            buffered, dropped, last_reading_at, reported_at
        FROM unnest(%s::text[], %s::text[]) AS declared (connector, protocol) LEFT JOIN connectors USING (connector)
        ORDER BY connector""",
        [list(entries), [entry.protocol for entry in entries.values()]],
    ).fetchall()

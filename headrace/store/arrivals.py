"""When each station's live readings came in."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from headrace.store.database import Connection


@dataclass(frozen=True)
class Arrival:
    last_at: datetime
    silent_for: timedelta
    usual_pause: timedelta  # between deliveries: long for a logger that uploads in batches
    alerted: bool  # the clock's alert of a silence stands


def note_arrivals(connection: Connection) -> None:
    connection.execute(
        """INSERT INTO store.arrivals AS seen (station, last_at)
        SELECT station, committed_at FROM store.stream_positions
        ON CONFLICT (station) DO UPDATE
        SET last_at = excluded.last_at, pauses = (excluded.last_at - seen.last_at || seen.pauses)[:3]
        WHERE excluded.last_at > seen.last_at"""
    )


def last_arrival(connection: Connection, station: str) -> Arrival | None:
    """None for a station that has had no live readings. The usual pause is the second longest: one outage is not it."""
    row = connection.execute(
        """SELECT committed_at AS last_at, clock_timestamp() - committed_at AS silent_for,
            coalesce((SELECT pause FROM unnest(pauses) AS pause ORDER BY pause DESC OFFSET 1 LIMIT 1), '0')
                AS usual_pause,
            EXISTS (SELECT FROM store.alerts WHERE station = %(station)s AND cleared_at IS NULL AND NOT by_engine
                AND rule = 'signal_stale') AS alerted
        FROM store.stream_positions LEFT JOIN store.arrivals USING (station) WHERE station = %(station)s""",
        {"station": station},
    ).fetchone()
    return Arrival(**row) if row else None

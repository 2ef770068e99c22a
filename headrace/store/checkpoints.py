"""The engine's state at points in a station's history, and the spans that wait to be computed again."""

from dataclasses import dataclass

import msgspec

from headrace.engine import State
from headrace.readings.series import to_datetime, to_us
from headrace.store.database import Connection, one


@dataclass(frozen=True)
class Recomputation:
    start_us: int
    end_us: int
    live: bool  # caused by late readings of the live feed, so its news may still be worth a notification
    exact: bool = False  # named by a user, so it stops at its end even where its effects go on


def latest_state(connection: Connection, station: str, before_us: int | None = None) -> State:
    row = connection.execute(
        """SELECT state FROM store.checkpoints WHERE station = %s AND time < coalesce(%s, 'infinity'::timestamptz)
        ORDER BY time DESC LIMIT 1""",
        [station, None if before_us is None else to_datetime(before_us)],
        binary=True,
    ).fetchone()
    return msgspec.msgpack.decode(row["state"], type=State) if row else State()


def save_checkpoint(connection: Connection, station: str, state: State) -> None:
    connection.execute(
        "INSERT INTO store.checkpoints VALUES (%s, %s, %b)",
        [station, to_datetime(state.time_us), msgspec.msgpack.encode(state)],
    )


def delete_checkpoints(connection: Connection, station: str, after_us: int, until_us: int) -> None:
    connection.execute(
        "DELETE FROM store.checkpoints WHERE station = %s AND time > %s AND time <= %s",
        [station, to_datetime(after_us), to_datetime(until_us)],
    )


def first_checkpoint_us(connection: Connection, station: str, from_us: int) -> int | None:
    query = "SELECT min(time) AS time FROM store.checkpoints WHERE station = %s AND time >= %s"
    time = one(connection, query, [station, to_datetime(from_us)])["time"]
    return to_us(time) if time else None


def thin_checkpoints(connection: Connection, station: str) -> None:
    """Keep all of the last minute, then one in five minutes for two hours, one an hour for two days, and one a day."""
    connection.execute(
        """DELETE FROM store.checkpoints WHERE station = %(station)s AND time IN (
            SELECT time FROM (
                SELECT time, age, row_number() OVER (PARTITION BY date_bin(
                    CASE WHEN age < '2 hours' THEN interval '5 min' WHEN age < '2 days' THEN '1 hour' ELSE '1 day' END,
                    time, '2000-01-01Z') ORDER BY time) AS place
                FROM (SELECT time, max(time) OVER () - time AS age
                      FROM store.checkpoints WHERE station = %(station)s) AS aged
            ) AS placed WHERE place > 1 AND age > '1 min')""",
        {"station": station},
    )


def request_recomputation(connection: Connection, station: str, span: Recomputation) -> None:
    connection.execute(
        "INSERT INTO store.recomputations (station, start_time, end_time, live, exact) VALUES (%s, %s, %s, %s, %s)",
        [station, to_datetime(span.start_us), to_datetime(span.end_us), span.live, span.exact],
    )


def next_recomputation(connection: Connection, station: str) -> Recomputation | None:
    row = connection.execute(
        "SELECT * FROM store.recomputations WHERE station = %s ORDER BY start_time, end_time DESC LIMIT 1", [station]
    ).fetchone()
    if row is None:
        return None
    return Recomputation(to_us(row["start_time"]), to_us(row["end_time"]), row["live"], row["exact"])


def advance_recomputations(connection: Connection, station: str, done_until_us: int, *, settled: bool) -> None:
    """Move the spans past what is done. Unless the state has `settled` into its old course, they must go on."""
    done = {"station": station, "done": to_datetime(done_until_us), "next": to_datetime(done_until_us + 1)}
    connection.execute(
        "DELETE FROM store.recomputations WHERE station = %s AND end_time <= %s AND (exact OR %s)",
        [station, done["done"], settled],
    )
    connection.execute(
        """UPDATE store.recomputations SET start_time = %(next)s, end_time = greatest(end_time, %(next)s)
        WHERE station = %(station)s AND start_time <= %(done)s""",
        done,
    )


def finish_recomputations(connection: Connection, station: str) -> None:
    connection.execute("DELETE FROM store.recomputations WHERE station = %s", [station])


def stations_to_recompute(connection: Connection) -> list[str]:
    return [row["station"] for row in connection.execute("SELECT DISTINCT station FROM store.recomputations")]

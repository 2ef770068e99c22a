"""What operators see of alerts and do about them. Each action is a transaction, and a line in the audit trail."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, get_args

from psycopg.rows import DictRow

from headrace.errors import InputError
from headrace.plant.alert_settings import Severity
from headrace.plant.model import Asset
from headrace.store.alert_trail import note
from headrace.store.database import Connection

AlertState = Literal["unacknowledged", "acknowledged", "returned", "closed", "shelved", "out_of_service", "withdrawn"]
Category = Literal["machine", "instrument"]

MAX_COMMENT_LENGTH = 2000
LONGEST_SHELF = timedelta(days=90)


class NoSuchAlertError(InputError):
    def __init__(self, alert_id: int) -> None:
        super().__init__(f"There is no alert {alert_id}.")


@dataclass(frozen=True)
class AlertFilter:
    """What is left empty selects all, though `withdrawn` alerts only come when their state is asked for."""

    station: str | None = None
    asset: str | None = None
    rule: str | None = None
    category: Category | None = None
    severities: Sequence[Severity] = ()
    states: Sequence[AlertState] = ()
    start: datetime | None = None  # those that stood at some time from `start` to `end`
    end: datetime | None = None


def list_alerts(connection: Connection, wanted: AlertFilter, before_id: int | None, limit: int) -> list[DictRow]:
    """Rows of the view `alerts`, the latest stored first."""
    _check_names(wanted.station, wanted.asset, wanted.rule)
    states = list(wanted.states) or [state for state in get_args(AlertState) if state != "withdrawn"]
    return connection.execute(
        """SELECT * FROM store.alert_states WHERE state = ANY(%(states)s) AND severity = ANY(%(severities)s)
            AND (%(station)s::text IS NULL OR station = %(station)s) AND (%(asset)s::text IS NULL OR asset = %(asset)s)
            AND rule = coalesce(%(rule)s, rule) AND category = coalesce(%(category)s, category)
            AND raised_at <= coalesce(%(end)s::timestamptz, 'infinity')
            AND coalesce(cleared_at >= %(start)s::timestamptz, true)
            AND (%(before)s::bigint IS NULL OR id < %(before)s) ORDER BY id DESC LIMIT %(limit)s""",
        asdict(wanted)
        | {"states": states, "severities": list(wanted.severities or get_args(Severity))}
        | {"before": before_id, "limit": limit},
    ).fetchall()


def find_alert(connection: Connection, alert_id: int) -> DictRow:
    row = connection.execute("SELECT * FROM store.alert_states WHERE id = %s", [alert_id]).fetchone()
    if row is None:
        raise NoSuchAlertError(alert_id)
    return row


def alert_history(
    connection: Connection, *, alert_id: int | None = None, asset: str | None = None, from_id: int = 0, limit: int
) -> list[DictRow]:
    """Rows of the view `alert_history`, in the order in which they were recorded."""
    _check_names(asset)
    return connection.execute(
        """SELECT * FROM alert_history WHERE id >= %(from)s AND (%(alert)s::bigint IS NULL OR alert_id = %(alert)s)
            AND (%(asset)s::text IS NULL OR asset = %(asset)s) ORDER BY id LIMIT %(limit)s""",
        {"from": from_id, "alert": alert_id, "asset": asset, "limit": limit},
    ).fetchall()


def acknowledge(connection: Connection, alert_id: int, actor: str, comment: str = "") -> None:
    """Whoever is second changes nothing, but their comment is kept."""
    comment = _checked(comment)
    with connection.transaction():
        find_alert(connection, alert_id)
        first = connection.execute(
            """UPDATE store.alerts SET acknowledged_at = now(), acknowledged_by = %s
            WHERE id = %s AND acknowledged_at IS NULL""",
            [actor, alert_id],
        ).rowcount
        if first or comment:
            note(connection, alert_id, "acknowledged" if first else "commented", comment, actor=actor)


def add_comment(connection: Connection, alert_id: int, actor: str, comment: str) -> None:
    find_alert(connection, alert_id)
    if not _checked(comment):
        raise InputError("The comment is empty.")
    note(connection, alert_id, "commented", _checked(comment), actor=actor)


def shelve(connection: Connection, alert_id: int, until: datetime, actor: str, comment: str = "") -> None:
    """Quiet an alert until a time, and with it any that the same rule raises again about the same thing."""
    now = datetime.now(UTC)
    if not now < until <= now + LONGEST_SHELF:
        raise InputError(
            f"A shelf must end in the future, and within {LONGEST_SHELF.days} days. For longer, take the asset out of "
            "service or turn the rule off in the plant file."
        )
    comment = f"Until {until.astimezone(UTC):%Y-%m-%d %H:%M} UTC. {_checked(comment)}".strip()
    with connection.transaction():
        for shelved_id in _move_shelf(connection, alert_id, until):
            note(connection, shelved_id, "shelved", comment, actor=actor)


def unshelve(connection: Connection, alert_id: int, actor: str, comment: str = "") -> None:
    comment = _checked(comment)
    with connection.transaction():
        if find_alert(connection, alert_id)["shelved_until"] is None:
            raise InputError(f"Alert {alert_id} is not shelved.")
        for unshelved_id in _move_shelf(connection, alert_id, None):
            note(connection, unshelved_id, "unshelved", comment, actor=actor)


def take_out_of_service(connection: Connection, asset: Asset, actor: str, comment: str = "") -> None:
    with connection.transaction():
        connection.execute(
            """INSERT INTO store.out_of_service (asset, actor, comment) VALUES (%s, %s, %s)
            ON CONFLICT (asset) DO UPDATE SET actor = excluded.actor, comment = excluded.comment""",
            [asset.name, actor, _checked(comment)],
        )
        _note_service(connection, asset, "out_of_service", actor, comment)


def return_to_service(connection: Connection, asset: Asset, actor: str, comment: str = "") -> None:
    with connection.transaction():
        if not connection.execute("DELETE FROM store.out_of_service WHERE asset = %s", [asset.name]).rowcount:
            raise InputError(f"'{asset.name}' is not out of service.")
        _note_service(connection, asset, "in_service", actor, comment)


def list_out_of_service(connection: Connection) -> list[DictRow]:
    """With `asset`, `since`, `actor` and `comment`."""
    return connection.execute("SELECT * FROM store.out_of_service ORDER BY asset").fetchall()


def _move_shelf(connection: Connection, alert_id: int, until: datetime | None) -> list[int]:
    """Set the shelf of an alert's whole topic. Returns the alert, and any other of the topic that stands."""
    find_alert(connection, alert_id)
    rows = connection.execute(
        """UPDATE store.alerts AS a SET shelved_until = CASE
            WHEN a.cleared_at IS NULL THEN %(until)s::timestamptz ELSE coalesce(%(until)s::timestamptz, now()) END
        FROM store.alerts AS chosen WHERE chosen.id = %(id)s
            AND (a.station, a.rule, a.subject) = (chosen.station, chosen.rule, chosen.subject)
            AND a.asset IS NOT DISTINCT FROM chosen.asset
            AND (a.id = chosen.id OR a.cleared_at IS NULL OR a.shelved_until > now())
        RETURNING a.id, a.cleared_at""",
        {"id": alert_id, "until": until},
    )
    return [row["id"] for row in rows if row["id"] == alert_id or row["cleared_at"] is None]


def _note_service(connection: Connection, asset: Asset, event: str, actor: str, comment: str) -> None:
    """Once for the asset, and once for each alert whose state changes with it."""
    connection.execute(
        """INSERT INTO store.alert_events (alert_id, station, asset, time, event, actor, comment)
        SELECT id, %(station)s, %(asset)s, now(), %(event)s, %(actor)s, nullif(%(comment)s, '') FROM (
            SELECT NULL AS id UNION ALL SELECT id FROM store.alerts WHERE asset = %(asset)s AND cleared_at IS NULL
        ) AS affected""",
        {"station": asset.station, "asset": asset.name, "event": event, "actor": actor, "comment": _checked(comment)},
    )


def _checked(comment: str) -> str:
    if len(comment) > MAX_COMMENT_LENGTH:
        raise InputError(f"A comment may have {MAX_COMMENT_LENGTH:,} characters, and this has {len(comment):,}.")
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in comment):
        raise InputError("The comment holds a character that is not text.")
    return comment.strip()


def _check_names(*names: str | None) -> None:
    if any("\0" in name for name in names if name):
        raise InputError("A name holds a character that is not text.")

"""Keeping the stored alerts in step with what is found. The caller holds a transaction."""

from datetime import datetime, timedelta

import msgspec
from psycopg.rows import DictRow

from headrace.alerts.matching import SHIFT_US, match_alerts
from headrace.alerts.timing import Alert, final_forms
from headrace.engine import State
from headrace.plant.model import Plant, Station
from headrace.readings.series import to_datetime, to_us
from headrace.store.alert_trail import announce, note, rank
from headrace.store.checkpoints import first_checkpoint_us
from headrace.store.database import Connection, lock, one

_SAME_TOPIC = "station = %s AND asset IS NOT DISTINCT FROM %s AND rule = %s AND subject = %s"
# With a feed that is always a little late, the next readings may well bring a withdrawn alert back.
_WITHDRAWAL_GRACE = timedelta(minutes=2)


def record_alerts(connection: Connection, plant: Plant, alerts: list[Alert], *, notify: bool) -> None:
    """Store what a step at the end of a station's history raised, changed or cleared."""
    for alert in final_forms(alerts):
        row = connection.execute(
            f"""SELECT * FROM store.alerts WHERE {_SAME_TOPIC} AND by_engine
                AND (cleared_at IS NULL OR cleared_at > %s AND (withdrawn OR cleared_at > %s))
            ORDER BY withdrawn, cleared_at DESC NULLS FIRST LIMIT 1""",
            [*alert.topic, to_datetime(alert.raised_us - SHIFT_US), to_datetime(alert.raised_us)],
        ).fetchone()
        if row is None:
            _add_found(connection, plant, alert, notify=notify)
        elif row["withdrawn"]:
            _revise(connection, plant, row, alert, notify=notify)
        elif row["cleared_at"] is None:  # if not, a recomputation under way knows better
            same = msgspec.structs.replace(alert, raised_us=to_us(row["raised_at"]))
            _revise(connection, plant, row, same, notify=notify)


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
    """Bring the stored alerts in line with a span that was computed again, from state `before` to state `after`.

    An event keeps its row, and so all that people did about it, however its times shift. `notify` is set only where
    late live readings were replayed up to the end of the station's history.
    """
    start, end = to_datetime(before.time_us), to_datetime(after.time_us)
    stored = connection.execute(
        """SELECT * FROM store.alerts WHERE station = %s AND by_engine AND raised_at <= %s
            AND (cleared_at IS NULL OR cleared_at > %s AND (withdrawn OR cleared_at > %s)) ORDER BY id""",
        [station.name, end, to_datetime(before.time_us - SHIFT_US), start],
    )
    rows = {row["id"]: row for row in stored}
    found = final_forms([*before.alerts.open_alerts(), *alerts])
    if not rows and not found:
        return
    goes_on = first_checkpoint_us(connection, station.name, after.time_us + 1) is not None

    def outlasts_span(row: DictRow) -> bool:
        return goes_on and not row["withdrawn"] and (row["cleared_at"] is None or row["cleared_at"] > end)

    for alert, ids in match_alerts({key: _as_alert(row) for key, row in rows.items()}, found).items():
        if not ids:
            _add_found(connection, plant, alert, notify=notify)
            continue
        kept, *others = sorted((rows.pop(key) for key in ids), key=_claim_to_stay, reverse=True)
        if alert.cleared_us is None and (longer := next(filter(outlasts_span, (kept, *others)), None)):
            # How it went on is stored already. Should that change too, the next span will say so.
            alert = msgspec.structs.replace(_as_alert(longer), raised_us=alert.raised_us)
        for other in others:
            _absorb(connection, kept, other)
        _revise(connection, plant, kept, alert, notify=notify)
    for row in rows.values():
        if not row["withdrawn"] and not outlasts_span(row):
            _withdraw(connection, row, end, "Computed again, the readings no longer show this.", notify=notify)


def keep_alerts(
    connection: Connection, plant: Plant, station: str, rule: str, standing: list[Alert], *, notify: bool = True
) -> None:
    """For a rule outside the engine: these alerts stand at the station now, and any others of the rule are over.

    One that stands already keeps its time of raising, and takes the new wording.
    """
    lock(connection, f"alerts:{station}:{rule}")
    query = "SELECT *, now() FROM store.alerts WHERE station = %s AND rule = %s AND cleared_at IS NULL"
    rows = {_as_alert(row).topic: row for row in connection.execute(query, [station, rule])}
    for alert in standing:
        row = rows.pop(alert.topic, None)
        if row is None:
            _add(connection, plant, alert, by_engine=False, notify=notify)
        elif not row["by_engine"]:
            same = msgspec.structs.replace(alert, raised_us=to_us(row["raised_at"]))
            _revise(connection, plant, row, same, notify=notify)
    for row in rows.values():
        if not row["by_engine"]:
            over = msgspec.structs.replace(_as_alert(row), cleared_us=to_us(max(row["now"], row["raised_at"])))
            _revise(connection, plant, row, over, notify=notify)


def clear_alerts_of_removed_stations(connection: Connection, plant: Plant) -> None:
    query = "SELECT *, now() FROM store.alerts WHERE cleared_at IS NULL AND station <> ALL(%s) FOR NO KEY UPDATE"
    for row in connection.execute(query, [list(plant.stations)]).fetchall():
        over = msgspec.structs.replace(_as_alert(row), cleared_us=to_us(max(row["now"], row["raised_at"])))
        _revise(connection, plant, row, over, notify=True)


def load_alerts(connection: Connection, start: datetime, end: datetime, station: str | None = None) -> list[Alert]:
    """Those that stood at some time in the period, oldest first."""
    rows = connection.execute(
        """SELECT * FROM store.alerts WHERE NOT withdrawn AND station = coalesce(%s, station)
            AND raised_at <= %s AND (cleared_at IS NULL OR cleared_at >= %s) ORDER BY raised_at, id""",
        [station, end, start],
    )
    return [_as_alert(row) for row in rows]


def assets_out_of_service(connection: Connection) -> set[str]:
    return {row["asset"] for row in connection.execute("SELECT asset FROM store.out_of_service")}


def _as_alert(row: DictRow) -> Alert:
    times = {"raised_us": to_us(row["raised_at"]), "cleared_us": row["cleared_at"] and to_us(row["cleared_at"])}
    return msgspec.convert(row | times, Alert)


def _as_row(alert: Alert) -> DictRow:
    cleared_at = None if alert.cleared_us is None else to_datetime(alert.cleared_us)
    return msgspec.structs.asdict(alert) | {"raised_at": to_datetime(alert.raised_us), "cleared_at": cleared_at}


def _add_found(connection: Connection, plant: Plant, alert: Alert, *, notify: bool) -> None:
    """The engine learns of a silence only when readings come again: the clock has told of it, or it is no news."""
    if alert.is_silence:
        by_clock = connection.execute(
            f"""SELECT FROM store.alerts WHERE {_SAME_TOPIC} AND NOT by_engine AND (cleared_at IS NULL AND %s
                OR tstzrange(raised_at, cleared_at, '[]') && tstzrange(%s, %s, '[]'))""",
            [*alert.topic, notify, to_datetime(alert.raised_us), _as_row(alert)["cleared_at"]],
        )
        if by_clock.rowcount:
            return
        notify &= alert.cleared_us is None
    _add(connection, plant, alert, by_engine=True, notify=notify)


def _add(connection: Connection, plant: Plant, alert: Alert, *, by_engine: bool, notify: bool) -> None:
    """A shelf holds for the topic, so an alert that comes back is shelved from the start."""
    row = _as_row(alert)
    query = (
        f"SELECT max(shelved_until) AS shelved_until FROM store.alerts WHERE {_SAME_TOPIC} AND shelved_until > now()"
    )
    alert_id = one(
        connection,
        """INSERT INTO store.alerts
            (station, asset, rule, subject, severity, raised_at, cleared_at, message, action, by_engine, shelved_until)
        VALUES (%(station)s, %(asset)s, %(rule)s, %(subject)s, %(severity)s, %(raised_at)s, %(cleared_at)s,
            %(message)s, %(action)s, %(by_engine)s, %(shelved_until)s) RETURNING id""",
        row | {"by_engine": by_engine} | one(connection, query, alert.topic),
    )["id"]
    note(connection, alert_id, "raised", alert.message, time=row["raised_at"])
    if row["cleared_at"]:
        note(connection, alert_id, "cleared", time=row["cleared_at"])
    if notify:
        announce(connection, plant, alert_id)


def _revise(connection: Connection, plant: Plant, old: DictRow, alert: Alert, *, notify: bool) -> None:
    if alert == _as_alert(old) and not old["withdrawn"]:
        return
    new = _as_row(alert) | {"id": old["id"]}
    connection.execute(
        """UPDATE store.alerts SET severity = %(severity)s, raised_at = %(raised_at)s, cleared_at = %(cleared_at)s,
            message = %(message)s, action = %(action)s, withdrawn = false WHERE id = %(id)s""",
        new,
    )
    worsened = rank(alert.severity) > rank(old["severity"])
    cleared = new["cleared_at"] is not None and old["cleared_at"] is None
    moved = new["raised_at"] != old["raised_at"] or (new["cleared_at"] != old["cleared_at"] and not cleared)
    if moved or old["withdrawn"] or rank(alert.severity) < rank(old["severity"]):
        until = f"until {new['cleared_at']:%Y-%m-%d %H:%M:%S} UTC" if new["cleared_at"] else "UTC on"
        comment = f"Computed again: {alert.severity} from {new['raised_at']:%Y-%m-%d %H:%M:%S} {until}."
        note(connection, old["id"], "revised", comment)
    if worsened:
        note(connection, old["id"], "worsened", alert.message)
    if cleared:
        note(connection, old["id"], "cleared", time=new["cleared_at"])
    # An alert from history stays unannounced, unless it gets worse while people are watching.
    if notify and (worsened or old["announced_severity"]):
        announce(connection, plant, old["id"])


def _claim_to_stay(row: DictRow) -> tuple[bool, bool, bool, int]:
    """Of rows that turn out to be one event, the one that people know of goes on."""
    known = bool(row["announced_severity"] or row["acknowledged_at"] or row["shelved_until"])
    return known and row["cleared_at"] is None, known, not row["withdrawn"], -row["id"]


def _absorb(connection: Connection, kept: DictRow, other: DictRow) -> None:
    if other["withdrawn"]:
        return
    kept["announced_severity"] = max(kept["announced_severity"], other["announced_severity"], key=rank)
    connection.execute(
        """UPDATE store.alerts SET acknowledged_at = coalesce(acknowledged_at, %(acknowledged_at)s),
            acknowledged_by = coalesce(acknowledged_by, %(acknowledged_by)s),
            shelved_until = greatest(shelved_until, %(shelved_until)s), announced_severity = %(announced)s
        WHERE id = %(kept)s""",
        other | {"kept": kept["id"], "announced": kept["announced_severity"]},
    )
    connection.execute(
        "UPDATE store.alert_events SET alert_id = %s WHERE alert_id = %s AND actor IS NOT NULL",
        [kept["id"], other["id"]],
    )
    reason = f"Computed again, this is a part of alert {kept['id']}."
    _withdraw(connection, other, other["raised_at"], reason, notify=False)


def _withdraw(connection: Connection, row: DictRow, end: datetime, reason: str, *, notify: bool) -> None:
    connection.execute(
        """UPDATE store.alerts SET withdrawn = true, cleared_at = coalesce(cleared_at, %s),
            announce_at = CASE WHEN %s THEN now() + %s END WHERE id = %s""",
        [end, notify, _WITHDRAWAL_GRACE, row["id"]],
    )
    note(connection, row["id"], "withdrawn", reason)

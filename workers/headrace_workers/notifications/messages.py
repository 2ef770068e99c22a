"""What a notification says: plain text for people, and a JSON document for programs."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import quote

from headrace.plant.alert_settings import SEVERITIES
from headrace.plant.model import Plant
from headrace.store.deliveries import Notification

_DIGEST_LINES = 25
_HEADINGS = {
    "raised": "{Severity}",
    "worsened": "Now {severity}",
    "escalated": "Unacknowledged {severity}",
    "cleared": "Cleared",
}

StoredAlert = dict[str, Any]


@dataclass(frozen=True)
class Message:
    title: str
    text: str  # what matters most comes first, since an SMS is cut short
    footer: str  # the links and the event id, which hold nothing that a user wrote
    tone: str  # a severity, or "cleared"


def message_of(notification: Notification, plant: Plant, public_url: str) -> Message:
    console = _console(public_url)
    event_line = f"Event {notification.event_id}"
    if notification.event == "report":
        day = notification.created_at.astimezone(plant.timezone).date()
        text = f"Attached: {', '.join(notification.files)}."
        return Message(f"Maintenance report, {plant.name}, {day}", text, f"{console}/\n{event_line}", "notice")
    if notification.event == "test":
        text = "This channel works. Nothing is wrong at the plant."
        return Message(f"Test message, {plant.name}", text, f"{console}/\n{event_line}", "notice")
    if notification.event == "digest":
        return _digest(notification.alerts, plant, f"{console}/alerts\n{event_line}")

    (alert,) = notification.alerts
    heading = _HEADINGS[notification.event].format(severity=alert["severity"], Severity=alert["severity"].title())
    links = _links(alert, public_url)
    footer = [f"Asset: {links['asset_url']}"] if links["asset_url"] else []
    footer += [f"Alert: {links['url']}", event_line]
    since = f"{plant.name}, raised {_local(alert['raised_at'], plant)}"
    if notification.event == "cleared":
        until = f", cleared {_local(alert['cleared_at'], plant)}" if alert["cleared_at"] else ""
        text, tone = f"No longer so: {alert['message']}\n{since}{until}.", "cleared"
    else:
        text, tone = f"{alert['message']}\n{alert['action']}\n{since}.", alert["severity"]
    return Message(f"{heading}: {_subject(alert)}", text, "\n".join(footer), tone)


def document_of(notification: Notification, plant: Plant, public_url: str) -> dict[str, Any]:
    """The same on every attempt."""
    alerts = [alert | _links(alert, public_url) for alert in notification.alerts]
    return {
        "id": str(notification.event_id),
        "event": notification.event,
        "time": notification.created_at.isoformat().replace("+00:00", "Z"),
        "plant": plant.name,
        "alert": alerts[0] if alerts else None,
    }


def _digest(events: list[StoredAlert], plant: Plant, footer: str) -> Message:
    """Each alert once, as it was last: the open ones first, and the worst of those first."""
    latest = {alert["id"]: alert for alert in events}.values()
    order = [*reversed(SEVERITIES), "cleared"]
    alerts = sorted(latest, key=lambda alert: order.index(_standing(alert)))
    lines = [f"{_standing(alert).title()}: {_subject(alert)}. {alert['message']}" for alert in alerts[:_DIGEST_LINES]]
    if len(alerts) > _DIGEST_LINES:
        lines.append(f"And {len(alerts) - _DIGEST_LINES} more.")
    counts = ", ".join(f"{count} {standing}" for standing, count in Counter(map(_standing, alerts)).items())
    return Message(f"Alert flood, {plant.name}: {counts}", "\n".join(lines), footer, _standing(alerts[0]))


def _standing(alert: StoredAlert) -> str:
    return "cleared" if alert["cleared_at"] else str(alert["severity"])


def _subject(alert: StoredAlert) -> str:
    place = f"{alert['asset']} at {alert['station']}" if alert["asset"] else alert["station"]
    return f"{place}, {alert['rule']}"


def _console(public_url: str) -> str:
    return f"{public_url.rstrip('/')}/console"


def _links(alert: StoredAlert, public_url: str) -> dict[str, str | None]:
    console = _console(public_url)
    return {
        "url": f"{console}/alerts/{alert['id']}",
        "asset_url": alert["asset"] and f"{console}/assets/{quote(alert['asset'], safe='')}",
    }


def _local(time: str, plant: Plant) -> str:
    return f"{datetime.fromisoformat(time).astimezone(plant.timezone):%Y-%m-%d %H:%M %Z}"

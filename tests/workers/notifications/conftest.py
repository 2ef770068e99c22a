from dataclasses import dataclass
from textwrap import dedent, indent

import pytest

from headrace.alerts.timing import Alert
from headrace.plant.model import Plant
from headrace.store import deliveries
from headrace.store.alerts import record_alerts
from headrace.store.database import Connection
from headrace_workers.tasks.notifying import deliver, dispatch_notifications
from tests.support.plants import ONE_PUMP, START_US, plant_of
from tests.support.receivers import MAIL_PASSWORD, MailServer, WebReceiver

CHANNELS = {
    "mail": "{url: 'mailto://ops:${MAIL_PASSWORD}@127.0.0.1:${MAIL_PORT}?from=hr@example.com&to=ops@example.com'}",
    "boss": "{url: 'mailto://127.0.0.1:${MAIL_PORT}?from=headrace@example.com&to=boss@example.com'}",
    "hook": "{webhook: '${HOOK_URL}', secret: '${HOOK_SIGNING}'}",
}


@pytest.fixture
def smtp(monkeypatch):
    server = MailServer()
    monkeypatch.setenv("MAIL_PORT", str(server.port))
    monkeypatch.setenv("MAIL_PASSWORD", MAIL_PASSWORD)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def web(monkeypatch):
    receiver = WebReceiver()
    monkeypatch.setenv("HOOK_URL", f"http://127.0.0.1:{receiver.port}/in/t0kenInThePath")
    monkeypatch.setenv("HOOK_SIGNING", "signing-key")
    receiver.start()
    yield receiver
    receiver.stop()


@pytest.fixture(autouse=True)
def public_url(monkeypatch):
    monkeypatch.setenv("HEADRACE_PUBLIC_URL", "https://headrace.example/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def plant_text():
    """A plant with these lines under `notifications`, and those of CHANNELS that they name."""

    def text_with(lines, **channels):
        channels = {name: entry for name, entry in CHANNELS.items() if name in lines} | channels
        listed = "".join(f"    {name}: {entry}\n" for name, entry in channels.items())
        other = "  booster: {assets: {p2: {kind: pump}}}\n"
        return f"name: Example Water{ONE_PUMP}{other}notifications:\n  channels:\n{listed}{indent(dedent(lines), '  ')}"

    return text_with


@dataclass
class Site:
    connection: Connection
    plant: Plant
    client: object

    def alert(self, rule="npsh_margin", severity="warning", *, station="intake", asset="p1", cleared=False):
        """Raise, worsen or clear an alert, as the live path does."""
        cleared_us = START_US + 3600_000_000 if cleared else None
        alert = Alert(station, asset, rule, "", severity, START_US, cleared_us, "It is 2.1 m.", "Check the screen.")
        with self.connection.transaction():
            record_alerts(self.connection, self.plant, [alert], notify=True)

    def send(self, after="0 s"):
        """One round of the worker, as if this much time had passed."""
        self.connection.execute(
            "UPDATE store.outbox SET due_at = due_at - %s::interval, created_at = created_at - %s::interval",
            [after, after],
        )
        self.connection.execute("UPDATE store.escalations SET due_at = due_at - %s::interval", [after])
        dispatch_notifications()
        for channel in deliveries.due_channels(self.connection):
            deliver(channel)

    def listed(self, **parameters):
        return self.client.get("/api/v1/notifications", params=parameters).json()["items"][::-1]


@pytest.fixture
def site_with(serve, connection, plant_text):
    def start(lines, **channels):
        plant = plant_of(plant_text(lines, **channels))
        return Site(connection, plant, serve(plant))

    return start

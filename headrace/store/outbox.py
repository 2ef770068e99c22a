"""The outbox: notifications are written with the alert that causes them, and sent afterwards."""

from typing import Literal

from headrace.plant.model import Plant
from headrace.store.database import Connection

AlertEvent = Literal["raised", "worsened", "cleared"]


def enqueue(connection: Connection, plant: Plant, alert_id: int, event: AlertEvent) -> None:
    """Write a notification for each channel that the alert, as it is stored now, is routed to."""

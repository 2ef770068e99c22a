"""From the outbox to the channels.

A notification is sent inside the transaction that marks it sent, under its channel's lock. A worker that dies frees the
lock and leaves it waiting, so it arrives at least once, and always with the same event id.
"""

import logging
import time

from headrace.plant.model import Plant
from headrace.store import deliveries, outbox, pipeline
from headrace.store.database import Connection, try_lock
from headrace.store.deliveries import Notification
from headrace.store.plants import current_plant
from headrace_workers import servers
from headrace_workers.celery_app import app, every
from headrace_workers.notifications.sending import attempt

_DELIVER_TASK = "headrace.deliver"
_TURN_S = 10  # then the channel queues again
_THREADS_FOR_RETRIES = 4  # of a worker's eight, so that channels that hang leave some for those that work
_FAILURES_BEFORE_OVERTAKING = 3

logger = logging.getLogger(__name__)


@every(2, "notify")
def dispatch_notifications() -> None:
    with servers.database().connection() as connection:
        plant = current_plant(connection)
        with connection.transaction():
            if try_lock(connection, "dispatch"):
                outbox.enqueue_escalations(connection, plant)
                outbox.enqueue_digests(connection, plant)
        for channel in deliveries.due_channels(connection):
            app.send_task(_DELIVER_TASK, [channel], queue="notify", expires=_TURN_S)
        pipeline.beat(connection, "notify")


@app.task(name=_DELIVER_TASK)
def deliver(channel: str) -> None:
    """Send what waits for a channel, oldest first, until something fails."""
    deadline = time.monotonic() + _TURN_S
    with servers.database().connection() as connection:
        plant = current_plant(connection)
        if channel not in plant.entry.notifications.channels:
            deliveries.abandon_channel(connection, channel)
            return
        failed = _send_in_turn(connection, plant, channel, deadline, overtaking=False)
        # The receiver may be refusing that one alone, such as a report that is too large, and take the rest.
        if failed and failed.attempts + 1 >= _FAILURES_BEFORE_OVERTAKING:
            _send_in_turn(connection, plant, channel, deadline, overtaking=True)


def _send_in_turn(
    connection: Connection, plant: Plant, channel: str, deadline: float, *, overtaking: bool
) -> Notification | None:
    """Returns the notification that failed, if one did."""
    choose = deliveries.next_overtaker if overtaking else deliveries.oldest_if_due
    while True:
        with connection.transaction():
            notification = choose(connection, channel) if try_lock(connection, f"channel:{channel}") else None
            if notification is None or ((overtaking or notification.attempts) and not _may_retry(connection)):
                return None
            if error := attempt(plant, plant.entry.notifications.channels[channel], notification):
                logger.warning("Could not send event %s to %s: %s", notification.event_id, channel, error)
                deliveries.record_failure(connection, channel, notification, error)
                return notification
            deliveries.record_success(connection, channel, notification)
        if time.monotonic() > deadline:
            return None


def _may_retry(connection: Connection) -> bool:
    return any(try_lock(connection, f"retry:{thread}") for thread in range(_THREADS_FOR_RETRIES))

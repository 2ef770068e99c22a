"""Sending one notification to one channel. Secrets are read from the environment here, and nowhere earlier."""

import logging
import re
from urllib.parse import quote

from headrace.errors import InputError
from headrace.plant.model import Plant
from headrace.plant.notification_settings import Channel
from headrace.plant.section import expand_secrets
from headrace.redaction import keep_secret, redact
from headrace.store.deliveries import Notification
from headrace_workers.notifications.failure import DeliveryError
from headrace_workers.notifications.messages import document_of, message_of
from headrace_workers.settings import read_settings

_PASSWORD_REFERENCE = re.compile(r"(?<=:)\$\{\w+\}(?=@)|(?<=[?&]pass=)\$\{\w+\}")
_LONGEST_ERROR = 500

logger = logging.getLogger(__name__)


def attempt(plant: Plant, channel: Channel, notification: Notification) -> str | None:
    """Returns what went wrong, fit to be stored and shown, or None if the receiver took it."""
    try:
        _send(plant, channel, notification)
    except (DeliveryError, InputError) as error:
        return describe(str(error))
    except Exception as error:  # a fault in one service's code must back off and show like any other failure
        logger.exception("Sending failed unexpectedly")
        return describe(repr(error))
    return None


def describe(error: str) -> str:
    return "".join(character if character.isprintable() else " " for character in redact(error))[:_LONGEST_ERROR]


def _send(plant: Plant, channel: Channel, notification: Notification) -> None:
    public_url = read_settings().public_url
    if channel.url:
        from headrace_workers.notifications.apprise_services import send_message

        send_message(_expand(channel.url), message_of(notification, plant, public_url), notification)
    elif channel.webhook and channel.secret:
        from headrace_workers.notifications.webhook import post_webhook

        secret = keep_secret(expand_secrets(channel.secret))
        post_webhook(_expand(channel.webhook), secret, document_of(notification, plant, public_url))


def _expand(url: str) -> str:
    """A password is set as it is typed, so it is percent-encoded here."""
    encoded = _PASSWORD_REFERENCE.sub(lambda match: quote(keep_secret(expand_secrets(match[0])), safe=""), url)
    return keep_secret(expand_secrets(encoded).strip())

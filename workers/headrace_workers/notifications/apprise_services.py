"""Mail, chat, SMS and pagers, through Apprise."""

import hashlib
import logging
import mimetypes
import re
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from apprise.attachment.memory import AttachMemory
from apprise.conversion import text_to_markdown

from headrace.errors import InputError
from headrace.store.deliveries import Notification
from headrace_workers.notifications.failure import DeliveryError
from headrace_workers.notifications.messages import Message

_TYPES = {
    "notice": NotifyType.INFO,
    "warning": NotifyType.WARNING,
    "critical": NotifyType.FAILURE,
    "cleared": NotifyType.SUCCESS,
}
_ZERO_WIDTH_SPACE = "\u200b"
_ENCODED_WORD = re.compile(r"=(?=\?)")  # a mail reader would decode it in a subject
_MENTION_OR_LINK = re.compile(r"@(?=\w)|<(?=[\w!@#/])|\](?=\()")
_RENDER_TEXT_AS_MARKDOWN = ("Discord", "Mattermost", "Zulip")  # for the others that do, Apprise escapes it
_SOCKET_CAUSE = re.compile(r"Socket Exception: .*?(\[(?:Errno|SSL)[^\]]*\][^'\"()]*|timed out|\(\d{3}, b.*\))")

# Apprise logs addresses and payloads, and the cause of a failure only as debug. We read its log, and pass on the cause.
logging.getLogger("apprise").propagate = False
logging.getLogger("apprise").setLevel(logging.DEBUG)


def send_message(url: str, message: Message, notification: Notification) -> None:
    # With a timeout of its own, Apprise sends from one small pool, which hanging services would fill for all.
    # Its socket timeouts still hold.
    asset = AppriseAsset(app_id="Headrace", app_desc="Headrace", async_mode=False, service_timeout=0)
    service = Apprise.instantiate(url, asset)
    if service is None:
        raise InputError("Apprise cannot use this `url`. Check its scheme and its parts against Apprise's manual.")
    if notification.files and not service.attachment_support:
        raise InputError(f"{service.service_name} takes no files. Send reports to a mail channel.")
    _skip_those_reached(service, notification.reached)
    if service.service_name == "Pager Duty":
        _tie_to_incident(service, notification)

    sender = Apprise(asset=asset)
    sender.add(service)
    files = [
        AttachMemory(content, name, mimetypes.guess_type(name)[0])  # type: ignore[no-untyped-call]
        for name, content in notification.files.items()
    ]
    with sender.notify(
        f"{_as_text(message.text, service)}\n\n{message.footer}",
        _as_text(message.title, service),
        _TYPES[message.tone],
        NotifyFormat.TEXT,
        attach=files or None,
        log_level=logging.DEBUG,
    ) as result:
        if not result:
            causes = dict.fromkeys(filter(None, (_cause(entry.level, entry.message) for entry in result.logs())))
            raise DeliveryError("; ".join(causes) or f"{service.service_name} did not take the message.")


def _as_text(text: str, service: Any) -> str:
    """Names must not mention people, make links or be decoded. An unseen character breaks those sequences."""
    if service.service_name == "E-Mail":
        return _ENCODED_WORD.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", text)
    text = _MENTION_OR_LINK.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", text)
    unescaped = service.resolve_format(NotifyFormat.TEXT) == NotifyFormat.TEXT
    if unescaped and service.service_name in _RENDER_TEXT_AS_MARKDOWN:
        text = text_to_markdown(text)  # type: ignore[no-untyped-call]
    return text


def _skip_those_reached(service: Any, reached: set[str]) -> None:
    """Else one mistyped recipient would have the others sent the message again at every retry.

    Apprise's services ask and tell through these two methods, but Apprise remembers only within one call.
    """

    def digest(recipient: object) -> str:
        return hashlib.sha256(repr(recipient).encode()).hexdigest()

    if service.overflow_mode != "split":  # where a recipient may have only some of the pieces
        before = set(reached)
        service.is_delivered = lambda key, per_message=False: digest(key) in before
        service.mark_delivered = lambda key, per_message=False: reached.add(digest(key))


def _tie_to_incident(service: Any, notification: Notification) -> None:
    """One alert is one incident, which its clearing resolves."""
    about_one_alert = len(notification.alerts) == 1 and notification.event != "digest"
    alert = notification.alerts[0] if about_one_alert else None
    service.dedup = f"headrace-{alert['id']}-{alert['station']}" if alert else str(notification.event_id)
    service.action = "map"


def _cause(level: str, logged: str) -> str | None:
    if level in ("WARNING", "ERROR", "CRITICAL"):
        return logged.rstrip(".")
    match = _SOCKET_CAUSE.match(logged)
    return match[1].strip() if match else None

"""What all protocols share: sessions that are tried again with backoff, and the state that they report."""

import logging
import random
import time
from abc import ABC, abstractmethod
from pathlib import Path
from threading import Event
from urllib.parse import urlsplit

from headrace.errors import InputError
from headrace.plant.section import expand_secrets
from headrace.redaction import keep_secret
from headrace_workers.connectors.feed import Feed

FIRST_RETRY_S = 0.5
LONGEST_RETRY_S = 30.0
_STABLE_AFTER_S = 30.0

logger = logging.getLogger(__name__)


class Link(ABC):
    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.stopping = Event()
        self.connected = False
        self.failure = "Connecting."
        self.faults: dict[str, str] = {}  # of a working link, by the tag or device at fault

    @abstractmethod
    def run_session(self) -> None:
        """Connect and read until `stopping` is set. Raises when the link fails."""

    @abstractmethod
    def mark_lost(self) -> None:
        """Record that the values which came over this link are no longer known."""

    def note_connected(self) -> None:
        if not self.connected:
            logger.info("Connector %s is connected", self.feed.name)
        self.connected, self.failure = True, ""

    def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self.stopping.is_set():
            began_s = time.monotonic()
            try:
                self.run_session()
            except Exception as error:  # each library has errors of its own, and none may end the connector
                if self.connected and time.monotonic() - began_s > _STABLE_AFTER_S:
                    retry_s = FIRST_RETRY_S
                self.mark_lost()
                self._note_failure(error)
                self.stopping.wait(retry_s * random.uniform(0.75, 1))
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _note_failure(self, error: Exception) -> None:
        failure = str(error) or ("No answer in time." if isinstance(error, TimeoutError) else type(error).__name__)
        if failure != self.failure:
            logger.warning("Connector %s is disconnected: %s", self.feed.name, failure)
        self.connected, self.failure, self.faults = False, failure, {}


def host_and_port(url: str, default_port: int) -> tuple[str, int]:
    parts = urlsplit(url)
    assert parts.hostname is not None
    return parts.hostname, parts.port or default_port


def password(secret: str | None) -> str | None:
    return secret and keep_secret(expand_secrets(secret))


def key_path(secret: str) -> Path:
    """The file that a variable names. The error leaves its value out, in case that is the key itself."""
    path = Path(expand_secrets(secret))
    try:
        path.open("rb").close()
    except OSError:
        raise InputError(f"{secret} must hold the path of a private key that Headrace can read.") from None
    return path

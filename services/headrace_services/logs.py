"""Logging for the service's processes: a JSON object a line, or text on a terminal, and no secrets in either."""

import json
import logging
import sys
import threading
from datetime import UTC, datetime

from celery.signals import setup_logging

from headrace.redaction import redact

logger = logging.getLogger(__name__)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": redact(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = redact(self.formatException(record.exc_info))
        return json.dumps(entry)


class _TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Indented and printable, so that text from outside can neither pass for an entry nor steer the terminal.
        lines = redact(super().format(record)).split("\n")
        return "\n    ".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def configure_logging() -> None:
    handler = logging.StreamHandler()
    as_text = _TextFormatter("%(asctime)s %(levelname)s %(name)s %(message)s")
    handler.setFormatter(as_text if sys.stderr.isatty() else _JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for package in ("headrace", "headrace_workers", "headrace_services"):
        logging.getLogger(package).setLevel(logging.INFO)
    setup_logging.connect(lambda **_: None, weak=False)  # any receiver keeps Celery from configuring its own

    # These three would write to stderr by themselves, unredacted.
    logging.captureWarnings(True)
    sys.excepthook = lambda _kind, error, _traceback: logger.critical("The process failed", exc_info=error)
    threading.excepthook = lambda failure: logger.error("A thread failed", exc_info=failure.exc_value)

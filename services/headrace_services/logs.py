"""Logging for the service's processes."""

import logging

from celery.signals import setup_logging


def configure_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(name)s %(message)s")
    for package in ("headrace", "headrace_workers", "headrace_services"):
        logging.getLogger(package).setLevel(logging.INFO)
    setup_logging.connect(lambda **_: None, weak=False)  # any receiver keeps Celery from configuring its own

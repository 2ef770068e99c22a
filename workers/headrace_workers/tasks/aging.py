"""Keeping the aging assessments fresh."""

import logging
import time

from headrace.store.aging import stations_due
from headrace.store.plants import current_plant
from headrace_workers import servers
from headrace_workers.celery_app import every

_BUDGET_S = 15  # the queue has other work
_log = logging.getLogger(__name__)


@every(20, "background")
def assess_aging() -> None:
    with servers.database().connection() as connection:
        deadline = time.monotonic() + _BUDGET_S
        for station in stations_due(connection, current_plant(connection)):
            from headrace_workers.aging import refresh_aging

            try:
                refresh_aging(connection, station)
            except Exception:
                _log.exception("Aging of station %s could not be assessed", station)  # the others still can be
            if time.monotonic() > deadline:
                break

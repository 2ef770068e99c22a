"""Ending a worker that is up but takes no tasks, as can happen after Redis restarts, so that it is started anew."""

import logging
import os
import threading
import time

from celery.signals import task_postrun, task_prerun, task_revoked
from redis import RedisError

from headrace_workers import servers
from headrace_workers.celery_app import BROKER_PREFIX

_LOOK_EVERY_S = 5
_LOOKS_IN_VAIN = 5

logger = logging.getLogger(__name__)


class Watchdog:
    def __init__(self, queues: list[str]) -> None:
        self._queues = queues
        self._running: set[str] = set()
        self._looks_in_vain = 0
        task_prerun.connect(self._began)
        task_postrun.connect(self._ended)
        task_revoked.connect(self._ended)

    def _began(self, task_id: str, **_: object) -> None:
        self._running.add(task_id)

    def _ended(self, task_id: str = "", **_: object) -> None:
        self._running.discard(task_id)
        self._looks_in_vain = 0

    def is_stuck(self) -> bool:
        """True once tasks have waited through several looks in a row while this worker did nothing."""
        try:
            waiting = any(servers.redis().llen(BROKER_PREFIX + queue) for queue in self._queues)
        except RedisError:
            waiting = False
        self._looks_in_vain = self._looks_in_vain + 1 if waiting and not self._running else 0
        return self._looks_in_vain >= _LOOKS_IN_VAIN

    def start(self) -> None:
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def _watch(self) -> None:
        while not self.is_stuck():
            time.sleep(_LOOK_EVERY_S)
        logger.error("Tasks are waiting but this worker takes none; ending it so that it is started again")
        os._exit(1)

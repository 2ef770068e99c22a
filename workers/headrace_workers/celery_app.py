"""The Celery application. Tasks are idempotent and find their work in the database: a lost one costs only time."""

import logging
import os
import pkgutil
from collections.abc import Callable
from typing import Any, Literal

from celery import Celery, Task
from psycopg import OperationalError
from redis import RedisError

from headrace.store.schema import NotReadyError
from headrace_workers import tasks

# Slow work and slow receivers have queues of their own, so that neither holds up the readings.
Queue = Literal["live", "background", "notify"]
BROKER_PREFIX = "headrace:celery:"

logger = logging.getLogger(__name__)


class _PatientTask(Task):  # type: ignore[type-arg]
    """A server that is away is no fault in the code: it gets one line in the log, and the task comes round again."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.run(*args, **kwargs)
        except (OperationalError, RedisError, NotReadyError) as error:
            if self.request.called_directly:
                raise
            logger.warning("%s must wait: %s", self.name, error)
            return None


app = Celery(
    "headrace",
    task_cls=_PatientTask,
    broker=os.environ.get("HEADRACE_REDIS_URL"),
    include=[module.name for module in pkgutil.iter_modules(tasks.__path__, f"{tasks.__name__}.")],
)
app.conf.update(
    task_ignore_result=True,
    task_publish_retry=False,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={"global_keyprefix": BROKER_PREFIX, "socket_connect_timeout": 2},
    beat_scheduler="celery.beat:Scheduler",  # keeps no file; what is due is decided from the database
    beat_schedule={},
)


def every(interval_s: float, queue: Queue) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Make a function a task that the scheduler sends at an interval. One that is still waiting by then is dropped."""

    def register(function: Callable[[], None]) -> Callable[[], None]:
        name = f"headrace.{function.__name__}"
        app.task(name=name)(function)
        options = {"queue": queue, "expires": max(interval_s, 10)}
        app.conf.beat_schedule[name] = {"task": name, "schedule": interval_s, "options": options}
        return function

    return register

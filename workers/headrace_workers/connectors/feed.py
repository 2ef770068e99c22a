"""A connector's way in: it checks readings, and buffers them until Redis has them."""

import logging
import time
from collections import Counter, deque
from datetime import UTC, datetime
from threading import Event, Lock
from typing import Any, NotRequired, TypedDict

from redis import RedisError

from headrace.plant.model import Plant
from headrace.readings.payloads import Reading, Refusal, parse_readings
from headrace_workers.intake import accept, note_refusals
from headrace_workers.stream import BacklogFullError

MAX_BUFFERED = 200_000
_READINGS_PER_BATCH = 10_000
LINGER_S = 0.25  # readings of one instant that come one by one should reach the engine together
RETRY_S = 1.0
_REFUSALS_EVERY_S = 10.0
_MAX_KINDS_OF_REFUSAL = 1000
_MAX_UNKNOWN_TAGS = 10_000
_DROPPED = Refusal(0, None, "dropped: the connector's buffer was full")

logger = logging.getLogger(__name__)


class Sample(TypedDict):
    """A reading as a protocol gives it, not yet checked."""

    tag: str
    time: Any
    value: Any
    quality: NotRequired[Any]


class Feed:
    """One thread adds readings while another, in `keep_flushing`, hands them to Redis."""

    def __init__(self, name: str, plant: Plant, max_backlog: int) -> None:
        self.name = name
        self.plant = plant
        self.added = 0
        self.stored = 0
        self.dropped = 0
        self.last_reading_at: datetime | None = None
        self.obstacle = ""  # why readings are waiting
        self.faults: dict[str, str] = {}  # why a tag's latest sample was refused
        self.hurry = Event()
        self._max_backlog = max_backlog
        self._buffer: deque[Reading] = deque()
        self._refusals: Counter[Refusal] = Counter()
        self._refusals_due_s = 0.0
        self._unknown_tags: set[str] = set()
        self._lock = Lock()
        self._flushing = Lock()

    @property
    def buffered(self) -> int:
        return self.added - self.stored - self.dropped

    def take(self, samples: list[Sample]) -> list[Reading]:
        """Add the samples that pass the checks, and return them.

        Text in place of a value is counted as refused, and also kept as a bad reading: the last value no longer holds.
        """
        plant = self.plant
        samples = [sample for sample in samples if sample["tag"] in plant.tags or self._is_news(sample["tag"])]
        readings, refusals = parse_readings(samples, plant.tags, plant.timezone)
        if self.faults:
            for reading in readings:
                self.faults.pop(reading.tag, None)
        self.faults |= {refusal.tag: refusal.reason for refusal in refusals if refusal.tag in plant.tags}
        as_bad = [{**samples[refusal.position], "quality": "bad"} for refusal in refusals]
        readings += parse_readings(as_bad, plant.tags, plant.timezone)[0]
        for refusal in refusals:
            self.refuse(refusal.tag, refusal.reason)
        if any(reading.good for reading in readings):
            self.last_reading_at = datetime.now(UTC)
        self.add(readings)
        return readings

    def add(self, readings: list[Reading]) -> None:
        with self._lock:
            self.added += len(readings)
            self._buffer.extend(readings)
            self._drop_oldest()

    def refuse(self, tag: str | None, reason: str) -> None:
        refusal = Refusal(0, tag, reason)
        with self._lock:
            if refusal not in self._refusals and len(self._refusals) >= _MAX_KINDS_OF_REFUSAL:
                refusal = Refusal(0, None, "other reasons")
            self._refusals[refusal] += 1

    def keep_flushing(self, until: Event) -> None:
        while not until.is_set():
            self.hurry.wait(LINGER_S)
            self.hurry.clear()
            if not self.flush():
                until.wait(RETRY_S)
        self._refusals_due_s = 0.0
        if not self.flush() and self.buffered:
            logger.error("Connector %s stops with %d readings not stored", self.name, self.buffered)

    def flush(self) -> bool:
        """Whether Redis took all that was waiting."""
        with self._flushing:
            try:
                while self._store_batch():
                    pass
                self._note_refusals()
            except (RedisError, BacklogFullError) as error:
                if not self.obstacle:
                    logger.warning("Connector %s is buffering readings: %s", self.name, error)
                self.obstacle = "Redis is not answering." if isinstance(error, RedisError) else str(error)
                return False
            if self.obstacle:
                logger.info("Connector %s is storing readings again; %d dropped so far", self.name, self.dropped)
            self.obstacle = ""
            return True

    def _is_news(self, unknown_tag: str) -> bool:
        """A wildcard may bring others' tags without end, so each is refused once."""
        if unknown_tag[:200] in self._unknown_tags or len(self._unknown_tags) >= _MAX_UNKNOWN_TAGS:
            return False
        self._unknown_tags.add(unknown_tag[:200])
        return True

    def _drop_oldest(self) -> None:
        while len(self._buffer) > MAX_BUFFERED:
            self._buffer.popleft()
            self.dropped += 1
            self._refusals[_DROPPED] += 1

    def _store_batch(self) -> bool:
        """Whether the batch was full, so that more may be waiting."""
        with self._lock:
            batch = [self._buffer.popleft() for _ in range(min(len(self._buffer), _READINGS_PER_BATCH))]
        plant = self.plant  # which may have lost a tag since the reading was checked
        try:
            accept(plant, [reading for reading in batch if reading.tag in plant.tags], self._max_backlog)
        except (RedisError, BacklogFullError):
            with self._lock:
                self._buffer.extendleft(reversed(batch))
                self._drop_oldest()
            raise
        self.stored += len(batch)
        return len(batch) == _READINGS_PER_BATCH

    def _note_refusals(self) -> None:
        if not self._refusals or time.monotonic() < self._refusals_due_s:
            return
        with self._lock:
            noted = self._refusals.copy()
        note_refusals(f"connector {self.name}", noted.elements())
        with self._lock:
            self._refusals -= noted
        self._refusals_due_s = time.monotonic() + _REFUSALS_EVERY_S

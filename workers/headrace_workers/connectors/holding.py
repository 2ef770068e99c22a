"""Values that are reported only on change: repeated while their source is alive, and marked bad when it dies.

The engine sees readings alone, so what a connector knows of its link must reach it as readings.
"""

import math
import time
from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from headrace.plant.model import Plant
from headrace.readings.payloads import EARLIEST_US, FUTURE_TOLERANCE, Reading
from headrace.readings.series import US_PER_S
from headrace_workers.connectors.feed import Feed

_LONGEST_PERIOD_S = 60.0
_REPEATS_PER_MAX_AGE = 3
_FIRST_REPEAT_S = 2.0  # for a value that is old when first heard of
_CORRECTABLE_REPEATS = 30


@dataclass
class _Held:
    reading: Reading
    due_s: float
    repeats_us: deque[int] = field(default_factory=lambda: deque(maxlen=_CORRECTABLE_REPEATS))


@lru_cache(maxsize=1)
def _shortest_max_age_s(plant: Plant) -> float:
    signals = (signal for station in plant.stations.values() for signal in station.tagged_signals)
    return min((signal.max_age_s for signal in signals if signal.max_age_s), default=math.inf)


class HeldValues:
    """The present values of one source."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._held: dict[str, _Held] = {}
        self._lost_us: dict[str, int] = {}
        self._clock_offset_s = 0.0
        self._due_s = math.inf

    def has_later_than(self, reading: Reading) -> bool:
        return (held := self._held.get(reading.tag)) is not None and held.reading.time_us > reading.time_us

    def set_clock(self, source_now_s: float) -> None:
        """Stamp repeats by the source's clock, so that they fall in order with its own readings."""
        offset_s = source_now_s - time.time()
        if source_now_s * US_PER_S > EARLIEST_US and offset_s < FUTURE_TOLERANCE.total_seconds():
            self._clock_offset_s = offset_s

    def hold(self, readings: Iterable[Reading]) -> None:
        """Take readings that the feed has already as the present values."""
        period_s, now_s = self._period_s(), time.monotonic()
        for reading in sorted(readings, key=lambda reading: reading.time_us):
            if held := self._held.get(reading.tag):
                # A repeat may have overtaken this change on its way. A reading at the same time replaces it.
                overtaken = [time_us for time_us in held.repeats_us if time_us > reading.time_us]
                self._feed.add([reading._replace(time_us=time_us) for time_us in overtaken])
                held.reading, held.due_s = reading, now_s + period_s
            else:
                old_us = max(self._lost_us.get(reading.tag, 0), self._now_us() - round(period_s * US_PER_S))
                wait_s = min(_FIRST_REPEAT_S, period_s) if reading.time_us <= old_us else period_s
                held = self._held[reading.tag] = _Held(reading, now_s + wait_s)
            self._due_s = min(self._due_s, held.due_s)

    def repeat(self) -> None:
        """Call often while the source is known to be alive."""
        now_s, now_us, period_s = time.monotonic(), self._now_us(), self._period_s()
        if now_s < self._due_s:
            return
        repeats = []
        for held in self._held.values():
            # Those due soon go along, so that repeats share their instants and add few rows of metrics.
            if held.due_s <= now_s + period_s / 2:
                held.due_s = now_s + period_s
                if now_us > held.reading.time_us:
                    held.repeats_us.append(now_us)
                    repeats.append(held.reading._replace(time_us=now_us))
        self._feed.add(repeats)
        self._due_s = min((held.due_s for held in self._held.values()), default=math.inf)

    def lose(self, but: Container[str] = ()) -> list[Reading]:
        """Mark the values as unknown from now on, and return what they were."""
        lost, now_us = {tag: self._held.pop(tag) for tag in list(self._held) if tag not in but}, self._now_us()
        for tag, held in lost.items():
            self._lost_us[tag] = max(now_us, max(held.repeats_us, default=0) + 1, held.reading.time_us + 1)
        self._feed.add([Reading(tag, self._lost_us[tag], math.nan, False) for tag in lost])
        return [held.reading for held in lost.values()]

    def _period_s(self) -> float:
        return min(_LONGEST_PERIOD_S, _shortest_max_age_s(self._feed.plant) / _REPEATS_PER_MAX_AGE)

    def _now_us(self) -> int:
        return round((time.time() + self._clock_offset_s) * US_PER_S)

"""From readings as programs send them to checked ones. A bad reading is refused alone, with its reason."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from headrace.errors import InputError
from headrace.readings.quality import is_good_quality
from headrace.readings.series import US_PER_S, Readings, group_by_tag, to_us

FUTURE_TOLERANCE = timedelta(minutes=15)
EARLIEST_US = to_us(datetime(1980, 1, 1, tzinfo=UTC))  # earlier times come from clocks that were never set
_LEAST_EPOCH_MILLISECONDS = 1e11


class Reading(NamedTuple):
    tag: str
    time_us: int
    value: float
    good: bool


class Refusal(NamedTuple):
    position: int
    tag: str | None
    reason: str


def parse_readings(items: Iterable[Any], tags: set[str], timezone: ZoneInfo) -> tuple[list[Reading], list[Refusal]]:
    """Check mappings with `tag`, `time`, `value` and optionally `quality`."""
    latest_us = to_us(datetime.now(UTC) + FUTURE_TOLERANCE)
    accepted, refused = [], []
    for position, item in enumerate(items):
        try:
            accepted.append(_parse_reading(item, tags, timezone, latest_us))
        except InputError as error:
            tag = item.get("tag") if isinstance(item, dict) else None
            refused.append(Refusal(position, _shown(tag) if isinstance(tag, str) else None, str(error)))
    return accepted, refused


def collect(readings: list[Reading]) -> Readings:
    if not readings:
        return {}
    tags, times_us, values, good = zip(*readings, strict=True)
    index: dict[str, int] = {}
    tag_index = np.array([index.setdefault(tag, len(index)) for tag in tags])
    return group_by_tag(list(index), tag_index, np.array(times_us), np.array(values, dtype=float), np.array(good))


def _shown(given: Any) -> str:
    """A short, printable form of something that a client sent."""
    text = "…" if isinstance(given, dict | list) else str(given)[:200]
    return "".join(character if character.isprintable() else "?" for character in text)


def _parse_reading(item: Any, tags: set[str], timezone: ZoneInfo, latest_us: int) -> Reading:
    if not isinstance(item, dict):
        raise InputError("not an object with tag, time and value")
    tag = item.get("tag")
    if not isinstance(tag, str):
        raise InputError("no tag")
    if tag not in tags:
        raise InputError(f"unknown tag '{_shown(tag)}'")
    time_us = _parse_time_us(item.get("time"), timezone)
    if time_us > latest_us:
        raise InputError("time is in the future; check the sender's clock and time zone")
    if time_us < EARLIEST_US:
        raise InputError("time is before 1980; check the sender's clock")
    quality = item.get("quality")
    good = quality is None or is_good_quality(quality)
    value = _parse_number(item.get("value"))
    if good and math.isnan(value):
        raise InputError(f"value '{_shown(item.get('value'))}' is not a number")
    return Reading(tag, time_us, value, good)


def _parse_number(given: Any) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def _parse_time_us(given: Any, timezone: ZoneInfo) -> int:
    if isinstance(given, int | float) and not math.isnan(epoch := _parse_number(given)) and abs(epoch) < 1e15:
        return round(epoch * (1000 if epoch > _LEAST_EPOCH_MILLISECONDS else US_PER_S))
    try:
        time = datetime.fromisoformat(given)
    except (TypeError, ValueError):
        raise InputError(f"no usable time in '{_shown(given)}'; send ISO 8601 or epoch seconds") from None
    if time.tzinfo is None:
        time = time.replace(tzinfo=timezone)
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise InputError(f"time '{_shown(given)}' falls in a clock change; send it with its offset")
    return to_us(time)

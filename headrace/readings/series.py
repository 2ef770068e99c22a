"""Readings in memory: for each tag, arrays in time order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from headrace.hydraulics import Array, Mask

Times = NDArray[np.int64]  # microseconds since 1970 in UTC

US_PER_S = 1_000_000
NEVER_US = -30_610_224_000 * US_PER_S  # the year 1000: before any reading, yet a date that SQL can compare
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_us(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + int(time_us) * _MICROSECOND


@dataclass(frozen=True, slots=True)
class Series:
    """One tag's readings: never empty, with strictly rising times, and values in the tag's own unit.

    A reading that is not `good` says that the signal is unknown from then on. Its value may be NaN.
    """

    time_us: Times
    value: Array
    good: Mask

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: slice) -> "Series":
        return Series(self.time_us[rows], self.value[rows], self.good[rows])


Readings = dict[str, Series]


def group_by_tag(
    tags: Sequence[str], tag_index: NDArray[np.integer], time_us: Times, value: Array, good: Mask
) -> Readings:
    """Readings from parallel columns in any order. Of those with one tag and time, the last counts."""
    if not len(time_us):
        return {}
    order = np.lexsort((time_us, tag_index))
    sorted_tags, sorted_times = tag_index[order], time_us[order]
    order = order[np.append((np.diff(sorted_tags) != 0) | (np.diff(sorted_times) != 0), True)]
    tag_index, time_us, value, good = tag_index[order], time_us[order], value[order], good[order]
    bounds = [0, *(np.flatnonzero(np.diff(tag_index)) + 1).tolist(), len(order)]
    return {tags[tag_index[a]]: Series(time_us[a:b], value[a:b], good[a:b]) for a, b in pairwise(bounds)}


def flatten(readings: Readings) -> tuple[NDArray[np.integer], Times, Array, Mask]:
    """Parallel columns of readings that are not empty. The first holds each reading's place in `list(readings)`."""
    series = list(readings.values())
    return (
        np.repeat(np.arange(len(series), dtype=np.int32), [len(one) for one in series]),
        np.concatenate([one.time_us for one in series]),
        np.concatenate([one.value for one in series]),
        np.concatenate([one.good for one in series]),
    )


def select(readings: Readings, tags: Iterable[str]) -> Readings:
    return {tag: readings[tag] for tag in tags if tag in readings}


def split_after(readings: Readings, time_us: int) -> tuple[Readings, Readings]:
    """Those up to and including a time, and those after it."""
    until, after = {}, {}
    for tag, series in readings.items():
        cut = series.time_us.searchsorted(time_us, side="right")
        if cut:
            until[tag] = series[:cut]
        if cut < len(series):
            after[tag] = series[cut:] if cut else series
    return until, after


def span_us(readings: Readings) -> tuple[int, int]:
    """Times of the first and the last reading."""
    series = readings.values()
    return int(min(one.time_us[0] for one in series)), int(max(one.time_us[-1] for one in series))


def instants_us(readings: Readings) -> Times:
    """Every time at which some tag was read."""
    first, *others = (series.time_us for series in readings.values())
    shared = first.tobytes()
    differing = [times for times in others if times is not first and times.tobytes() != shared]
    if not differing:
        return first
    merged = np.sort(np.concatenate([first, *differing]), kind="stable")
    return np.asarray(merged[np.append(True, np.diff(merged) != 0)])


def count(readings: Readings) -> int:
    return sum(map(len, readings.values()))

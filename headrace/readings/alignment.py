"""Holding each signal's last value until its next reading, but no longer than its maximum age."""

from dataclasses import dataclass

import msgspec
import numpy as np

from headrace.hydraulics import Array, Mask
from headrace.plant.signals import Pace, Signal
from headrace.readings.series import NEVER_US, US_PER_S, Series, Times

_HOUR_US = 3600 * US_PER_S
_LEAST_MAX_AGE_US: dict[Pace, int] = {
    "fast": _HOUR_US // 12,
    "setting": _HOUR_US // 12,
    "level": _HOUR_US // 2,
    "ambient": 25 * _HOUR_US,
}
_UNKNOWN_INTERVAL_US = _HOUR_US
_ON_CHANGE_MAX_AGE_US = 31 * 24 * _HOUR_US
_INTERVALS_HELD = 3
_INTERVALS_REMEMBERED = 8


class TagMemory(msgspec.Struct, array_like=True):
    """A tag's last few readings, with NaN for the bad ones."""

    time_us: list[int]
    value: list[float]


@dataclass(slots=True)
class Held:
    """A signal at each instant of a step."""

    value: Array  # in the dimension's own unit; NaN where bad, stale or not read yet
    read_us: Times  # when the held value was read, or NEVER_US
    due_us: Times  # when the next reading is overdue, going by the tag's rhythm
    stale: Mask  # the last reading is past its maximum age


def recall(memory: TagMemory | None, series: Series | None) -> tuple[Times, Array]:
    """A tag's remembered readings followed by its new ones."""
    time_us = np.array(memory.time_us if memory else [], dtype=np.int64)
    value = np.array(memory.value if memory else [], dtype=np.float64)
    if series is None:
        return time_us, value
    new_value = np.where(series.good, series.value, np.nan)
    return np.concatenate((time_us, series.time_us)), np.concatenate((value, new_value))


def remember(time_us: Times, value: Array) -> TagMemory:
    recent = slice(-_INTERVALS_REMEMBERED - 1, None)
    return TagMemory(time_us[recent].tolist(), value[recent].tolist())


def hold(signal: Signal, time_us: Times, value: Array, instants_us: Times) -> Held:
    """A tag's readings, from `recall`, at the given instants."""
    if not len(time_us):
        never = np.full(len(instants_us), NEVER_US)
        return Held(np.full(len(instants_us), np.nan), never, never, np.zeros(len(instants_us), dtype=bool))
    latest = time_us.searchsorted(instants_us, side="right") - 1
    read_us = time_us[latest]
    due_us = (time_us + _max_age_us(signal, time_us))[latest]
    held = value[latest] * signal.scale + signal.offset
    stale = instants_us > due_us
    if signal.max_age_s is None and stale.any():
        resting = _seems_on_change(signal, time_us, value)[latest]
        stale &= ~resting | (instants_us - read_us > _ON_CHANGE_MAX_AGE_US)
    if latest[0] < 0:
        unread = latest < 0
        read_us[unread], due_us[unread], stale[unread], held[unread] = NEVER_US, NEVER_US, False, np.nan
    held[stale] = np.nan
    return Held(held, read_us, due_us, stale)


def _recent(per_interval: Array) -> Array:
    """For each reading, a row with what holds for the intervals that led up to it; NaN where there were none."""
    padded = np.concatenate((np.full(_INTERVALS_REMEMBERED, np.nan), per_interval))
    return np.lib.stride_tricks.sliding_window_view(padded, _INTERVALS_REMEMBERED)


def _usual_interval_us(intervals_us: Times) -> Array:
    """The second longest recent interval, so that one outage does not change it; 0 until two are known."""
    longest = second = np.zeros(len(intervals_us) + 1)
    for interval in _recent(intervals_us.astype(float)).T:
        second = np.fmax(second, np.minimum(longest, interval))
        longest = np.fmax(longest, interval)
    return second


def _max_age_us(signal: Signal, time_us: Times) -> Times | int:
    if signal.max_age_s is not None:
        return round(signal.max_age_s * US_PER_S)
    if signal.on_change:
        return _ON_CHANGE_MAX_AGE_US
    least_us = _LEAST_MAX_AGE_US[signal.pace]
    intervals_us = time_us[1:] - time_us[:-1]
    if len(intervals_us) and intervals_us.max() * _INTERVALS_HELD <= least_us:
        usual_us = np.zeros(len(time_us), dtype=np.int64)  # too short to matter
    else:
        usual_us = _usual_interval_us(intervals_us).astype(np.int64)
    usual_us[:2] = _UNKNOWN_INTERVAL_US
    return np.maximum(usual_us * _INTERVALS_HELD, least_us)


def _seems_on_change(signal: Signal, time_us: Times, value: Array) -> Mask:
    """Readings after which silence most likely means no change, although the plant file does not say so.

    These are a drop to exactly zero, and a setting that comes at uneven times and never repeats a value.
    """
    dropped_to_zero: Mask = (value == 0) & np.append(True, value[:-1] != 0)
    if signal.pace != "setting":
        return dropped_to_zero
    intervals_us = np.diff(time_us)
    repeats = (_recent(np.diff(value)) == 0).any(axis=1)
    shortest_us = np.fmin.reduce(_recent(intervals_us.astype(float)), axis=1)
    uneven = (_usual_interval_us(intervals_us) > 2 * shortest_us) | (np.arange(len(time_us)) < 4)
    return np.asarray(dropped_to_zero | (uneven & ~repeats))

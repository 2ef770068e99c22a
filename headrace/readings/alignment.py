"""Holding each signal's last value until its next reading, but no longer than its maximum age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headrace.hydraulics import Array, Mask
from headrace.plant.signals import Pace, Signal
from headrace.readings.recent import Places, Recent
from headrace.readings.series import NEVER_US, US_PER_S, Readings, Times

_MINUTE_US = 60 * US_PER_S
_HOUR_US = 60 * _MINUTE_US
_LEAST_MAX_AGE_US: dict[Pace, int] = {
    "fast": 5 * _MINUTE_US,
    "setting": 5 * _MINUTE_US,
    "level": 30 * _MINUTE_US,
    "ambient": 25 * _HOUR_US,
}
_FROZEN_AFTER_US: dict[Pace, int] = {"fast": 10 * _MINUTE_US, "level": 2 * _HOUR_US}  # others may rightly stand still
_FOREVER_US = 2**62
_UNKNOWN_INTERVAL_US, _UNKNOWN_LEVEL_INTERVAL_US = _HOUR_US, 12 * _HOUR_US  # a level may be read by hand, daily
_ON_CHANGE_MAX_AGE_US = 31 * 24 * _HOUR_US
_INTERVALS_HELD = 3
# What dead channels read, of either sign, as doubles and as singles.
_SENTINELS = np.array([3276.7, 3276.8, 6553.5, 9999, 32767, 32768, 65535, 99999, 999999])
_SENTINELS = np.union1d(_SENTINELS, _SENTINELS.astype(np.float32))
_FAULTS = ("frozen", "bad_quality", "implausible", "stale")
_FROZEN, _BAD_QUALITY, _IMPLAUSIBLE, _STALE = range(1, len(_FAULTS) + 1)


@dataclass(slots=True)
class Held:
    """A signal at each instant of a step."""

    value: Array  # in the dimension's own unit; NaN where bad, implausible, stale or not read yet
    read_us: Times  # when the held value was read, or NEVER_US
    due_us: Times  # when the next reading is overdue, going by the tag's rhythm
    stale: Mask  # the last reading is past its maximum age
    faults: dict[str, Mask]  # those that occur. A frozen value is kept, since at rest it may be true
    as_read: Array | None = None  # the readings themselves, kept only where there are faults


@dataclass(frozen=True)
class Aligned:
    held: list[Held]  # in the order of the signals
    due_us: Times  # the station is silent once all of its liveliest signals are overdue
    all_frozen: Mask  # some signal is frozen, and none of the liveliest moves: the feed repeats its last readings
    memory: dict[str, bytes]


class Aligner:
    """Brings a station's tagged signals to common instants."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self._tags = [signal.tag or "" for signal in signals]
        self._scale = np.array([signal.scale for signal in signals])
        self._offset = np.array([signal.offset for signal in signals])
        self._least, self._most = np.array([signal.plausible for signal in signals]).reshape(-1, 2).T
        self._range_stated = np.array([signal.plausible_stated for signal in signals])
        self._age_stated = np.array([signal.max_age_s is not None for signal in signals])
        self._least_age_us = np.array([_least_age_us(signal) for signal in signals])
        self._intervals_held = np.array([(s.max_age_s is None and not s.on_change) * _INTERVALS_HELD for s in signals])
        self._unknown_interval_us = np.array(
            [_UNKNOWN_LEVEL_INTERVAL_US if signal.pace == "level" else _UNKNOWN_INTERVAL_US for signal in signals]
        )
        self._is_setting = np.array([signal.pace == "setting" for signal in signals])
        self._frozen_after_us = np.array(
            [_FOREVER_US if s.on_change else _FROZEN_AFTER_US.get(s.pace, _FOREVER_US) for s in signals]
        )
        lively = np.array([signal.pace == "fast" and not signal.on_change for signal in signals], dtype=bool)
        self._lively = lively if lively.any() else ~lively

    def align(self, memory: Mapping[str, bytes], readings: Readings, instants_us: Times) -> Aligned:
        recent = Recent(self._tags, memory, readings)
        as_read = recent.value * recent.spread(self._scale) + recent.spread(self._offset)
        latest = recent.latest(instants_us)
        value, fault = as_read[latest], self._faults(recent, as_read)[latest]
        read_us, due_us = recent.time_us[latest], self._due_us(recent)[latest]
        stale = (instants_us > due_us) & (read_us != NEVER_US)
        if stale.any():
            resting = self._resting(recent, latest[stale])[latest]
            stale &= ~resting | (instants_us - read_us > _ON_CHANGE_MAX_AGE_US)
            fault[stale] = _STALE
        value[fault > _FROZEN] = np.nan
        held = [Held(*rows, {}) for rows in zip(value, read_us, due_us, stale, strict=True)]
        for row in np.flatnonzero(fault.any(axis=1)):
            held[row].faults = {name: at for code, name in enumerate(_FAULTS, 1) if (at := fault[row] == code).any()}
            held[row].as_read = as_read[latest[row]]
        all_frozen = (fault == _FROZEN).any(axis=0)
        if all_frozen.any():
            all_frozen &= ~recent.changing(latest[self._lively]).any(axis=0)
        return Aligned(held, due_us[self._lively].max(axis=0), all_frozen, recent.memory())

    def _faults(self, recent: Recent, value: Array) -> NDArray[np.int8]:
        fault = recent.stuck_for(self._frozen_after_us).astype(np.int8) * np.int8(_FROZEN)
        fault[np.isnan(value) & (recent.time_us != NEVER_US)] = _BAD_QUALITY
        fault[(value < recent.spread(self._least)) | (value > recent.spread(self._most))] = _IMPLAUSIBLE
        large = np.flatnonzero((np.abs(recent.value) >= _SENTINELS[0]) & ~recent.spread(self._range_stated))
        if len(large):
            fault[large[np.isin(np.abs(recent.value[large]), _SENTINELS)]] = _IMPLAUSIBLE
        return fault

    def _due_us(self, recent: Recent) -> Times:
        usual_us = recent.usual_interval_us(_LEAST_MAX_AGE_US["fast"] // _INTERVALS_HELD, self._unknown_interval_us)
        age_us = np.maximum(usual_us * recent.spread(self._intervals_held), recent.spread(self._least_age_us))
        return np.where(recent.time_us == NEVER_US, NEVER_US, recent.time_us + age_us)

    def _resting(self, recent: Recent, overdue: Places) -> Mask:
        """Which of the overdue readings are held on, since their tag seems to be sent only on change."""
        resting = np.zeros(len(recent.time_us), dtype=bool)
        resting[overdue] = True
        places = np.flatnonzero(resting)
        resting[places] = recent.seems_on_change(places, recent.spread(self._is_setting)[places])
        return np.asarray(resting & ~recent.spread(self._age_stated))


def _least_age_us(signal: Signal) -> int:
    if signal.max_age_s is not None:
        return round(min(signal.max_age_s * US_PER_S, _FOREVER_US / 2))
    return _ON_CHANGE_MAX_AGE_US if signal.on_change else _LEAST_MAX_AGE_US[signal.pace]

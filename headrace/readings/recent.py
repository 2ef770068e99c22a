"""What a tag's last few readings say of it: its rhythm, whether it is sent only on change, and whether it sticks.

All of a station's tags lie end to end in flat arrays, each with its remembered readings before its new ones, so that
the cost of a step hardly grows with their number.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from headrace.hydraulics import Array, Mask
from headrace.readings.series import NEVER_US, Readings, Times

Places = NDArray[np.intp]
_Scalar = TypeVar("_Scalar", bound=np.generic)

_INTERVALS = 8
_REMEMBERED = _INTERVALS + 1
_WINDOW = np.arange(-_INTERVALS, 1)
# What is carried for each tag. A bad reading is NaN, and one that was never made has the time NEVER_US.
_MEMORY = np.dtype([("time_us", "<i8", _REMEMBERED), ("value", "<f8", _REMEMBERED), ("stuck_us", "<i8")])
_NO_MEMORY = np.array([(NEVER_US, np.nan, NEVER_US)], _MEMORY).tobytes()
_LEAST_DISTINCT, _LEAST_TURNS, _LEAST_SPREAD = 7, 2, 0.001  # in the readings of a live instrument
_LEAST_DISTINCT_RIPPLES = 5  # the rounding of a smooth ramp gives fewer
_COARSE_BELOW = 500  # whole numbers under this may rightly repeat


class Recent:
    def __init__(self, tags: Sequence[str], memory: Mapping[str, bytes], readings: Readings) -> None:
        self._tags = tags
        self._series = [readings.get(tag) for tag in tags]
        self._memory = np.frombuffer(b"".join([memory.get(tag, _NO_MEMORY) for tag in tags]), _MEMORY)
        self._new_counts = np.array([len(series.time_us) if series else 0 for series in self._series])
        self._counts = self._new_counts + _REMEMBERED
        self._lasts = np.cumsum(self._counts) - 1
        self._carried = self._lasts - self._new_counts  # each tag's last remembered reading
        old = self._carried[:, None] + _WINDOW
        self._is_new = np.ones(self._lasts[-1] + 1, dtype=bool)
        self._is_new[old] = False
        self.time_us: Times = np.empty(len(self._is_new), dtype=np.int64)
        self.value: Array = np.empty(len(self._is_new))
        self.time_us[old], self.value[old] = self._memory["time_us"], self._memory["value"]
        new = [series for series in self._series if series]
        self.time_us[self._is_new] = np.concatenate([series.time_us for series in new])
        good = np.concatenate([series.good for series in new])
        self.value[self._is_new] = np.where(good, np.concatenate([series.value for series in new]), np.nan)

    def spread(self, per_tag: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """From a value for each tag to one for each reading."""
        return np.repeat(per_tag, self._counts)

    def latest(self, instants_us: Times) -> Places:
        """For each tag and instant, the place of the last reading. The instants include every new reading's time."""
        everywhere = self._new_counts == len(instants_us)
        places: Places = self._carried[:, None] + everywhere[:, None] * np.arange(1, len(instants_us) + 1)
        for row in np.flatnonzero(~everywhere & (self._new_counts > 0)):
            new_us = self.time_us[self._carried[row] + 1 : self._lasts[row] + 1]
            places[row] += new_us.searchsorted(instants_us, side="right")
        return places

    def usual_interval_us(self, negligible_us: int, unknown_us: Times) -> Times:
        """At each reading, the second longest recent interval, so that one outage does not change it."""
        unread = self.time_us == NEVER_US
        intervals_us = np.where(unread[:-1], 0, np.diff(self.time_us))
        intervals_us[self._lasts[:-1]] = 0
        usual_us = np.zeros_like(self.time_us)
        if intervals_us.max() > negligible_us:
            second_us = usual_us[_INTERVALS:]
            longest_us = np.zeros_like(second_us)
            for start in range(_INTERVALS):
                interval_us = intervals_us[start : start + len(second_us)]
                np.maximum(second_us, np.minimum(longest_us, interval_us), out=second_us)
                np.maximum(longest_us, interval_us, out=longest_us)
        usual_us[2:][unread[:-2]] = self.spread(unknown_us)[2:][unread[:-2]]
        return usual_us

    def seems_on_change(self, places: Places, is_setting: Mask) -> Mask:
        """Whether silence after these readings most likely means no change, although the plant file does not say so.

        These are a drop to exactly zero, and a setting that comes at uneven times and never repeats a value.
        """
        times_us, values = self.time_us[places[:, None] + _WINDOW], self.value[places[:, None] + _WINDOW]
        dropped_to_zero = (values[:, -1] == 0) & (values[:, -2] != 0)
        intervals_us = np.where(times_us[:, :-1] == NEVER_US, np.nan, np.diff(times_us))
        second_longest_us = -np.sort(-intervals_us)[:, 1]
        uneven = (second_longest_us > 2 * np.fmin.reduce(intervals_us, axis=1)) | (times_us[:, -5] == NEVER_US)
        return np.asarray(dropped_to_zero | (is_setting & uneven & ~(np.diff(values) == 0).any(axis=1)))

    @cached_property
    def _stuck_us(self) -> Times:
        """At each reading, since when the value has not changed; NEVER_US unless the tag jittered until then."""
        repeats = np.append(False, self.value[1:] == self.value[:-1]) & self._is_new
        lasting = np.append(repeats[1:], False)
        lasting[self._lasts] = True
        starts = np.flatnonzero(lasting & ~repeats & self._is_new)
        starts = starts[_jitters(self.value[starts[:, None] + _WINDOW])]
        stuck_us = np.full_like(self.time_us, NEVER_US)
        stuck_us[starts], stuck_us[self._carried] = self.time_us[starts], self._memory["stuck_us"]
        return stuck_us[np.maximum.accumulate(np.where(repeats, 0, np.arange(len(repeats))))]

    def stuck_for(self, least_us: Times) -> Mask:
        """Readings that have repeated a value other than zero eight times, and for each tag's least time."""
        stuck: Mask = (self._stuck_us != NEVER_US) & (self.value != 0)
        stuck[_INTERVALS:] &= self.time_us[:-_INTERVALS] >= self._stuck_us[_INTERVALS:]
        return stuck & (self.time_us - self._stuck_us >= self.spread(least_us)) if stuck.any() else stuck

    def changing(self, places: Places) -> Mask:
        """Whether these readings differ from the one before, or from the oldest that is remembered with them."""
        value = self.value[places]
        return (np.abs(value - self.value[places - 1]) > 0) | (np.abs(value - self.value[places - _INTERVALS]) > 0)

    def memory(self) -> dict[str, bytes]:
        kept = np.empty(len(self._tags), _MEMORY)
        last = self._lasts[:, None] + _WINDOW
        kept["time_us"], kept["value"] = self.time_us[last], self.value[last]
        kept["stuck_us"] = self._stuck_us[self._lasts]
        return dict(zip(self._tags, kept.view(f"V{_MEMORY.itemsize}").tolist(), strict=True))


def _jitters(windows: Array) -> Mask:
    """Whether each row of values is as ragged as noise makes it, and no ramp, wave, step or coarse scale would."""
    before, least = windows[:, :-1], _LEAST_SPREAD * np.abs(windows[:, -1:])
    ragged = np.maximum(_turns(np.diff(before, n=2)), _turns(np.diff(before, n=3))) >= _LEAST_TURNS
    wanders = (_turns(np.diff(windows)) >= _LEAST_TURNS) & (np.ptp(before, axis=1) > least[:, 0])
    # A trend hides noise, but not in the third differences. A kink or a step disturbs no more than half of those.
    ripples = np.abs(np.diff(windows, n=3)) / (least + 1e-12)
    rides_a_trend = ((ripples > 0.5).mean(axis=1) > 0.5) & (_distinct(ripples.round(3)) >= _LEAST_DISTINCT_RIPPLES)
    whole = (windows == np.rint(windows)) & (np.abs(windows) < _COARSE_BELOW)
    coarse = whole[:, -1] & whole[:, :-1].any(axis=1)
    return np.asarray((_distinct(windows) >= _LEAST_DISTINCT) & ragged & (wanders | rides_a_trend) & ~coarse)


def _distinct(rows: Array) -> NDArray[np.int_]:
    return np.asarray(1 + (np.diff(np.sort(rows)) > 0).sum(axis=1))


def _turns(steps: Array) -> NDArray[np.int_]:
    return np.asarray((steps[:, 1:] * steps[:, :-1] < 0).sum(axis=1))

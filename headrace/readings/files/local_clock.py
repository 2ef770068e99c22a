"""From a local clock to UTC, across both clock changes."""

from datetime import timedelta, tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.hydraulics import Mask
from headrace.readings.files.spool import RECORD, Records
from headrace.readings.files.summary import Summary
from headrace.readings.files.times import DAY_US, HOUR_US
from headrace.readings.series import Times, to_datetime

_STEP_US = HOUR_US // 4  # clocks change on a quarter of an hour
_ORDERED_SHARE = 0.9
_STRAY_SHARE = 0.25


class LocalClock:
    """Takes one table's readings in file order. Those of an hour that repeats wait until all of them are seen."""

    def __init__(self, zone: tzinfo, name: str, summary: Summary) -> None:
        self.zone, self.name, self.summary = zone, name, summary
        self.waiting: list[tuple[Records, Times, Times]] = []  # at the first pass's time; the shift; the row
        self.rises = self.falls = 0
        self.span_us: list[int] = []
        self.neighbours_us: Times = np.empty(0, np.int64)  # the clear times around those that wait
        self.unskipped_hour: InputError | None = None  # raised in the end, unless autumn shows that the clock changes

    def place(self, records: Records, absolute: Mask, rows: Times) -> Records:
        """Those whose time in UTC is clear."""
        if absolute.all():
            return records
        local_us = records["time_us"].copy()
        index, days = pd.factorize(local_us // DAY_US)
        first_us, second_us = np.concatenate([_offsets_of_day_us(self.zone, day) for day in days.tolist()]).T
        step = index * (DAY_US // _STEP_US) + local_us % DAY_US // _STEP_US
        records["time_us"] -= first_us[step] * ~absolute
        shift_us = (first_us - second_us)[step] * ~absolute
        self.span_us += [records["time_us"].min(), records["time_us"].max()]
        if not (real := ~self._find_nonexistent(local_us, shift_us, rows)).all():
            records, local_us, shift_us, rows = records[real], local_us[real], shift_us[real], rows[real]
        repeated = shift_us > 0
        if not repeated.any():
            return records
        self._count_direction(records["tag"], local_us, repeated)
        clear: Records = records[~repeated]
        self.neighbours_us = np.unique(clear["time_us"])
        self.waiting.append((records[repeated], shift_us[repeated], rows[repeated]))
        return clear

    def _find_nonexistent(self, local_us: Times, shift_us: Times, rows: Times) -> Mask:
        """Times in the hour that spring skips. The instant of the change may be written as 02:00 in place of 03:00.

        A stray one comes from a clock that changed a little late. If the hour is about as full as its neighbours, the
        clock may ignore the change, so that all summer would be off.
        """
        nonexistent = shift_us < 0
        for day in np.unique(local_us[nonexistent] // DAY_US).tolist():
            inside = np.flatnonzero(nonexistent & (local_us // DAY_US == day))
            times_us, length_us = np.unique(local_us[inside]), -int(shift_us[inside[0]])
            start_us = day * DAY_US + int(np.argmax(np.diff(_offsets_of_day_us(self.zone, day)) > 0)) * _STEP_US
            if times_us.tolist() == [start_us] and start_us + length_us not in local_us:
                nonexistent[inside] = False
                continue
            first = f"{self.name}, row {rows[inside[0]] + 1}: {to_datetime(local_us[inside[0]]):%Y-%m-%d %H:%M}"
            self.summary.skip("readings in the hour that spring skips", len(inside), first)
            before, _, after = np.diff(np.unique(local_us).searchsorted(start_us + length_us * np.arange(-1, 3)))
            if len(times_us) > _STRAY_SHARE * max(before, after) and not self.unskipped_hour:
                standard_h = _offsets_us(self.zone, start_us)[0] / HOUR_US
                fixed = f"UTC{int(standard_h):+d}" + (f":{abs(standard_h) % 1 * 60:02.0f}" if standard_h % 1 else "")
                self.unskipped_hour = InputError(
                    f"{first} does not exist in {self.zone}, where the clocks went forward for daylight saving time. "
                    f"If the file's clock never changes, give its offset, as in --timezone {fixed} or --timezone UTC. "
                    "If it does change, delete the rows of that hour."
                )
        return nonexistent

    def _count_direction(self, tag: np.ndarray, local_us: Times, repeated: Mask) -> None:
        order = np.argsort(tag, kind="stable")
        telling = (np.diff(tag[order]) == 0) & ~(repeated[order][1:] & repeated[order][:-1])
        steps_us = np.diff(local_us[order])[telling]
        self.rises += int((steps_us > 0).sum())
        self.falls += int((steps_us < 0).sum())

    def place_waiting(self) -> Records:
        if self.unskipped_hour and not self._has_two_passes():
            raise self.unskipped_hour
        if not self.waiting:
            return np.empty(0, RECORD)
        records, shift_us, rows = map(np.concatenate, zip(*self.waiting, strict=True))
        by_time = np.argsort(records["time_us"], kind="stable")
        placed = []
        for hour in np.split(by_time, np.flatnonzero(np.diff(records["time_us"][by_time]) > DAY_US) + 1):
            hour = hour[np.argsort(rows[hour], kind="stable")][:: -1 if self.falls > self.rises else 1]
            placed.append(self._place_hour(records[hour], int(shift_us[hour[0]])))
        return np.concatenate(placed)

    def _has_two_passes(self) -> bool:
        records = np.concatenate([np.empty(0, RECORD), *(records for records, _, _ in self.waiting)])
        return bool(pd.DataFrame(records).groupby(["tag", "time_us"])["value"].nunique().gt(1).any())

    def _place_hour(self, records: Records, shift_us: int) -> Records:
        """The order of rows tells the two passes apart: the second begins where a tag's time steps back."""
        time_us = records["time_us"]
        when = f"{self.name}: the hour that repeats on {to_datetime(time_us[0]).astimezone(self.zone):%Y-%m-%d}"
        ordered = max(self.rises, self.falls) >= _ORDERED_SHARE * (self.rises + self.falls)
        second, unclear, single = np.zeros((3, len(records)), bool)
        for tag in np.unique(records["tag"]):
            own = np.flatnonzero(records["tag"] == tag)
            back = np.flatnonzero(np.diff(time_us[own]) < 0)
            if ordered and len(back) == 1:
                second[own[back[0] + 1 :]] = True
                continue
            # Sorted by the local time, read once an hour, or given twice: the first value at each time is the earlier.
            value = pd.Series(np.nan_to_num(records["value"][own], nan=np.inf))
            copies = value.groupby(time_us[own])
            count, kinds = copies.transform("size"), copies.transform("nunique")
            second[own] = np.where(kinds > 1, value != copies.transform("first"), 2 * copies.cumcount() >= count)
            if ordered and not len(back) and (count == 1).all():
                single[own] = True
            else:  # without order, only equal values in both passes leave no doubt
                unclear[own] = (count == 1) | (kinds > 1 + ordered)
                if ordered and not len(back) and copies.ngroups > 1 and (kinds > 1).any():
                    which = "last" if self.falls > self.rises else "first"
                    self.summary.warn(f"{when} is sorted by local time. The {which} of each pair was read as earlier.")
        back = np.flatnonzero(np.diff(time_us) < 0)
        if len(back) == 1 and second.any():  # other tags show where the file as a whole steps back
            second[single] = np.flatnonzero(single) > back[0]
        elif (on_beat := self._on_beat(time_us[single], shift_us)) is not None:
            second[single] = on_beat
        else:
            begins_here = min(self.span_us) >= time_us.min() and max(self.span_us) > time_us.max()
            second[single] = begins_here
            which = "second" if begins_here else "first"
            self.summary.warn(f"{when} appears only once, and was read as its {which} pass.")
        if unclear.any():
            reason = (
                "readings in the hour that repeats in autumn, whose two passes the order of rows does not tell apart"
            )
            self.summary.skip(reason, int(unclear.sum()), when)
        records["time_us"] += second * shift_us
        return records[~unclear]

    def _on_beat(self, time_us: Times, shift_us: int) -> Mask | None:
        """Whether each time is in the second pass, if only one pass fits a rhythm such as every second hour."""
        if not len(time_us):
            return np.empty(0, bool)
        if len(self.neighbours_us) < 4:
            return None
        beat_us, start_us = np.gcd.reduce(np.diff(self.neighbours_us)), self.neighbours_us[0]
        first, second = ((time_us + shift - start_us) % beat_us == 0 for shift in (0, shift_us))
        return second if (first != second).all() else None


def _offsets_us(zone: tzinfo, local_us: int) -> list[int]:
    """Before and after a change of the clock. The two are equal outside the hour that it repeats or skips."""
    time = to_datetime(local_us).replace(tzinfo=zone)
    offsets = time.utcoffset(), time.replace(fold=1).utcoffset()
    return [(offset or timedelta()) // timedelta(microseconds=1) for offset in offsets]


@lru_cache(maxsize=2**14)
def _offsets_of_day_us(zone: tzinfo, day: int) -> Times:
    steps_us = range(day * DAY_US, (day + 1) * DAY_US, _STEP_US)
    at_ends = _offsets_us(zone, steps_us[0]) + _offsets_us(zone, steps_us[-1])
    if len(set(at_ends)) == 1:
        return np.broadcast_to(at_ends[0], (len(steps_us), 2))
    return np.array([_offsets_us(zone, step_us) for step_us in steps_us])

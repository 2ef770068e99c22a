"""A silent station: one alert for all of its tags.

The engine sees a silence only once readings come again. Until then it is the clock's to tell, by `silence_alert`.
"""

from dataclasses import dataclass, replace

import msgspec
import numpy as np

from headrace.alerts.instruments import Instruments, Watches
from headrace.alerts.timing import Alert, Condition
from headrace.alerts.wording import duration
from headrace.hydraulics import Mask
from headrace.plant.alert_rules import Rule
from headrace.readings.series import NEVER_US, US_PER_S, Times

RESTING_PATIENCE_US = 24 * 3600 * US_PER_S
_RUN_DOWN_US = 60 * US_PER_S
_ACTION = "Check the station's power, its PLC or RTU, and the link to it. Until then, nothing watches its machines."


class SilenceMemory(msgspec.Struct, array_like=True):
    stopped_since_us: int = NEVER_US  # while all machines are stopped
    resting: bool = False  # nothing has been read since they stopped: it may be that only changes are reported
    resumed_us: int = NEVER_US
    readings: int = 0  # counted until there are enough to know the station's rhythm


@dataclass(frozen=True)
class Feed:
    """How the station as a whole was heard, at each row."""

    unheard: Mask  # silent, or at rest and reporting only changes
    resumed_us: Times  # when its last silence ended


def silence_alert(station: str, rule: Rule, raised_us: int, silent_s: float) -> Alert:
    return Alert(station, None, rule.name, "", rule.severity, raised_us, None, _message(silent_s), _ACTION)


def _message(silent_s: float) -> str:
    return f"The station is silent: no flow, pressure or power has been read for {duration(silent_s)}."


def judge_silence(
    instruments: Instruments, watches: Watches, troubled: bool, memory: SilenceMemory
) -> tuple[Feed | None, SilenceMemory]:
    """The feed is None where the station and all of its tags are heard as usual."""
    watch = watches[None]
    frame, time_us = watch.frame, watch.frame.time_us
    stopped_since_us, resting = _resting(instruments, watches, memory)
    readings, rhythm_known = _rhythm(instruments, watches, memory.readings)
    after = SilenceMemory(stopped_since_us, bool(resting[-1]), memory.resumed_us, readings)
    if not troubled and not np.count_nonzero(frame.after_gap):
        return None, after

    helds = [one.held(watches) for one in instruments.lively]
    read_us = np.max([held.read_us for held in helds], axis=0)
    overdue = np.array([time_us > held.due_us for held in helds])
    bad_quality = np.array([one.flagged(watches, "bad_quality") for one in instruments.lively])
    silent = (overdue | bad_quality).all(axis=0) & (read_us != NEVER_US) & ~resting
    resumed = frame.after_gap & (frame.silent_from_us != NEVER_US)
    resumed_us = np.maximum.accumulate(np.where(resumed, time_us, memory.resumed_us))

    if rule := watch.rules.built_in.get("signal_stale"):
        # Each gap gets two rows of its own: when the readings became overdue, and a delay later.
        previous_us = np.append(watch.previous_us, time_us[:-1])
        was_resting = np.append(memory.resting, resting[:-1])
        overdue_us = np.maximum(frame.silent_from_us, previous_us + was_resting * RESTING_PATIENCE_US) + 1
        raised_us = overdue_us + max(round(rule.delay_s * US_PER_S), 1)
        gaps = np.flatnonzero(resumed & rhythm_known & (raised_us < time_us))
        before = gaps.repeat(2)
        times_us = np.insert(time_us, before, np.column_stack((overdue_us[gaps], raised_us[gaps])).ravel())
        bad = np.insert(silent, before, True)
        heard_us = np.insert(read_us, before, previous_us[before])
        all_overdue = np.insert(overdue.all(axis=0), before, True)

        def message(row: int) -> str:
            if all_overdue[row]:
                return _message((times_us[row] - heard_us[row]) / US_PER_S)
            return "None of the station's flow, pressure and power tags has a reading of good quality."

        condition = Condition(bad, ~bad, ~bad, message, _ACTION, share_to_raise=1)
        watch.judge_at(times_us, watch.previous_us, replace(rule, clear_delay_s=0), condition)
    after.resumed_us = int(resumed_us[-1])
    return Feed(silent | resting, resumed_us), after


def _rhythm(instruments: Instruments, watches: Watches, readings: int) -> tuple[int, Mask | bool]:
    """The count to carry on, and the rows before which the tags had been read more than twice each."""
    enough = 2 * len(instruments.lively) + 1
    if readings >= enough:
        return enough, True
    time_us = watches[None].frame.time_us
    new = np.sum([one.held(watches).read_us == time_us for one in instruments.lively], axis=0)
    so_far = readings + new.cumsum()
    return min(int(so_far[-1]), enough), so_far - new >= enough


def _resting(instruments: Instruments, watches: Watches, memory: SilenceMemory) -> tuple[int, Mask]:
    frame = watches[None].frame
    stopped = ~frame.nowhere
    for name, watch in watches.items():
        if name is not None and not np.count_nonzero(stopped := stopped & watch.frame.mask("stopped")):
            return NEVER_US, stopped
    began = stopped & ~np.append(memory.stopped_since_us != NEVER_US, stopped[:-1])
    since_us = np.maximum.accumulate(np.where(began, frame.time_us, memory.stopped_since_us))
    read_us = np.max([one.held(watches).read_us for one in instruments.lively], axis=0)
    return int(since_us[-1]) if stopped[-1] else NEVER_US, stopped & (read_us <= since_us + _RUN_DOWN_US)

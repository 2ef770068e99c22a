"""Delay and hysteresis: from a condition at each instant to alerts that are raised, worsened and cleared.

Each change waits for a score to fill. Rows that speak for the change add their share of its delay, and others take
some back, so that a value which hovers on its limit is raised, and a spike is forgotten. No row can fill a score alone,
however far apart the rows are. Scores are integers, so their sums do not depend on how the rows were batched.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.alerts.wording import duration
from headrace.hydraulics import Mask
from headrace.plant.alert_rules import Rule
from headrace.readings.alignment import Held
from headrace.readings.series import US_PER_S, Times

_Points = NDArray[np.int64]
_FULL = 2**30
_RESET = -(2**46)
_ROWS_AT_ONCE = 4096  # so that a long batch with many alerts is not summed again for each
_SHARE_TO_CLEAR = 1 / 2
# A clear delay is this many times as long for a stopped machine, and for a value within the hysteresis.
_IDLE_PATIENCE, _BAND_PATIENCE = 6, 72
_RECURRENCES, _RECURRENCE_US = 4, 7 * 86_400 * US_PER_S
_LONGEST_WAIT_FOR_READING_US = 90 * 60 * US_PER_S


class Alert(msgspec.Struct, frozen=True):
    """One event. Station, asset, rule and subject say what it is about; `raised_us` says which time."""

    station: str
    asset: str | None
    rule: str
    subject: str  # tells apart alerts of one rule on one asset, such as the tag that is stale
    severity: str
    raised_us: int
    cleared_us: int | None
    message: str
    action: str

    @property
    def topic(self) -> tuple[str, str | None, str, str]:
        return self.station, self.asset, self.rule, self.subject

    @property
    def is_silence(self) -> bool:
        """Whether it is about a whole station that is not heard."""
        return (self.asset, self.rule, self.subject) == (None, "signal_stale", "")


def final_forms(alerts: Iterable[Alert]) -> list[Alert]:
    """Each alert once, as it last stood, from a sequence of raisings and changes."""
    return list({(alert.topic, alert.raised_us): alert for alert in alerts}.values())


@dataclass
class Condition:
    """What a rule makes of each row. A row is in the first of `bad`, `idle`, `good` and `known` that holds it."""

    bad: Mask
    good: Mask  # past the hysteresis
    known: Mask  # could be judged at all
    message: Callable[[int], str]
    action: str
    idle: Mask | None = None  # the machine is stopped, which says little about how it will run
    critical: Mask | None = None
    minor: Mask | None = None  # rows that are worth no more than a notice
    inputs: Sequence[Held] = ()  # a reading of these that begins the trouble must be borne out by the next
    share_to_raise: float = 2 / 3  # the most that one row can add to the score


class Score(msgspec.Struct, array_like=True, frozen=True):
    points: int = 0
    since_us: int = 0  # when the points left zero


class Timer(msgspec.Struct, array_like=True, frozen=True):
    open_alert: Alert | None = None
    change: Score = Score()  # towards raising, or towards clearing what is open
    worsening: Score = Score()


class Recurrence(msgspec.Struct, array_like=True, frozen=True):
    """An alert that keeps coming back, with each day's cycle or each start, is one event too."""

    count: int = 0  # of alerts in a row, each soon after the one before
    hold_s: float = 0.0  # how long the latest must stay away before it clears
    cleared_us: int | None = None

    def is_recent(self, time_us: int) -> bool:
        return self.cleared_us is not None and time_us - self.cleared_us <= _RECURRENCE_US

    def raised_again(self, time_us: int) -> "Recurrence":
        if self.cleared_us is None or not self.is_recent(time_us):
            return Recurrence(1)
        away_s = (time_us - self.cleared_us) / US_PER_S + self.hold_s
        count = min(self.count + 1, _RECURRENCES)
        return Recurrence(count, min(2 * away_s, _RECURRENCE_US / US_PER_S) if count == _RECURRENCES else 0.0)


@dataclass
class Timed:
    changes: list[Alert]
    standing: Mask  # rows at which an alert was open, and not merely held
    timer: Timer
    recurrence: Recurrence


def run_timer(
    rule: Rule,
    condition: Condition,
    time_us: Times,
    previous_us: int,
    timer: Timer,
    recurrence: Recurrence,
    alert_at: Callable[[int], Alert],
) -> Timed:
    scorer = _Scorer(rule, condition, time_us, previous_us)
    changes, standing = [], np.zeros(len(time_us), dtype=bool)
    alert, change, worsening = timer.open_alert, timer.change, timer.worsening
    start, end = 0, len(time_us)
    while start < end:
        raised: int | None = start - 1
        if alert is None:
            raised, change = scorer.raising(condition.bad, start, end, change)
            if raised is not None and rule.clear_delay_s:
                recurrence = recurrence.raised_again(int(time_us[raised]))
        cleared = None
        if raised is not None:
            cleared, change = scorer.clearing(raised + 1, end, change, recurrence.hold_s)
        stop = end if cleared is None else cleared
        worsened = None
        if condition.critical is not None and (alert.severity if alert else rule.severity) != "critical":
            earliest = end if raised is None else raised
            worsened, worsening = scorer.raising(condition.bad & condition.critical, start, stop, worsening, earliest)
        if raised is None:
            break
        if alert is None:
            alert = alert_at(raised)
            if recurrence.hold_s:
                held = f"It keeps coming back, so it stands until it has stayed away for {duration(recurrence.hold_s)}."
                alert = msgspec.structs.replace(alert, action=f"{alert.action} {held}")
            changes.append(alert)
        if worsened is not None:
            alert = msgspec.structs.replace(alert, severity="critical", message=condition.message(worsened))
            changes.append(alert)
        stood = slice(max(raised, start), stop + 1)
        standing[stood] = ~condition.good[stood] if recurrence.hold_s else True
        if cleared is not None:
            changes.append(msgspec.structs.replace(alert, cleared_us=int(time_us[cleared])))
            alert, worsening = None, Score()
            recurrence = msgspec.structs.replace(recurrence, cleared_us=int(time_us[cleared]))
        start = stop + 1
    return Timed(changes, standing, Timer(alert, change, worsening), recurrence)


class _Scorer:
    """Its methods give the row at which a score fills, or else the score after the last row."""

    def __init__(self, rule: Rule, condition: Condition, time_us: Times, previous_us: int) -> None:
        self._rule, self._condition, self._time_us = rule, condition, time_us
        self._lasted_s = (time_us - np.concatenate(((previous_us,), time_us[:-1]))) / US_PER_S

    def raising(self, bad: Mask, start: int, stop: int, score: Score, earliest: int = 0) -> tuple[int | None, Score]:
        condition, delay_s = self._condition, self._rule.delay_s

        def points_of(rows: slice) -> _Points:
            step = self._step(rows, delay_s, condition.share_to_raise)
            points = np.where(condition.good[rows], -(step // 2), -((step + 7) // 8))
            if condition.idle is not None:
                points[condition.idle[rows]] = _RESET
            return np.where(bad[rows], step, points if delay_s else _RESET)

        def is_ready(rows: slice, since_us: Times) -> Mask:
            time_us = self._time_us[rows]
            waited_us = time_us - since_us
            ready: Mask = bad[rows] & (waited_us >= delay_s * US_PER_S) & (np.arange(rows.start, rows.stop) >= earliest)
            for held in condition.inputs if delay_s else ():
                overdue = (time_us > held.due_us[rows]) | (waited_us > _LONGEST_WAIT_FOR_READING_US)
                ready &= (held.read_us[rows] != since_us) | overdue
            return ready

        return self._fill(bad, start, stop, score, points_of, is_ready)

    def clearing(self, start: int, stop: int, score: Score, hold_s: float) -> tuple[int | None, Score]:
        condition, delay_s = self._condition, self._rule.clear_delay_s

        def points_of(rows: slice) -> _Points:
            patience = np.where(condition.good[rows], 1.0, np.where(condition.known[rows], _BAND_PATIENCE, np.inf))
            if condition.idle is not None:
                patience[condition.idle[rows]] = _IDLE_PATIENCE
            step = self._step(rows, delay_s, _SHARE_TO_CLEAR, np.maximum(patience, hold_s / (delay_s or np.inf)))
            return np.where(condition.bad[rows], _RESET, step)

        return self._fill(~condition.bad, start, stop, score, points_of, lambda rows, since_us: True)

    def _step(self, rows: slice, delay_s: float, most: float, patience: NDArray[np.float64] | int = 1) -> _Points:
        share = self._lasted_s[rows] / (patience * (delay_s or 1e-6))
        return np.asarray(np.ceil(np.minimum(share, most if delay_s else 1) * _FULL), dtype=np.int64)

    def _fill(
        self,
        counts: Mask,
        start: int,
        stop: int,
        score: Score,
        points_of: Callable[[slice], _Points],
        is_ready: Callable[[slice, Times], Mask | bool],
    ) -> tuple[int | None, Score]:
        while start < stop:
            if not score.points:
                start += int(counts[start:stop].argmax())
                if not counts[start]:
                    break
            rows = slice(start, min(start + _ROWS_AT_ONCE, stop))
            total = score.points + points_of(rows).cumsum()
            points = total - np.minimum(np.minimum.accumulate(total), 0)  # a running sum that stops at zero
            left_zero = np.concatenate(((score.points,), points[:-1])) == 0
            carried_us = score.since_us if score.points else self._time_us[start]
            since_us = np.maximum.accumulate(np.where(left_zero, self._time_us[rows], carried_us))
            full = points >= _FULL
            if np.count_nonzero(full) and len(due := np.flatnonzero(full & is_ready(rows, since_us))):
                return start + int(due[0]), Score()
            score = Score(int(points[-1]), int(since_us[-1])) if points[-1] else Score()
            start = rows.stop
        return None, score

"""What the rules of one asset, or of the station itself, work with during a step."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import msgspec
import numpy as np

from headrace.alerts.timing import Alert, Condition, Recurrence, Timer, run_timer
from headrace.hydraulics import Mask
from headrace.performance.frame import Frame
from headrace.plant.alert_rules import Rule, Rules
from headrace.plant.signals import SIGNAL_KINDS, Signal
from headrace.readings.alignment import Held
from headrace.readings.series import Times

Timers = dict[tuple[str, str], Timer]  # by rule and subject; only those that are open or counting
Recurrences = dict[tuple[str, str, str], Recurrence]  # by asset (empty for the station), rule and subject

SPEED_SIGNALS = ("speed", "drive_frequency")
POWER_SIGNALS = ("electrical_power", "shaft_power", "torque")
DUTY_SIGNALS = tuple(name for name, kind in SIGNAL_KINDS.items() if kind.pace != "ambient")
_AT_REST, _FIRST = Timer(), Recurrence()


@dataclass(slots=True)
class Watch:
    """A rule asks whether it `stirs` before it has itself judged, so that a quiet one costs next to nothing."""

    station: str
    asset: str | None
    signals: dict[str, Signal]
    rules: Rules
    frame: Frame
    previous_us: int  # of the row before the frame's first
    waiting: Timers  # from the step before, until their rules ask for them
    recurrences: Recurrences  # of the whole station
    timers: Timers = field(default_factory=dict)
    changes: list[Alert] = field(default_factory=list)
    active: dict[str, Mask] = field(default_factory=dict)  # by rule: rows where it is raised, or about to be

    def stirs(self, rule: Rule, bad: Mask, subject: str = "") -> bool:
        return bool(np.count_nonzero(bad)) or (rule.name, subject) in self.waiting

    def judge(self, rule: Rule, condition: Condition, *, subject: str = "", explained: Mask | None = None) -> Mask:
        """Rows that are `explained` by another alert count neither way. Returns the rows where this one is active."""
        if explained is not None:
            condition.bad, condition.known = condition.bad & ~explained, condition.known & ~explained
            condition.good = condition.good & ~explained
        active = condition.bad | self.judge_at(self.frame.time_us, self.previous_us, rule, condition, subject)
        self.active[rule.name] = self.active.get(rule.name, self.frame.nowhere) | active
        return active

    def judge_at(self, time_us: Times, previous_us: int, rule: Rule, condition: Condition, subject: str = "") -> Mask:
        """For a condition with rows of its own. Returns those at which its alert stood."""

        def alert_at(row: int) -> Alert:
            severity = "notice" if condition.minor is not None and condition.minor[row] else rule.severity
            topic = self.station, self.asset, rule.name, subject
            return Alert(*topic, severity, int(time_us[row]), None, condition.message(row), condition.action)

        key = rule.name, subject
        timer, recurrence = self.waiting.pop(key, _AT_REST), self.recurrences.get((self.asset or "", *key), _FIRST)
        timed = run_timer(rule, condition, time_us, previous_us, timer, recurrence, alert_at)
        if timed.recurrence.count:
            self.recurrences[self.asset or "", *key] = timed.recurrence
        if timed.timer != _AT_REST:
            self.timers[key] = timed.timer
        self.changes += timed.changes
        return timed.standing

    def pass_over(self, rule: Rule) -> None:
        """The rule has no row to judge in this step."""
        if timer := self.waiting.pop((rule.name, ""), None):
            self.timers[rule.name, ""] = timer

    def any_of(self, *rules: str) -> Mask:
        """Rows where one of these rules, judged earlier in the step, is active."""
        rows = self.frame.nowhere
        for rule in self.active.keys() & rules:
            rows = rows | self.active[rule]
        return rows

    def inputs(self, names: Iterable[str]) -> list[Held]:
        """Of these signals, those that are read again whether or not they change."""
        signals = [(name, self.signals.get(name)) for name in names]
        return [self.frame.held[name] for name, signal in signals if signal and signal.tag and not signal.on_change]


def clear_unwatched(left_waiting: Iterable[Timers], time_us: int) -> list[Alert]:
    """Timers that nothing asked for belong to a rule, tag or asset that the plant file no longer has."""
    alerts = [timer.open_alert for timers in left_waiting for timer in timers.values() if timer.open_alert]
    return [msgspec.structs.replace(alert, cleared_us=time_us) for alert in alerts]

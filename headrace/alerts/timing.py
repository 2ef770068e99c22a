"""Delay and hysteresis: from a condition at each instant to alerts that are raised and cleared."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import msgspec
import numpy as np

from headrace.hydraulics import Mask
from headrace.readings.series import US_PER_S, Times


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


def final_forms(alerts: Iterable[Alert]) -> list[Alert]:
    """Each alert once, as it last stood, from a sequence of raisings and changes."""
    return list({(alert.topic, alert.raised_us): alert for alert in alerts}.values())


@dataclass(frozen=True)
class Condition:
    """Rows that are neither `bad` nor `good` lie in the hysteresis band, or cannot be judged."""

    bad: Mask
    good: Mask
    delay_s: float
    alert_at: Callable[[int], Alert]


class Timer(msgspec.Struct, array_like=True):
    open_alert: Alert | None = None
    since_us: int | None = None  # when the rows began to speak for a change


def run_timer(condition: Condition, time_us: Times, timer: Timer) -> tuple[list[Alert], Timer]:
    """The alerts that were raised or cleared, and the timer to carry on."""
    changed = []
    alert, since_us, row = timer.open_alert, timer.since_us, 0
    while row < len(time_us):
        for_change, against = (condition.good, condition.bad) if alert else (condition.bad, condition.good)
        due, since_us = _first_due(time_us[row:], for_change[row:], against[row:], since_us, condition.delay_s)
        if due is None:
            break
        row += due
        if alert:
            changed.append(msgspec.structs.replace(alert, cleared_us=int(time_us[row])))
            alert = None
        else:
            alert = condition.alert_at(row)
            changed.append(alert)
        row += 1
    return changed, Timer(alert, since_us)


def _first_due(
    time_us: Times, for_change: Mask, against: Mask, since_us: int | None, delay_s: float
) -> tuple[int | None, int | None]:
    """The first row that has spoken for a change for the whole delay, or else since when the last rows have."""
    rows = np.flatnonzero(for_change)
    if not len(rows):
        return None, None if against.any() else since_us
    interruptions = np.cumsum(against)
    spell = interruptions[rows]
    began_us = time_us[rows[spell.searchsorted(spell)]]
    if since_us is not None:
        began_us[spell == 0] = since_us
    due = np.flatnonzero(time_us[rows] - began_us >= delay_s * US_PER_S)
    if len(due):
        return int(rows[due[0]]), None
    return None, int(began_us[-1]) if spell[-1] == interruptions[-1] else None

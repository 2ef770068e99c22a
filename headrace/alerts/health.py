"""Alarm health: whether the alerts of a period were few and clear enough for an operator to act on."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

import msgspec
import numpy as np

from headrace.alerts.timing import Alert
from headrace.readings.series import US_PER_S, Times, to_datetime

TARGET_PER_HOUR = 6
_HOUR_US = 3600 * US_PER_S
_FLOOD_COUNT, _FLOOD_US = 11, 600 * US_PER_S
_CHATTER_COUNT, _CHATTER_US = 3, 60 * US_PER_S
_STALE_US = 24 * _HOUR_US


class Flood(msgspec.Struct):
    start: datetime
    end: datetime
    count: int


class Source(msgspec.Struct):
    """One rule on one asset or station, and how many of its alerts are meant."""

    station: str
    asset: str | None
    rule: str
    subject: str | None
    count: int


class AlarmHealth(msgspec.Struct):
    start: datetime
    end: datetime
    count: int
    per_hour: float | None
    peak_in_10_min: int
    floods: list[Flood]  # over 10 alerts in 10 minutes
    chattering: list[Source]  # 3 alerts in a minute
    stale: list[Source]  # standing for over 24 hours
    worst: list[Source]  # the ten with the most alerts


def alarm_health(alerts: Iterable[Alert], start_us: int, end_us: int) -> AlarmHealth:
    """Of the alerts raised in the period. An earlier one that stood into it can count as stale."""
    raised, stale = defaultdict(list), defaultdict[tuple[str, str | None, str, str], int](int)
    for alert in alerts:
        if start_us <= alert.raised_us <= end_us:
            raised[alert.topic].append(alert.raised_us)
        stood_until_us = end_us if alert.cleared_us is None else min(alert.cleared_us, end_us)
        if stood_until_us >= start_us and stood_until_us - alert.raised_us > _STALE_US:
            stale[alert.topic] += 1
    times_us = np.sort(np.array([time for times in raised.values() for time in times], dtype=np.int64))
    chattering = {
        topic: sum(burst.count for burst in _bursts(np.sort(times), _CHATTER_COUNT, _CHATTER_US))
        for topic, times in raised.items()
    }
    return AlarmHealth(
        start=to_datetime(start_us),
        end=to_datetime(end_us),
        count=len(times_us),
        per_hour=len(times_us) * _HOUR_US / (end_us - start_us) if end_us > start_us else None,
        peak_in_10_min=int(_counts_within(times_us, _FLOOD_US).max(initial=0)),
        floods=_bursts(times_us, _FLOOD_COUNT, _FLOOD_US),
        chattering=_ranked(chattering),
        stale=_ranked(stale),
        worst=_ranked({topic: len(times) for topic, times in raised.items()})[:10],
    )


def _counts_within(times_us: Times, window_us: int) -> Times:
    """How many alerts there are in the window that each one opens."""
    return times_us.searchsorted(times_us + window_us, side="right") - np.arange(len(times_us))


def _bursts(times_us: Times, least: int, window_us: int) -> list[Flood]:
    """Windows with at least so many alerts, joined where they overlap."""
    counts = _counts_within(times_us, window_us)
    spans: list[list[int]] = []
    for first in np.flatnonzero(counts >= least).tolist():
        if not spans or first > spans[-1][1]:
            spans.append([first, first])
        spans[-1][1] = first + int(counts[first]) - 1
    return [Flood(to_datetime(times_us[first]), to_datetime(times_us[last]), last - first + 1) for first, last in spans]


def _ranked(counts: dict[tuple[str, str | None, str, str], int]) -> list[Source]:
    sources = [Source(*topic[:3], topic[3] or None, count) for topic, count in counts.items() if count]
    return sorted(sources, key=lambda source: (-source.count, source.station, source.asset or "", source.rule))

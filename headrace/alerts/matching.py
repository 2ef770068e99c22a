"""Telling which of the alerts known so far are the same events as those that a recomputation finds."""

from collections import defaultdict

from headrace.alerts.timing import Alert
from headrace.readings.series import US_PER_S

SHIFT_US = 15 * 60 * US_PER_S  # alerts this close are one event, even where they do not overlap


def match_alerts(known: dict[int, Alert], found: list[Alert]) -> dict[Alert, list[int]]:
    """For each alert found, the ids of those known that it stands for. No id is given twice."""
    matches: dict[Alert, list[int]] = {alert: [] for alert in found}
    by_topic = defaultdict(list)
    for alert in found:
        by_topic[alert.topic].append(alert)
    apart = []
    for alert_id, old in known.items():
        if overlapping := [new for new in by_topic[old.topic] if _gap_us(old, new) < 0 or new == old]:
            matches[min(overlapping, key=lambda new: abs(new.raised_us - old.raised_us))].append(alert_id)
        else:
            apart += [(_gap_us(old, new), alert_id, new) for new in by_topic[old.topic]]
    taken = set()
    for gap_us, alert_id, new in sorted(apart, key=lambda pair: pair[:2]):
        if gap_us <= SHIFT_US and alert_id not in taken and not matches[new]:
            matches[new].append(alert_id)
            taken.add(alert_id)
    return matches


def _gap_us(one: Alert, other: Alert) -> float:
    """From the end of the earlier to the start of the later; negative where they overlap."""
    ends = [alert.cleared_us for alert in (one, other) if alert.cleared_us is not None]
    return max(one.raised_us, other.raised_us) - min(ends, default=float("inf"))

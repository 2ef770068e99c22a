"""Too many starts in an hour, which overheat a motor and wear its switchgear."""

import numpy as np

from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.plant.alert_rules import Rule
from headrace.readings.series import US_PER_S

_HOUR_US = 3600 * US_PER_S
_HYSTERESIS = 0.25  # of the limit


def too_many_starts(watch: Watch, rule: Rule, recent_us: list[int]) -> list[int]:
    """Takes and returns the times of the last hour's starts."""
    frame = watch.frame
    started = frame.mask("started")
    if watch.stirs(rule, started) or len(recent_us) > rule.limit:
        starts_us = np.concatenate((np.array(recent_us, dtype=np.int64), frame.time_us[started]))
        recent_us = starts_us.tolist()
        count = starts_us.searchsorted(frame.time_us, "right") - starts_us.searchsorted(
            frame.time_us - _HOUR_US, "right"
        )
        condition = Condition(
            count > rule.limit,
            count <= rule.limit * (1 - _HYSTERESIS),
            ~frame.nowhere,
            lambda row: f"It has started {count[row]} times in an hour, over the limit of {rule.limit:g}.",
            "Widen the band between its start and stop set points, and check for a leaking non-return valve or a "
            "protection that trips and resets.",
        )
        watch.judge(rule, condition)
    if not recent_us:
        return recent_us
    since_us = int(frame.time_us[-1]) - _HOUR_US
    return [start_us for start_us in recent_us if start_us > since_us]

"""Limits that users set on a metric or a signal."""

import numpy as np

from headrace.alerts.timing import Condition
from headrace.alerts.watch import DUTY_SIGNALS, Watch
from headrace.alerts.wording import figure
from headrace.plant.alert_rules import Limit


def judge_limit(watch: Watch, limit: Limit) -> None:
    frame = watch.frame
    values = frame[limit.column] if limit.column else frame.signal(limit.of)
    threshold = limit.limit * limit.scale + limit.offset
    beyond = values > threshold if limit.sign > 0 else values < threshold
    if not watch.stirs(limit, beyond):
        return
    values = (values - limit.offset) / limit.scale
    known, idle = np.isfinite(values), None
    if limit.only_running:  # which a machine is taken to be where nothing tells
        idle = frame.mask("stopped")
        known &= ~idle & (frame.mask("settled") | ~frame.mask("running"))

    def message(row: int) -> str:
        side, bound = (
            "over" if limit.sign > 0 else "under",
            f"{limit.limit:.10g} {limit.unit}".strip().replace(" %", "%"),
        )
        return f"{limit.of} is {figure(values[row], limit.unit, apart_from=limit.limit)}, {side} the limit of {bound}."

    good = known & (limit.sign * (limit.limit - values) >= limit.hysteresis)
    action = limit.action or f"Check {limit.of} on {watch.asset or watch.station}, and the instruments behind it."
    condition = Condition(known & beyond, good, known, message, action, idle)
    condition.critical = limit.sign * (values - limit.critical) >= 0
    condition.inputs = watch.inputs(DUTY_SIGNALS if limit.column else [limit.of])
    watch.judge(limit, condition)

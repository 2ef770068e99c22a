"""Too small a margin against cavitation."""

from collections.abc import Callable

import numpy as np

from headrace.alerts.timing import Condition
from headrace.alerts.watch import DUTY_SIGNALS, Watch
from headrace.hydraulics import Array, Mask
from headrace.plant.alert_rules import Rule
from headrace.plant.model import Asset

_NPSH_HYSTERESIS_M = 0.5
_SIGMA_HYSTERESIS = 0.05
_CLEARLY_UNDER = 0.75  # of an estimate from specific speed, which can be a third too high


def npsh_margin(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    if not asset.pumps or not watch.stirs(rule, frame.mask("margin_short")):
        return
    available_m, required_m = frame["npsh_available_m"], frame["npsh_required_m"]
    estimated = frame.flagged("npsh_required_assumed")
    wanted_m = np.where(estimated, _CLEARLY_UNDER * required_m, frame["npsh_wanted_m"])

    def message(row: int) -> str:
        source = "is estimated to require" if estimated[row] else "requires"
        return (
            f"NPSH available is {available_m[row]:.2f} m, under the limit of {wanted_m[row]:.2f} m. The pump {source} "
            f"{required_m[row]:.2f} m, so its margin is {available_m[row] - required_m[row]:.2f} m."
        )

    action = "Check the suction level, the intake screen and the suction valve. Less speed or flow restores margin."
    spare_m = available_m - wanted_m
    _judge_margin(watch, rule, spare_m / _NPSH_HYSTERESIS_M, available_m <= required_m, estimated, message, action)


def sigma_margin(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    if not asset.generates or not watch.stirs(rule, frame.mask("margin_short")):
        return
    sigma, critical = frame["sigma"], frame["sigma_critical"]
    estimated = frame.flagged("sigma_critical_assumed")
    wanted = np.where(estimated, _CLEARLY_UNDER * critical, frame["sigma_wanted"])

    def message(row: int) -> str:
        source = "is estimated at" if estimated[row] else "is"
        return (
            f"Thoma's sigma is {sigma[row]:.3f}, under the limit of {wanted[row]:.3f}. Critical sigma {source} "
            f"{critical[row]:.3f}."
        )

    action = "Check the tailwater level, and reduce the load until it rises. Listen for cavitation at the draft tube."
    _judge_margin(watch, rule, (sigma / wanted - 1) / _SIGMA_HYSTERESIS, sigma <= critical, estimated, message, action)


def _judge_margin(
    watch: Watch, rule: Rule, spare: Array, gone: Mask, estimated: Mask, message: Callable[[int], str], action: str
) -> None:
    """`spare` is in units of the hysteresis. A requirement that is only estimated gives no more than a notice."""
    known = watch.frame.mask("settled") & np.isfinite(spare)
    condition = Condition(known & (spare < 0), known & (spare > 1), known, message, action)
    condition.idle, condition.critical = watch.frame.mask("stopped"), gone & ~estimated
    condition.inputs, condition.minor = watch.inputs(DUTY_SIGNALS), estimated
    watch.judge(rule, condition, explained=watch.any_of("reverse_flow", "abnormal_zone"))

"""A machine that runs outside its range of flow, power or speed."""

import numpy as np

from headrace.alerts.flow_direction import LOST_FLOW
from headrace.alerts.timing import Condition
from headrace.alerts.watch import DUTY_SIGNALS, POWER_SIGNALS, SPEED_SIGNALS, Watch
from headrace.alerts.wording import as_read, figure
from headrace.hydraulics import Array
from headrace.plant.alert_rules import Rule
from headrace.plant.model import Asset

_REGION_HYSTERESIS = 0.04  # of the BEP flow
_POWER_HYSTERESIS = 0.02
_SPEED_HYSTERESIS = 0.02
_DRIVE_HEADROOM = 1.05  # with no speed range given, a drive may well run a little past its curve's speed


def outside_region(watch: Watch, asset: Asset, rule: Rule) -> None:
    """A pump's allowable flows, or a generating unit's range of power."""
    frame = watch.frame
    outside = frame.mask("outside")
    if not watch.stirs(rule, outside):
        return
    ratio, power_kw = frame["bep_flow_ratio"], np.abs(frame["electrical_power_kw"])
    least, most = asset.allowable_region
    least_kw, most_kw = asset.entry.power_range_kw or (np.nan, np.nan)
    by_power = frame.mask("generating") if asset.pumps else ~frame.nowhere

    def message(row: int) -> str:
        if not by_power[row]:
            flow = figure(100 * ratio[row], "%", apart_from=100 * (least if ratio[row] < 1 else most))
            return f"Flow is {flow} of the best efficiency flow, outside the allowable {least:.0%} to {most:.0%}."
        power, lowest, highest = (_power(asset, kw) for kw in (power_kw[row], least_kw, most_kw))
        return f"Output is {power}, outside its range of {lowest} to {highest}."

    action = (
        "At low flow, check for a throttled valve, a blockage or too many pumps running. At high flow, check for a "
        "burst or an open bypass, and slow the pump or start another."
        if asset.is_pump
        else "Move the load into the unit's range, or share it differently among the units."
    )
    near_edge = np.where(
        by_power,
        (power_kw < least_kw * (1 + _POWER_HYSTERESIS)) | (power_kw > most_kw * (1 - _POWER_HYSTERESIS)),
        (ratio < least + _REGION_HYSTERESIS) | (ratio > most - _REGION_HYSTERESIS),
    )
    known = frame.mask("settled") & np.isfinite(np.where(by_power, power_kw, ratio))
    condition = Condition(known & outside, known & ~near_edge, known, message, action, frame.mask("stopped"))
    condition.inputs, condition.minor = watch.inputs(DUTY_SIGNALS), frame.flagged("curve_assumed")
    choked = watch.any_of("npsh_margin") & (frame["npsh_margin_m"] <= 0) & (ratio < 1)
    watch.judge(rule, condition, explained=watch.any_of(*LOST_FLOW) | choked)


def rough_zone(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    rough = frame.mask("rough_zone")
    if not watch.stirs(rule, rough):
        return
    power_kw = np.abs(frame["electrical_power_kw"])

    def message(row: int) -> str:
        zone = min(asset.entry.rough_zones_kw, key=lambda zone: max(zone[0] - power_kw[row], power_kw[row] - zone[1]))
        power, least, most = (_power(asset, kw) for kw in (power_kw[row], *zone))
        return f"Output stays at {power}, inside the rough zone of {least} to {most}."

    action = "Raise or lower the load out of the zone, or share it differently among the units."
    near = asset.in_rough_zone(power_kw * (1 + _POWER_HYSTERESIS)) | asset.in_rough_zone(
        power_kw * (1 - _POWER_HYSTERESIS)
    )
    known = frame.mask("settled") & np.isfinite(power_kw)
    condition = Condition(known & rough, known & ~near, known, message, action, frame.mask("stopped"))
    condition.inputs = watch.inputs(POWER_SIGNALS)
    watch.judge(rule, condition)


def _power(asset: Asset, power_kw: float) -> str:
    signal = asset.signals.get("electrical_power")
    return as_read(power_kw, signal if signal and signal.scale >= 0.1 else None, "kW")


def motor_overload(watch: Watch, asset: Asset, rule: Rule) -> None:
    if rated_kw := asset.entry.motor.rated_power_kw:
        action = "Reduce the speed or flow. Check for run-out, ragging, a rubbing impeller or a failing bearing."
        _overload(watch, asset, rule, "The motor's load", watch.frame["shaft_power_kw"], rated_kw, action)


def generator_overload(watch: Watch, asset: Asset, rule: Rule) -> None:
    if rated_kw := asset.entry.generator.rated_power_kw:
        output_kw = watch.frame["electrical_power_kw"]
        action = "Reduce the load, and check the governor's limit and the winding temperatures."
        _overload(watch, asset, rule, "Output", -output_kw if asset.pumps else output_kw, rated_kw, action)


def _overload(watch: Watch, asset: Asset, rule: Rule, what: str, power_kw: Array, rated_kw: float, action: str) -> None:
    over = power_kw > rule.limit * rated_kw
    if not watch.stirs(rule, over):
        return
    load = power_kw / rated_kw

    def message(row: int) -> str:
        power, rated = _power(asset, power_kw[row]), _power(asset, rated_kw)
        return f"{what} is {power}, {load[row]:.0%} of the rated {rated}. The limit is {rule.limit:.0%}."

    known = watch.frame.mask("settled") & np.isfinite(load)
    good = known & (load < rule.limit - _POWER_HYSTERESIS)
    condition = Condition(known & over, good, known, message, action, watch.frame.mask("stopped"))
    condition.critical, condition.inputs = load > rule.critical, watch.inputs(POWER_SIGNALS)
    watch.judge(rule, condition, explained=watch.any_of("overspeed"))


def overspeed(watch: Watch, asset: Asset, rule: Rule) -> None:
    """Running or not, since a machine that has lost its load draws and gives no power."""
    if asset.entry.speed_range_rpm:
        top_rpm = asset.entry.speed_range_rpm[1]
    elif asset.rated_speed_rpm:
        top_rpm = asset.rated_speed_rpm * (_DRIVE_HEADROOM if asset.has_drive else 1)
    else:
        return
    speed_rpm, limit_rpm = np.abs(watch.frame["speed_rpm"]), rule.limit * top_rpm
    over = speed_rpm > limit_rpm
    if not watch.stirs(rule, over):
        return

    def message(row: int) -> str:
        return f"Speed is {figure(speed_rpm[row], 'rpm')}, over the limit of {figure(limit_rpm, 'rpm')}."

    action = (
        "Check the drive's speed limit and set point, and the speed sensor's scale."
        if asset.is_pump
        else "Check the governor, and that the guide vanes and the inlet valve close."
    )
    good = speed_rpm < limit_rpm * (1 - _SPEED_HYSTERESIS)
    condition = Condition(over, good, np.isfinite(speed_rpm), message, action)
    condition.critical, condition.inputs = speed_rpm > rule.critical * top_rpm, watch.inputs(SPEED_SIGNALS)
    watch.judge(rule, condition, explained=watch.any_of("reverse_flow"))

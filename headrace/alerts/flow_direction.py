"""Water that goes the wrong way, or nowhere."""

import dataclasses

import numpy as np

from headrace.alerts.timing import Condition
from headrace.alerts.watch import DUTY_SIGNALS, Watch
from headrace.alerts.wording import as_read, figure
from headrace.hydraulics import GRAVITY_M_S2, Array, Mask
from headrace.plant.alert_rules import Rule
from headrace.plant.model import Asset

LOST_FLOW = ("reverse_flow", "abnormal_zone", "no_flow", "signal_contradictory")  # they explain most other trouble
_LEAST_FLOW_M3_S = 1e-5  # where nothing gives a machine's size
_HIGH_HEAD_M = 300.0  # stands in for an unknown head, and errs towards no alert
_LOADED = 0.2  # of rated power: under this, a unit may spin on next to no water
_WORKING_POWER, _WORKING_HEAD = 1.25, 0.95  # of those at shut-off


def _zone_of(watch: Watch, row: int) -> str:
    names, index = watch.frame.labels.get("zone", ((None,), watch.frame.nowhere))
    return f" (zone {name})" if (name := names[int(index[row])]) else ""


def reverse_flow(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    backwards = frame.mask("reverse_flow")
    if not watch.stirs(rule, backwards):
        return
    flow_m3_s, spinning = np.abs(frame["flow_m3_s"]), frame.mask("reverse_rotation")

    def message(row: int) -> str:
        turns = ", and the shaft turns backwards" if spinning[row] else ""
        flow = as_read(flow_m3_s[row], asset.signals.get("flow"), "m³/s")
        return f"Water flows backwards at {flow}, where none should{turns}{_zone_of(watch, row)}."

    action = (
        "Check the non-return valve, and that this pump can match the head of the others. Do not start it while it "
        "turns backwards."
        if asset.pumps
        else "Check the guide vanes and the inlet valve, whether the unit is motoring, and the flow meter's sign."
    )
    known = np.isfinite(flow_m3_s)
    condition = Condition(backwards, known, known, message, action, critical=spinning, inputs=watch.inputs(["flow"]))
    watch.judge(rule, condition)


def abnormal_zone(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    abnormal = frame.mask("abnormal_zone")
    if not watch.stirs(rule, abnormal):
        return

    def message(row: int) -> str:
        what = "Flow is forced through it"
        if frame.mask("reverse_rotation")[row]:
            what = "The shaft turns backwards"
        elif frame.mask("windmilling")[row]:
            what = "The water drives the shaft"
        speed, head = figure(frame["speed_rpm"][row], "rpm"), figure(frame["head_m"][row], "m")
        flow = as_read(frame["flow_m3_s"][row], asset.signals.get("flow"), "m³/s")
        return f"{what}{_zone_of(watch, row)}: speed is {speed}, flow {flow} and head {head}."

    action = "Check the direction of rotation (swapped phases), the valves, and whether other machines drive this one."
    known = np.isfinite(frame["flow_m3_s"]) | np.isfinite(frame["speed_rpm"])
    condition = Condition(abnormal, known, known, message, action, inputs=watch.inputs(DUTY_SIGNALS))
    watch.judge(rule, condition, explained=watch.any_of("reverse_flow", "signal_contradictory"))


def no_flow(watch: Watch, asset: Asset, rule: Rule) -> None:
    """Against the BEP flow, or with no curve against the flow that its power would lift to its head."""
    frame = watch.frame
    meter, curve = asset.signals.get("flow"), asset.pump_curve or asset.hill_chart
    flow_m3_s = frame["flow_m3_s"]
    if curve and curve.bep_flow_m3_s > 0:
        least_m3_s: Array | float = rule.limit * curve.bep_flow_m3_s
    else:
        head_m = np.where(frame["head_m"] > 1, frame["head_m"], _HIGH_HEAD_M)
        least_m3_s = np.fmax(np.abs(frame["shaft_power_kw"]) / head_m * (rule.limit / GRAVITY_M_S2), _LEAST_FLOW_M3_S)
    lost = np.abs(flow_m3_s) < least_m3_s
    tag = (meter and meter.tag) or ""
    known = frame.mask("settled")
    if not watch.stirs(rule, lost & known) and ("signal_contradictory", tag or None) not in watch.waiting:
        return
    known = known & np.isfinite(flow_m3_s)
    least = np.broadcast_to(least_m3_s, lost.shape)

    def message(row: int) -> str:
        flow, limit = (as_read(values[row], meter, "m³/s") for values in (flow_m3_s, least))
        if delivering[row]:
            head, power = figure(frame["head_m"][row], "m"), figure(abs(frame["electrical_power_kw"][row]), "kW")
            return f"flow ({tag}) reads {flow}, under the limit of {limit}, though it works at {power} and {head}."
        return f"It runs, but its flow is {flow}, under the limit of {limit}."

    good, explained = known & (np.abs(flow_m3_s) > 2 * least), watch.any_of("reverse_flow", "abnormal_zone")
    delivering = _seems_to_deliver(watch, asset) if tag else frame.nowhere
    inputs, stopped = watch.inputs(["flow", "station_flow"]), frame.mask("stopped")
    if tag:
        action = "Check the flow meter, its wiring and its tag."
        condition = Condition(known & lost & delivering, good, known & ~lost, message, action, inputs=inputs)
        dead_meter = dataclasses.replace(rule, name="signal_contradictory")
        explained = explained | watch.judge(dead_meter, condition, subject=tag, explained=explained)
    action = (
        "Check for a closed valve, a blockage or lost prime, and stop the pump if it runs dry or against a closed "
        "valve. If it does deliver, check the flow meter."
    )
    pumping = known & ~frame.mask("generating") & asset.pumps
    condition = Condition(pumping & lost, good, known, message, action, stopped, inputs=inputs)
    watch.judge(rule, condition, explained=explained)


def _seems_to_deliver(watch: Watch, asset: Asset) -> Mask:
    """By power and head alone. A pump that delivers nothing stands at its shut-off point, or has lost its head."""
    frame, curve = watch.frame, asset.pump_curve
    rows = frame.nowhere
    if asset.generates:
        loaded = np.abs(frame["electrical_power_kw"]) > _LOADED * (asset.rated_power_kw or np.inf)
        rows = loaded & (frame.mask("generating") | (not asset.pumps))
    if curve:
        speed_ratio = frame["speed_rpm"] / curve.speed_rpm
        least_m3_s = curve.flows_m3_s[0] * speed_ratio
        working = frame["shaft_power_kw"] > _WORKING_POWER * curve.shaft_power_kw(least_m3_s, speed_ratio)
        rows = rows | (working & (frame["head_m"] < _WORKING_HEAD * curve.head_m(least_m3_s, speed_ratio)))
    return rows

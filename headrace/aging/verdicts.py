"""What is concluded of a machine or a main, in words."""

from dataclasses import dataclass

import numpy as np

from headrace.aging.days import LEAST_DAYS, to_date
from headrace.aging.figures import sd_of
from headrace.aging.mains import Main
from headrace.aging.record import Record, direction
from headrace.aging.results import Cause, Estimate, Status, Step
from headrace.aging.shared_causes import gauge_drifted, may_be_the_main, moved_without

MATERIAL_RESISTANCE = 0.08
_USELESS_SD_POINTS = 1.5
_SIGNATURES: dict[Cause, str] = {
    "leakage": "both curves have shifted towards lower flow, as when water leaks back past the wear rings",
    "roughness": "head has fallen most at high flow while power has hardly moved, as with roughened passages",
    "impeller_wear": "head and power have fallen together, as when the vane tips wear",
    "mechanical_drag": "power has risen while head has stayed, as with drag in bearings or seals",
}
_ACTIONS: dict[Cause, str] = {
    "leakage": "Measure the wear-ring clearances, and renew the rings at the next overhaul.",
    "roughness": "Inspect the water passages for corrosion and deposits; clean and coat them at the next overhaul.",
    "impeller_wear": "Inspect the vanes for erosion, and repair or replace them at the next overhaul.",
    "mechanical_drag": "Check bearings, seals and alignment soon, and check the power meter.",
    "undetermined": "Check the instruments, then run a test over a range of flows before planning an overhaul.",
}


@dataclass(frozen=True)
class Verdict:
    status: Status
    evidence: str
    action: str
    cause: Cause | None = None


@dataclass(frozen=True)
class Context:
    """What the rest of the station says of one machine."""

    others: list[Record]
    main: Main | None
    shared_steps: list[int]
    changed_with_others: bool
    meter_vouched_for: bool


def judge_machine(record: Record, context: Context, steps: list[Step]) -> Verdict:
    if not (change := record.change):
        return _not_enough(record)
    if record.meter_drift is not None:
        side = "low" if record.meter_drift < 0 else "high"
        evidence = (
            f"The flow meter seems to read {abs(record.meter_drift):.1%} {side} against its baseline: the curves have "
            "shifted by that much, and the main's resistance or the station's meter has moved in step."
        )
        return Verdict("suspect_instrument", evidence, "Calibrate the flow meter before any overhaul.", "flow_meter")
    found = _what_moved(record) + "".join(map(_step_sentence, steps[-3:]))
    if not record.moved:
        if record.loss and sd_of(record.loss) > _USELESS_SD_POINTS:
            why = "The readings scatter too much, or the duty has changed too far, to tell wear from error."
            return Verdict("not_enough_data", f"{found} {why}", "Check the instruments, or run at the earlier duty.")
        return Verdict("stable", f"{found} That is no more than a sound machine and its meters show.", "None needed.")
    if context.changed_with_others or (context.shared_steps and moved_without(change, context.shared_steps) <= 0):
        why = "The station's other units show the same change, which points to an instrument that they share."
        action = "Check the shared levels, gauges and meters" + (
            "." if record.machine.sees_past_main else ", and the pipe."
        )
        return Verdict("suspect_instrument", f"{found} {why}", action)
    if record.moved < 0:
        why = "A machine does not mend itself, so an instrument has moved or an overhaul was not logged."
        return Verdict("suspect_instrument", f"{found} {why}", "Log the overhaul, or check the meters and gauges.")
    if gauge_drifted(record, context.others, context.main):
        why = "The main's friction seems to have fallen by the same head, which points to the pressure gauge."
        return Verdict("suspect_instrument", f"{found} {why}", "Calibrate the high-pressure gauge before any overhaul.")
    if may_be_the_main(record, context.others):
        why = "Head comes from levels and power has hardly moved, so a fouled main would look just the same."
        return Verdict("not_enough_data", f"{found} {why}", "Fit a discharge gauge to tell the pump from its main.")
    cause = record.signature.cause
    evidence = f"{found} {_why(record, cause)}"
    if not context.meter_vouched_for and record.signature.meter_log_odds > -2:
        evidence += " No level or second meter rules out a drifting flow meter."
    return Verdict("degrading", evidence, _ACTIONS[cause], cause)


def _not_enough(record: Record) -> Verdict:
    since = " since the last overhaul" if record.overhauls else ""
    days = len(record.fitted.days) if record.fitted else record.samples["day"].nunique()
    if record.left_its_conditions:
        evidence = "It has lately run only at duties that its baseline did not see, so nothing can be compared."
        action = "Run it at its earlier duty for a few days" + (
            "." if record.machine.has_curve else ", or add its curve."
        )
    elif days or record.overhauls:
        evidence = f"There are {days} days of steady, comparable running{since}; a verdict takes {LEAST_DAYS}."
        action = "None yet: keep the readings coming."
    elif record.hours["run_h"].sum() > 0:
        evidence = "It has no steady running with measured flow, head, and power or speed."
        action = "Run `headrace check` to see which signal is missing."
    else:
        evidence, action = "It has not run.", "None yet."
    return Verdict("not_enough_data", evidence, action)


def _what_moved(record: Record) -> str:
    parts = [
        f"{name} is {abs(loss.value):.1f}{unit} {'down' if loss.value > 0 else 'up'} (±{loss.high - loss.value:.1f})"
        for name, loss, unit in (("efficiency", record.loss, " points"), ("head", record.head_loss, "%"))
        if loss
    ]
    return f"At the baseline's flow, {' and '.join(parts)}."


def _step_sentence(step: Step) -> str:
    points = step.loss_points.value
    together = ", as in the other units" if step.shared else ""
    return f" Efficiency stepped {'down' if points > 0 else 'up'} {abs(points):.1f} points on {step.date}{together}."


def _why(record: Record, cause: Cause) -> str:
    if not record.machine.pumping:
        if cause == "roughness":
            return "The loss grows with flow, as with roughened passages."
        return "The flows seen do not single out a cause; in a turbine, leakage and drag look alike."
    if cause != "undetermined":
        return f"Over a {record.signature.flow_spread:.0%} spread of flows, {_SIGNATURES[cause]}."
    if not record.loss:
        return "Without a power meter the cause cannot be told."
    return f"The flows seen, a spread of {record.signature.flow_spread:.0%}, do not single out one cause."


def judge_main(ratio: Estimate | None, main: Main | None, pipe: str) -> Verdict:
    if not (ratio and main):
        evidence = (
            f"The {pipe}'s resistance cannot be followed. That takes {LEAST_DAYS} days of running, with a gauge on it "
            "and friction that stands out from the static head."
        )
        return Verdict("not_enough_data", evidence, "None yet.")
    rise = Estimate(ratio.value - 1, ratio.low - 1, ratio.high - 1)
    found = f"The {pipe}'s resistance is {ratio.value:.2f} times its baseline's ({ratio.low:.2f} to {ratio.high:.2f})."
    trend = main.witness.trend
    for day in trend.steps[-3:]:
        size = float(trend.step_row(day) @ trend.mean) / main.baseline_level
        found += f" It stepped {'up' if size > 0 else 'down'} {np.abs(size):.0%} on {to_date(day)}."
    if direction(rise, MATERIAL_RESISTANCE) > 0:
        action = f"Check for a throttled valve or trapped air, then consider cleaning the {pipe}."
        return Verdict("degrading", f"{found} This is the pipe's own loss, and no machine is blamed for it.", action)
    return Verdict("stable", found, "None needed.")

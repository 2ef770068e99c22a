"""What is concluded of a machine or a main, in words."""

from dataclasses import dataclass

from scipy.special import expit

from headrace.aging.days import LEAST_DAYS, to_date
from headrace.aging.figures import estimate, sd_of
from headrace.aging.mains import Main
from headrace.aging.record import MATERIAL_POINTS, Record, direction
from headrace.aging.results import Cause, Estimate, Status, Step
from headrace.aging.shared_causes import (
    changed_together,
    gauge_drifted,
    may_be_the_main,
    moved_without,
    shared_steps,
    steps_of,
)
from headrace.aging.survey import Survey
from headrace.aging.witnesses import Witness

MATERIAL_RESISTANCE = 0.08
_MATERIAL_METER_DRIFT = 0.02
_USELESS_SD_POINTS = 1.5
_DAYS_TO_CONFIRM_STEP = 7
_DOUBT_OF_METER = 0.15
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
    station_wide: bool = False  # the suspect instrument bears on the station's own figures too


def judge_machine(survey: Survey, record: Record) -> Verdict:
    name, others = record.machine.asset.name, survey.others(record)
    if not (change := record.change):
        return _not_enough(record)
    if record.meter_drift is not None:
        side = "low" if record.meter_drift < 0 else "high"
        evidence = (
            f"The flow meter seems to read {abs(record.meter_drift):.1%} {side} against its baseline: the curves have "
            "shifted by that much, and the main's resistance or the station's meter has moved in step."
        )
        if record.meter_chance < 1 - _DOUBT_OF_METER:
            evidence += " Leakage, with a pipe that fouls at the same time, would look much the same."
        return Verdict("suspect_instrument", evidence, "Calibrate the flow meter before any overhaul.", "flow_meter")
    found = _what_moved(record) + "".join(map(_step_sentence, steps_of(record, others)[-3:]))
    if not record.moved:
        return _unmoved(record, found)
    shared = shared_steps(record, others)
    if name in changed_together([record, *others]) or (shared and moved_without(change, shared) != record.moved):
        why = "The station's other units show the same change, which points to an instrument that they share."
        also = "" if record.machine.sees_past_main else ", and the pipe"
        action = f"Check the shared levels, gauges and meters{also}."
        return Verdict("suspect_instrument", f"{found} {why}", action, station_wide=True)
    fresh = [day for day in change.chief.trend.steps if day > change.days[-_DAYS_TO_CONFIRM_STEP]]
    if fresh and not moved_without(change, fresh):
        why = "The change is only days old, and a blockage or an instrument's fault may yet pass."
        return Verdict("stable", f"{found} {why}", "Check the machine and its instruments now.")
    if record.moved < 0:
        why = "A machine does not mend itself, so an instrument has moved or an overhaul was not logged."
        return Verdict("suspect_instrument", f"{found} {why}", "Log the overhaul, or check the meters and gauges.")
    if gauge_drifted(record, others, survey.main):
        why = "The pipe's friction seems to have fallen by the same head, which points to the pressure gauge."
        action = "Calibrate the high-pressure gauge before any overhaul."
        return Verdict("suspect_instrument", f"{found} {why}", action, station_wide=True)
    if may_be_the_main(record, others):
        why = "Head comes from levels and power has hardly moved, so a fouled main would look just the same."
        return Verdict("not_enough_data", f"{found} {why}", "Fit a discharge gauge to tell the pump from its main.")
    cause = record.signature.cause
    evidence, action = f"{found} {_why(record, cause)}", _ACTIONS[cause]
    if survey.drift_chances.get(name, expit(record.signature.meter_log_odds)) > _DOUBT_OF_METER:
        evidence += " A drifting flow meter would look much the same, and no other instrument rules that out."
        action = action if cause == "undetermined" else f"Check the flow meter first. {action}"
    return Verdict("degrading", evidence, action, cause)


def _unmoved(record: Record, found: str) -> Verdict:
    if record.loss and sd_of(record.loss) > _USELESS_SD_POINTS:
        why = "The readings scatter too much, or the duty has changed too far, to tell wear from error."
        return Verdict("not_enough_data", f"{found} {why}", "Check the instruments, or run at the earlier duty.")
    if record.loss and record.loss.value > MATERIAL_POINTS:
        return Verdict(
            "stable", f"{found} That cannot yet be told from the error of the measurement.", "Watch the trend."
        )
    return Verdict("stable", f"{found} That is no more than a sound machine and its meters show.", "None needed.")


def _not_enough(record: Record) -> Verdict:
    since = " since the last overhaul" if record.overhauls else ""
    days = len(record.fitted.days) if record.fitted else record.samples["day"].nunique()
    if record.left_its_conditions:
        evidence = "It has lately run only at duties that its baseline did not see, so nothing can be compared."
        action = f"Run it at its earlier duty for a few days{'' if record.machine.has_curve else ', or add its curve'}."
    elif days or record.overhauls:
        evidence = f"A verdict takes {LEAST_DAYS} days of steady, comparable running{since}; it has {days}."
        action = "None yet: keep the readings coming."
    elif record.hours["run_h"].sum() > 0:
        evidence = "It has no steady running with measured flow, head, and power or speed."
        action = "Add the signals that it lacks."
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
    what, size, unit = "Efficiency", step.loss_points.value, " points"
    if step.head_loss_percent and abs(step.head_loss_percent.value) > 2 * abs(size):
        what, size, unit = "Head", step.head_loss_percent.value, "%"
    together = ", as in the other units" if step.shared else ""
    return f" {what} stepped {'down' if size > 0 else 'up'} {abs(size):.1f}{unit} on {step.date}{together}."


def _why(record: Record, cause: Cause) -> str:
    if not record.machine.pumping:
        if cause == "roughness":
            return "The loss grows with flow, as with roughened passages."
        if record.signature.chances["leakage"] > 0.35:
            return "The loss is largest at low flow, as with leaking seals or drag; in a turbine those look alike."
        return "The flows seen do not single out a cause."
    if cause != "undetermined":
        return f"Over a {record.signature.flow_spread:.0%} spread of flows, {_SIGNATURES[cause]}."
    if not record.loss:
        return "Without a power meter the cause cannot be told."
    return f"The flows seen, a spread of {record.signature.flow_spread:.0%}, do not single out one cause."


def is_fouled(main: Main) -> bool:
    ratio = main.ratio_now
    return direction(Estimate(ratio.value - 1, ratio.low - 1, ratio.high - 1), MATERIAL_RESISTANCE) > 0


def judge_station(survey: Survey, machines: list[Verdict]) -> Verdict:
    main, pipe = survey.main, "main" if survey.pumping else "penstock"
    if any(verdict.station_wide for verdict in machines):
        evidence = "The figures have moved in a way that a level, gauge or shared meter explains best."
        return Verdict("suspect_instrument", evidence, "Check the station's instruments before any overhaul.")
    meter = _station_meter_sentence(survey.balance)
    found = _main_sentence(main, pipe)
    if main and is_fouled(main):
        evidence = f"{found} This is the pipe's own loss, and no machine is blamed for it.{meter}"
        action = f"Check for a throttled valve or trapped air, then consider cleaning the {pipe}."
        return Verdict("degrading", evidence, action)
    if meter:
        action = "Calibrate the station's flow meter, and check for a leaking valve."
        return Verdict("suspect_instrument", found + meter, action)
    return Verdict("stable", found, "None needed.") if main else Verdict("not_enough_data", found, "None yet.")


def _main_sentence(main: Main | None, pipe: str) -> str:
    if not main:
        return (
            f"The {pipe}'s resistance cannot be followed. That takes {LEAST_DAYS} days of running, a gauge on it, "
            "and friction that stands out from the static head; a measured upper level helps most."
        )
    ratio, trend = main.ratio_now, main.witness.trend
    found = f"The {pipe}'s resistance is {ratio.value:.2f} times its baseline's ({ratio.low:.2f} to {ratio.high:.2f})."
    for day in trend.steps[-3:]:
        size = float(trend.step_row(day) @ trend.mean) / main.baseline_level
        if abs(size) > MATERIAL_RESISTANCE / 2:
            found += f" It stepped {'up' if size > 0 else 'down'} {abs(size):.0%} on {to_date(day)}."
    return found


def _station_meter_sentence(balance: Witness | None) -> str:
    if not balance:
        return ""
    trend = balance.trend
    drift = estimate(*trend.estimate(-trend.change_rows(trend.days[-1:])[0]), digits=4)
    if not direction(drift, _MATERIAL_METER_DRIFT):
        return ""
    side = "higher" if drift.value > 0 else "lower"
    return f" Against the units' meters, the station's flow meter reads {abs(drift.value):.1%} {side} than it did."

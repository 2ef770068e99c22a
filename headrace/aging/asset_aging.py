"""All that is reported of one asset, from its record and its verdict."""

from datetime import date
from typing import TypeGuard

import msgspec
import numpy as np

from headrace.aging import figures
from headrace.aging.change import Change
from headrace.aging.days import BASELINE_DAYS, LEAST_DAYS, Days, to_date
from headrace.aging.money import lost_to_date, plan_overhaul, split_losses
from headrace.aging.record import MATERIAL_HEAD_PERCENT, MATERIAL_POINTS, Record
from headrace.aging.results import AssetAging, Estimate, LossSplit, SystemCurve
from headrace.aging.shape import Quantity
from headrace.aging.shared_causes import steps_of
from headrace.aging.survey import Survey
from headrace.aging.verdicts import Verdict
from headrace.hydraulics import Mask

_CORRECTION_DOUBT = 0.1  # of a meter's drift


def describe_asset(
    survey: Survey, name: str, verdict: Verdict, system: SystemCurve | None, fouled_by: float | None
) -> AssetAging:
    record = survey.records[name]
    machine, fitted, change = record.machine, record.fitted, record.change
    worn = {"degrading": True, "stable": False}.get(verdict.status)
    # The points are the fit's own, without spikes, unless the machine has since left the conditions of that fit.
    shown = None if record.left_its_conditions else fitted
    samples = shown.samples if shown else record.samples

    def gap(quantity: Quantity, *, points: bool = False) -> Estimate | None:
        return figures.gap_to_maker(samples, change, quantity, points=points) if machine.has_curve else None

    aging = AssetAging(
        asset=machine.asset.name,
        status=verdict.status,
        cause=verdict.cause,
        evidence=verdict.evidence,
        action=verdict.action,
        as_of=to_date(samples["day"].max()) if len(samples) else None,
        rated_speed_rpm=machine.rated_speed_rpm,
        efficiency_gap_points=gap("efficiency", points=True),
        head_gap_percent=gap("head") if machine.pumping else None,
        output_gap_percent=None if machine.pumping else gap("efficiency"),
        trend=[point for part in (*record.earlier, fitted) if _is_long(part) for point in figures.loss_trend(part)],
        steps=steps_of(record, survey.others(record)),
        overhauls=record.won_back(),
        now=figures.snapshot(samples, shown, now=True),
        losses_per_year=split_losses(record, system, worn=worn, fouled_by=fouled_by),
    )
    if change:
        aging = _with_change(aging, record, change)
    if change and worn:
        aging = _with_plan(aging, record, change)
    return msgspec.structs.replace(aging, assumptions=_assumptions(record, aging))


def _is_long(part: Change | None) -> TypeGuard[Change]:
    return part is not None and len(part.days) >= LEAST_DAYS


def _with_change(aging: AssetAging, record: Record, change: Change) -> AssetAging:
    loss, rate, drift = record.loss, figures.loss_rate(change, "efficiency", points=True), None
    efficiency = change.baseline_value("efficiency") if loss else None
    if record.meter_drift is not None:
        drift = figures.estimate(100 * record.meter_drift, 100 * abs(record.meter_drift) * _CORRECTION_DOUBT)
        if loss and efficiency:
            loss = figures.estimate(loss.value, float(np.hypot(figures.sd_of(loss), efficiency * figures.sd_of(drift))))
    return msgspec.structs.replace(
        aging,
        baseline_start=to_date(change.days[0]),
        baseline_end=to_date(change.days[BASELINE_DAYS - 1]),
        reference_flow_m3_s=float(change.shape.reference_flow_m3_s),
        efficiency_loss_points=loss,
        head_loss_percent=record.head_loss,
        output_loss_percent=None if record.machine.pumping else figures.loss_now(change, "efficiency"),
        loss_rate_points_per_year=rate,
        flow_meter_drift_percent=drift,
        forecast=figures.forecast(int(change.days[-1]), loss, rate) if loss and rate else [],
        then=figures.snapshot(change.samples, change, now=False),
    )


def _with_plan(aging: AssetAging, record: Record, change: Change) -> AssetAging:
    worse = -100 * change.curves["head"].trend.change >= MATERIAL_HEAD_PERCENT if record.head_loss else False
    plan, rate = None, aging.loss_rate_points_per_year
    if rate:
        loss_points = np.array([point.value for point in aging.trend[-len(change.days) :]])
        worse |= loss_points >= MATERIAL_POINTS
        cost, wear = record.machine.asset.entry.overhaul_cost, aging.losses_per_year.wear
        if cost and wear and wear.cost and wear.cost > 0 and loss_points[-1] > 0:
            plan = plan_overhaul(cost, wear.cost, change.days, loss_points, rate)
    return msgspec.structs.replace(
        aging,
        lost_to_date=lost_to_date(record, change),
        overhaul=plan,
        degrading_since=since(change.days, np.asarray(worse)),
    )


def since(days: Days, worse: Mask) -> date:
    """The first day of the last spell of being worse, but no sooner than a verdict could have been given."""
    sound = np.flatnonzero(~worse)
    return to_date(days[np.clip(sound[-1] + 1 if len(sound) else 0, LEAST_DAYS - 1, len(days) - 1)])


def _assumptions(record: Record, aging: AssetAging) -> list[str]:
    machine, entry = record.machine, record.machine.asset.entry
    converter = entry.motor if machine.pumping else entry.generator
    degrading = aging.status == "degrading"
    notes = {
        "There is no maker's curve: the baseline is learned, and only running like it is compared.": (
            aging.baseline_start and not machine.has_curve
        ),
        "Head comes from levels, so pipe friction that the plant file does not state counts against the machine.": (
            aging.now and not machine.sees_past_main
        ),
        f"The {'motor' if machine.pumping else 'generator'}'s efficiency is estimated.": (
            aging.now and converter.efficiency is None and not machine.tags("shaft_power", "torque")
        ),
        f"It is assessed while {'pumping' if machine.pumping else 'generating'} only.": entry.kind == "pump_turbine",
        "The figures are corrected for the flow meter's drift, taking all of the shift to be the meter's.": (
            aging.flow_meter_drift_percent
        ),
        "The gap to the maker's curve includes the fixed bias of the meters; the change since the baseline does not.": (
            aging.efficiency_gap_points or aging.head_gap_percent
        ),
        "Yearly figures are for the duty and prices of the last 365 days, scaled up where readings are missing, and "
        "for the same volume of water.": aging.losses_per_year != LossSplit(),
        "The forecast continues the rate of the last four months. An overhaul is taken to restore the baseline.": (
            degrading and aging.forecast
        ),
        "Without an overhaul cost and an energy price in the plant file there is no overhaul date.": (
            degrading and not (entry.overhaul_cost and record.hours["cost"].notna().any())
        ),
    }
    return [note for note, applies in notes.items() if applies]

"""Changes that are not one machine's own: those of an instrument that several share, of a gauge, or of the main."""

import numpy as np

from headrace.aging.change import Change
from headrace.aging.days import BASELINE_DAYS, to_date
from headrace.aging.figures import loss_of
from headrace.aging.mains import Main
from headrace.aging.record import Record, direction, moved
from headrace.aging.results import Estimate, Step
from headrace.aging.samples import HIGH_GAUGES, Machine

_AROUND_DAYS = 14
_LEAST_STEP_POINTS = 0.6
_ALIKE = 0.3


def _jump(change: Change, day: int) -> float | None:
    """In the daily figures around that day; None unless the machine ran on both sides of it."""
    trend = change.chief.trend
    daily = trend.change + trend.residual
    before, after = (
        daily[(trend.days >= first) & (trend.days < first + _AROUND_DAYS)] for first in (day - _AROUND_DAYS, day)
    )
    return float(np.median(after) - np.median(before)) if min(len(before), len(after)) >= 3 else None


def shared_steps(record: Record, others: list[Record]) -> list[int]:
    """Its steps that every other unit running at the time shows too."""
    if not (change := record.change):
        return []
    trend, shared = change.chief.trend, []
    for day in trend.steps:
        size = float(trend.step_row(day) @ trend.mean)
        jumps = [jump for other in others if other.change and (jump := _jump(other.change, day)) is not None]
        agreeing = sum(0.4 < jump / size < 2.5 for jump in jumps)
        # In a large station, one unit may be too noisy to show it.
        if jumps and agreeing >= len(jumps) - len(jumps) // 4:
            shared.append(day)
    return shared


def steps_of(record: Record, others: list[Record]) -> list[Step]:
    """Those worth a mention. The smallest are often a change of duty that the curves do not quite follow."""
    if not (change := record.change) or "efficiency" not in change.curves:
        return []
    shared, steps = shared_steps(record, others), []
    for day in change.chief.trend.steps:
        losses = {
            name: loss_of(change, name, curve.trend.step_row(day), points=name == "efficiency")
            for name, curve in change.curves.items()
        }
        step = Step(to_date(day), losses["efficiency"], day in shared, losses.get("head"))
        if step.shared or direction(step.loss_points, _LEAST_STEP_POINTS) or moved(None, step.head_loss_percent):
            steps.append(step)
    return steps


def moved_without(change: Change, steps: list[int]) -> int:
    """As `Record.moved`, had these steps not happened."""
    losses: dict[str, Estimate] = {}
    for name, curve in change.curves.items():
        row = curve.trend.change_rows(change.days[-1:])[0]
        row = row - sum(curve.trend.step_row(day) * np.mean(change.days[:BASELINE_DAYS] < day) for day in steps)
        losses[name] = loss_of(change, name, row, points=name == "efficiency")
    return moved(losses.get("efficiency"), losses.get("head"))


def _head_tags(machine: Machine) -> set[str]:
    """Of the instruments that its head comes from."""
    if machine.pumping:
        sides = [("suction_pressure", "suction_level"), ("discharge_pressure", "discharge_level")]
    else:
        sides = [("inlet_pressure", "headwater_level"), ("outlet_pressure", "tailwater_level")]
    return machine.tags("differential_pressure") or {
        tag for gauge, level in sides for tag in machine.tags(gauge) or machine.tags(level)
    }


def changed_together(records: list[Record]) -> list[str]:
    """The units whose change is common to the station, where they share an instrument that could have caused it."""
    assessed = [record for record in records if record.change]
    if len(assessed) < 2 or not any(record.moved for record in assessed):
        return []
    share_head = set.intersection(*(_head_tags(record.machine) for record in assessed))
    share_meter = set.intersection(*(record.machine.tags("flow", "electrical_power") for record in assessed))
    sizes = np.array([(record.loss or record.head_loss or Estimate(0, 0, 0)).value for record in assessed])
    least = sizes[np.argmin(np.abs(sizes))]
    if not (sizes * least > 0).all():
        return []
    common = float(np.sort(np.abs(sizes))[(len(sizes) - 1) // 2])
    leeway = max(_ALIKE * common, 0.4)
    if abs(least) < common - leeway:
        return []
    alike = [
        record.machine.asset.name
        for record, size in zip(assessed, sizes, strict=True)
        if abs(size) <= common + leeway
        and (share_meter or (share_head and (not record.machine.pumping or record.signature.only_head_moved)))
    ]
    return alike if len(alike) > len(assessed) / 2 else []


def gauge_drifted(record: Record, others: list[Record], main: Main | None) -> bool:
    """Whether the main's friction seems to have fallen by just the head that the machine seems to have lost."""
    change, name = record.change, record.machine.asset.name
    if not (change and main and main.is_sure and record.moved > 0 and main.witness.watched(name, change)):
        return False
    if record.machine.pumping and not record.signature.only_head_moved:
        return False
    lost_m = -change.since_baseline("head" if record.machine.pumping else "efficiency")
    lost_m *= float(change.samples["head_m"].median())
    # The main's friction is a mean over the running units' gauges.
    gauge = record.machine.tags(*HIGH_GAUGES)
    same = [name, *(other.machine.asset.name for other in others if other.machine.tags(*HIGH_GAUGES) & gauge)]
    running = main.witness.shares > 0
    part = float((running[running.columns.intersection(same)].sum(axis=1) / running.sum(axis=1)).mean())
    fall, sd = main.witness.trend.estimate(-main.witness.change_row(change))
    return bool(fall > 3 * sd and 0.55 < fall * main.guessed_friction_m / (lost_m * part) < 1.8)


def may_be_the_main(record: Record, others: list[Record]) -> bool:
    """A head from levels includes the main's friction, so there fouling looks just like a roughened pump."""
    if record.machine.sees_past_main or not record.machine.pumping or record.moved <= 0:
        return False
    spared = [other for other in others if other.head_loss and not other.machine.sees_past_main]
    own = -100 * record.signature.head
    vouched = any(other.head_loss and other.head_loss.high < 0.4 * own for other in spared)
    return record.signature.only_head_moved and not vouched

"""One asset's whole record: its hours, cut at its overhauls, and the change fitted to each part."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.aging.causes import Signature, read_signature
from headrace.aging.change import Change, fit_change
from headrace.aging.days import BASELINE_DAYS, LEAST_DAYS, to_date
from headrace.aging.figures import estimate, loss_now, sd_of
from headrace.aging.results import Estimate, Overhaul
from headrace.aging.samples import Machine, machine_of, measured_hours, samples_of
from headrace.plant.model import Asset

# A change counts when it is this large, and when a quarter of that is left after three standard deviations.
MATERIAL_POINTS, MATERIAL_HEAD_PERCENT = 1.0, 1.5
_SURE_SDS = 3.0
_LEAST_DAYS_BESIDE_OVERHAUL = 5


def direction(loss: Estimate | None, material: float) -> int:
    """1 for a loss beyond doubt, -1 for such a gain, else 0."""
    if loss is None or abs(loss.value) < max(material, material / 4 + _SURE_SDS * sd_of(loss)):
        return 0
    return 1 if loss.value > 0 else -1


@dataclass(frozen=True)
class Record:
    machine: Machine
    hours: pd.DataFrame  # all of them, with `day`
    overhauls: list[int]
    earlier: list[Change | None]  # one before each overhaul
    samples: pd.DataFrame  # since the last overhaul
    free_fit: Change | None  # to those, assuming no cause
    meter_drift: float | None = None  # that its flows were corrected for
    meter_chance: float = 0.0  # that this drift is real, and not wear

    @cached_property
    def left_its_conditions(self) -> bool:
        """Whether it has lately run only where its baseline can say nothing."""
        recent = np.unique(self.samples["day"])[-2 * BASELINE_DAYS :]
        fit = self.free_fit
        return fit is not None and len(recent) >= LEAST_DAYS and np.isin(recent, fit.days).sum() < 5

    @property
    def is_enough(self) -> bool:
        """For a verdict."""
        return bool(self.free_fit and len(self.free_fit.days) >= LEAST_DAYS and not self.left_its_conditions)

    @cached_property
    def fitted(self) -> Change | None:
        """Once a loss is beyond doubt, the shape that wear gives it helps to size it."""
        return self.signature.as_wear if self.moved > 0 else self.free_fit

    @cached_property
    def change(self) -> Change | None:
        """The fit, if it is enough for a verdict."""
        return self.fitted if self.is_enough else None

    @cached_property
    def loss(self) -> Estimate | None:
        return loss_now(self.change, "efficiency", points=True) if self.change else None

    @cached_property
    def head_loss(self) -> Estimate | None:
        return loss_now(self.change, "head") if self.change else None

    @cached_property
    def moved(self) -> int:
        """1 if it is clearly worse than its baseline, -1 if clearly better, else 0."""
        fit = self.free_fit
        return moved(loss_now(fit, "efficiency", points=True), loss_now(fit, "head")) if fit and self.is_enough else 0

    @cached_property
    def signature(self) -> Signature:
        assert self.free_fit
        return read_signature(self.free_fit)

    def with_meter_corrected(self, chance: float) -> "Record":
        assert self.change
        drift = self.signature.meter_drift
        reads = 1 + drift * self.change.course(self.hours["day"].to_numpy())
        flow_m3_s = self.hours["flow_m3_s"] / reads
        hours = self.hours.assign(
            flow_m3_s=flow_m3_s, efficiency=self.hours["efficiency"] * reads ** (-1 if self.machine.pumping else 1)
        )
        samples = _between(samples_of(self.machine, measured_hours(self.machine, hours)), self.overhauls)[-1]
        fit = fit_change(self.machine, samples)
        return replace(self, hours=hours, samples=samples, free_fit=fit, meter_drift=drift, meter_chance=chance)

    def won_back(self) -> list[Overhaul]:
        parts = [*self.earlier, self.fitted]
        return [Overhaul(to_date(day), _won_back(*parts[at : at + 2])) for at, day in enumerate(self.overhauls)]


def moved(loss: Estimate | None, head_loss: Estimate | None) -> int:
    efficiency, head = direction(loss, MATERIAL_POINTS), direction(head_loss, MATERIAL_HEAD_PERCENT)
    # Worn vane tips cost head, and may even gain a little efficiency.
    return 1 if head > 0 else efficiency or head


def read_record(asset: Asset, hours: pd.DataFrame, overhauls: list[int]) -> Record:
    machine = machine_of(asset, hours)
    parts = _between(samples_of(machine, measured_hours(machine, hours)), overhauls)
    *earlier, fitted = (fit_change(machine, part) for part in parts)
    return Record(machine, hours, overhauls, earlier, parts[-1], fitted)


def _between(samples: pd.DataFrame, overhauls: list[int]) -> list[pd.DataFrame]:
    """The day of an overhaul belongs to neither side."""
    samples = samples[~samples["day"].isin(overhauls)]
    part = np.searchsorted(overhauls, samples["day"])
    return [samples[part == number] for number in range(len(overhauls) + 1)]


def _won_back(before: Change | None, after: Change | None) -> Estimate | None:
    """Efficiency just after over just before, at the reference flow of the time before."""
    if not before or not after:
        return None
    if any(len(part.days) < _LEAST_DAYS_BESIDE_OVERHAUL or "efficiency" not in part.curves for part in (before, after)):
        return None
    old, new = before.curves["efficiency"], after.curves["efficiency"]
    speed_ratio = np.exp([before.shape.usual_second])
    point = np.array([before.shape.reference_flow_m3_s]), np.array([before.shape.reference_head_m]), speed_ratio
    there = after.shape.conditions(*point)
    start_row = new.trend.change_rows(after.days[:1])
    gain = np.exp(new.baseline(there) + start_row @ new.trend.mean) - np.exp(old.now(before.reference))
    sds = (
        old.trend.estimate(old.baseline_rows(before.reference) + old.change_rows(before.reference))[1][0],
        new.trend.estimate(new.baseline_rows(there) + start_row)[1][0],
    )
    sd = before.baseline_value("efficiency") * np.hypot(*sds)
    return estimate(100 * float(gain[0]), 100 * float(np.hypot(sd, 0.001 + 0.03 * abs(gain[0]))))

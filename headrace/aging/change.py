"""How a machine's head and efficiency curves have moved between two overhauls, whatever the cause."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.aging.cleaning import screen, true_flow, without_spikes
from headrace.aging.days import BASELINE_DAYS, Days, first_days
from headrace.aging.samples import Machine
from headrace.aging.shape import FLOW_SPAN, Quantity, Shape, like_baseline
from headrace.aging.trend import Observations, Trend, find_steps, fit_trend
from headrace.hydraulics import Array

_LEAST_SAMPLES = 12
# How much a change may vary with flow, its square, and speed or head, over its size.
_TILT_DOUBT = np.array([1.8, 2.0, 1.2])
_FIRST_GUESS_OF_CHANGE = 0.03


@dataclass(frozen=True)
class CurveFit:
    """The log of one quantity over conditions and time. The trend's level is that at the reference flow."""

    shape: Shape
    expected: Array
    trend: Trend
    tilt_size: Array  # on each day: the change, in proportion to which the curve may also tilt and bend

    def _tilt_rows(self, conditions: Array, size: float) -> Array:
        return self.trend.condition_rows(_tilt_columns(conditions, np.full(len(conditions), size)))

    def change_rows(self, conditions: Array) -> Array:
        """Now, since the baseline."""
        return self.trend.change_rows(self.trend.days[-1:]) + self._tilt_rows(conditions, self.tilt_size[-1])

    def baseline_rows(self, conditions: Array) -> Array:
        columns = np.pad(self.shape.columns(conditions), ((0, 0), (len(_TILT_DOUBT), 0)))
        return self.trend.condition_rows(columns) + self.trend.baseline_row

    def baseline(self, conditions: Array) -> Array:
        return self.shape.expected(self.expected, conditions) + self.baseline_rows(conditions) @ self.trend.mean

    def now(self, conditions: Array) -> Array:
        return self.baseline(conditions) + self.change_rows(conditions) @ self.trend.mean

    def slope(self, conditions: Array) -> Array:
        """Of the baseline curve, against the log of flow."""
        apart = np.array([0.03, 0.0])
        return np.asarray((self.baseline(conditions + apart) - self.baseline(conditions - apart)) / (2 * apart[0]))


@dataclass(frozen=True)
class Change:
    shape: Shape
    curves: dict[Quantity, CurveFit]  # a turbine has no head curve, and a pump may have no efficiency
    samples: pd.DataFrame  # those that were used, with `log_flow` free of noise
    progress: Array  # on each day, the course of the change: 0 in the baseline, and 1 at its largest

    @property
    def chief(self) -> CurveFit:
        return next(iter(self.curves.values()))

    @property
    def days(self) -> Days:
        return self.chief.trend.days

    @cached_property
    def reference(self) -> Array:
        return self.shape.usual_conditions(np.zeros(1))

    def baseline_value(self, quantity: Quantity) -> float:
        return float(np.exp(self.curves[quantity].baseline(self.reference)[0]))

    def since_baseline(self, quantity: Quantity) -> float:
        """The change of the log, or 0 if the machine has no such curve."""
        return float(self.curves[quantity].trend.change[-1]) if quantity in self.curves else 0.0

    def course(self, days: Days) -> Array:
        """The change on any days, over that of now."""
        return np.interp(days, self.days, self.progress, left=0) / max(self.progress[-1], 0.2)


def _tilt_columns(conditions: Array, size: Array) -> Array:
    flow, second = conditions.T
    return np.asarray(np.column_stack([flow, flow**2, second]) * _TILT_DOUBT * size[:, None])


def _values(samples: pd.DataFrame) -> dict[Quantity, Array]:
    names: tuple[Quantity, ...] = ("efficiency", "head")
    return {name: np.log(samples[name].to_numpy()) for name in names if samples[name].notna().all()}


def fit_change(machine: Machine, samples: pd.DataFrame) -> Change | None:
    """None where the samples are too few for any curve."""
    if len(samples) < _LEAST_SAMPLES:
        return None
    usual = first_days(samples)[["flow", "head", "speed_ratio"]].median()
    shape = Shape(machine, usual["flow"], usual["head"], np.log(usual["speed_ratio"]))
    conditions = shape.conditions(*samples[["flow", "head", "speed_ratio"]].to_numpy().T)
    day = samples["day"].to_numpy()
    in_baseline = day <= np.unique(day)[:BASELINE_DAYS][-1]
    keep = (conditions[:, 0] > FLOW_SPAN[0]) & (conditions[:, 0] < FLOW_SPAN[1]) & (np.abs(conditions[:, 1]) < 1.2)
    if not machine.has_curve:
        keep &= like_baseline(conditions, in_baseline)
    if (keep & in_baseline).sum() < _LEAST_SAMPLES:
        return None
    samples, conditions, day, in_baseline = samples[keep], conditions[keep], day[keep], in_baseline[keep]

    values = {name: value for name, value in _values(samples).items() if machine.pumping or name != "head"}
    expected = {name: shape.expect(name, conditions, value, in_baseline) for name, value in values.items()}
    columns = np.column_stack([shape.columns(conditions), _neighbours_friction(machine, samples)])
    screened = {
        name: screen(day, values[name] - shape.expected(expected[name], conditions), columns) for name in values
    }
    keep = np.all([kept for kept, _ in screened.values()], axis=0)
    if keep.sum() < _LEAST_SAMPLES:
        return None
    samples, conditions, day = samples[keep], conditions[keep], day[keep]
    values = {name: value[keep] for name, value in values.items()}

    log_flow = _true_log_flow(machine, samples, conditions, values)
    if "efficiency" in values:
        values["efficiency"] += (log_flow - conditions[:, 0]) * (1 if machine.pumping else -1)
    conditions[:, 0] = log_flow
    columns = np.column_stack([shape.columns(conditions), columns[keep, -1]])

    def observe(name: Quantity, tilt_size: Array) -> Observations:
        return Observations(
            day,
            values[name] - shape.expected(expected[name], conditions),
            np.full(len(day), screened[name][1] ** -2),
            np.hstack([_tilt_columns(conditions, tilt_size), columns]),
        )

    # The first pass finds the steps and the course of the change. The second lets the curves tilt along that course.
    steps: tuple[int, ...] = ()
    changes = {}
    for name in values:
        trend = find_steps(observe(name, (day - day[0]) / max(np.ptp(day), 1) * _FIRST_GUESS_OF_CHANGE), steps)
        steps, changes[name] = trend.steps, trend.change
    progress = _common_course(list(changes.values()))
    largest = max(np.abs(change).max() for change in changes.values())
    curves = {}
    for name, change in changes.items():
        tilt_size = progress * max(np.abs(change).max(), largest / 2)
        trend = fit_trend(observe(name, tilt_size[trend.days.searchsorted(day)]), steps)
        curves[name] = CurveFit(shape, expected[name], trend, tilt_size)
    progress = _common_course([curve.trend.change for curve in curves.values()])
    return Change(shape, curves, samples.assign(log_flow=log_flow), progress)


def _neighbours_friction(machine: Machine, samples: pd.DataFrame) -> Array:
    """A head taken from levels leaves out the main's friction, which the other machines' flows add to."""
    own, station = samples["flow_m3_s"].to_numpy(), samples["station_flow_m3_s"].to_numpy()
    others = np.where(samples["typical_running_count"] > 1, station**2 - own**2, 0)
    friction = others / samples["head_m"].to_numpy()
    if machine.sees_past_main or not (friction > 0).any():
        return np.zeros(len(samples))
    usual = np.nanmedian(friction[friction > 0])
    friction = np.clip(np.nan_to_num(friction / usual, nan=1.0), 0, 10)
    return np.asarray((0.2 if machine.pumping else 0.02) * (friction - np.median(friction)))


def _true_log_flow(machine: Machine, samples: pd.DataFrame, conditions: Array, values: dict[Quantity, Array]) -> Array:
    log_flow, log_head = conditions[:, 0], np.log(samples["head"].to_numpy())
    effects = [values["head"]] if machine.pumping else []
    if "efficiency" in values:
        effects.append(log_flow + log_head + values["efficiency"] * (-1 if machine.pumping else 1))  # power
    company = 1 / samples["typical_running_count"].fillna(1).clip(lower=1).to_numpy()
    causes = [company, conditions[:, 1], conditions[:, 1] ** 2, company * conditions[:, 1]]
    if machine.pumping and machine.sees_past_main:
        for level in ("upper_level_m", "lower_level_m"):
            level_m = without_spikes(samples[level].to_numpy())
            lift = (level_m - level_m.mean()) / np.median(samples["head_m"]) / samples["speed_ratio"].to_numpy() ** 2
            causes += [lift, lift * company, lift * conditions[:, 1]]
    centred = np.column_stack(effects) - np.mean(effects, axis=1)
    return true_flow(log_flow, np.column_stack(causes), centred)


def _common_course(changes: list[Array]) -> Array:
    course = np.linalg.svd(np.array(changes), full_matrices=False)[2][0]
    return np.asarray(course / course[np.argmax(np.abs(course))])

"""How a machine's head and efficiency curves have moved between two overhauls, whatever the cause."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.aging.cleaning import screen
from headrace.aging.days import Days, first_days
from headrace.aging.denoising import DOUBTED, without_noise
from headrace.aging.samples import Machine
from headrace.aging.shape import FLOW_SPAN, Quantity, Shape, like_baseline
from headrace.aging.trend import Observations, Trend, find_steps, refit_trend
from headrace.hydraulics import Array

_LEAST_SAMPLES = 12
_SMALL_CHANGE = 0.015
# How much a change may vary with the conditions, over its size; see `_tilt_terms`.
_TILT_DOUBT = np.array([0.8, 0.7, 1.0, 1.2, 1.0])
_TOLD_APART = 1e-9  # a machine may have a single operating point
_SECOND_SPAN = 1.2  # of the log of speed, or of a turbine's head


@dataclass(frozen=True)
class CurveFit:
    """The log of one quantity over conditions and time. The trend's level is that at the reference flow."""

    quantity: Quantity
    shape: Shape
    expected: Array
    trend: Trend
    tilt_now: Array  # the scale of each of the tilt's terms on the last day

    def change_rows(self, conditions: Array) -> Array:
        """Now, since the baseline."""
        tilt = self.trend.condition_rows(_tilt_terms(conditions) * self.tilt_now)
        return np.asarray(self.trend.change_rows(self.trend.days[-1:]) + tilt)

    def baseline_rows(self, conditions: Array) -> Array:
        columns = np.pad(self.shape.columns(self.quantity, conditions), ((0, 0), (len(_TILT_DOUBT), 0)))
        return self.trend.condition_rows(columns) + self.trend.baseline_row

    def baseline(self, conditions: Array) -> Array:
        return self.shape.expected(self.expected, conditions) + self.baseline_rows(conditions) @ self.trend.mean

    def now(self, conditions: Array) -> Array:
        return self.baseline(conditions) + self.change_rows(conditions) @ self.trend.mean

    def shifted(self, conditions: Array, by: Array) -> "CurveFit":
        """The likeliest fit whose change at those conditions is greater by so much."""
        rows = self.change_rows(conditions)
        together = self.trend.covariance @ rows.T
        mean = self.trend.mean + together @ np.linalg.pinv(rows @ together, _TOLD_APART, hermitian=True) @ by
        return replace(self, trend=replace(self.trend, mean=mean))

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


def _tilt_terms(conditions: Array) -> Array:
    """A loss may grow steeply with flow like friction, or fade like a leak; the rest allows for any other."""
    flow, second = conditions.T
    return np.column_stack([np.expm1(3 * flow), np.expm1(-1.3 * flow), flow, flow**2, second])


def _tilt_doubt(changes: dict[Quantity, Array], name: Quantity) -> Array:
    """How far a curve may tilt and bend as it changes."""
    sizes = {name: float(np.abs(change).max()) for name, change in changes.items()}
    doubt = _TILT_DOUBT * max(sizes[name], 0.7 * max(sizes.values()))
    if "head" in sizes:
        # Hydraulic losses obey the affinity laws. Only a loss that leaves head alone can depend much on speed.
        hydraulic = sizes["head"] > 0.25 * sizes.get("efficiency", 0)
        doubt[-1] *= 0.2 if hydraulic or name == "head" else 1.5
    return np.asarray(doubt)


def fit_change(machine: Machine, samples: pd.DataFrame) -> Change | None:
    """None where the samples are too few for any curve."""
    if len(samples) < _LEAST_SAMPLES:
        return None
    usual = first_days(samples)[["flow", "head", "speed_ratio"]].median()
    shape = Shape(machine, usual["flow"], usual["head"], np.log(usual["speed_ratio"]))
    samples = _comparable(shape, samples)
    if samples["in_baseline"].sum() < _LEAST_SAMPLES:
        return None
    names: list[Quantity] = ["efficiency"] if samples["efficiency"].notna().all() else []
    names += ["head"] if machine.pumping else []
    conditions, in_baseline = _conditions(samples), samples["in_baseline"].to_numpy()
    expected = {name: shape.expect(name, conditions, np.log(samples[name].to_numpy()), in_baseline) for name in names}

    keep = np.ones(len(samples), dtype=bool)
    for name in names:
        columns = _columns(shape, name, samples, 2 * _first_tilt_doubt(samples["day"].to_numpy()))
        value = np.log(samples[name].to_numpy()) - shape.expected(expected[name], conditions)
        sound, noise = screen(samples["day"].to_numpy(), samples["typical_running_count"].to_numpy(), value, columns)
        keep, samples = keep & sound, samples.assign(**{f"{name}_noise": noise})
    if keep.sum() < _LEAST_SAMPLES:
        return None
    samples = samples[keep]
    return _follow(shape, expected, without_noise(machine, samples))


def _comparable(shape: Shape, samples: pd.DataFrame) -> pd.DataFrame:
    """Those near enough the baseline's duty, with their conditions."""
    conditions = shape.conditions(*samples[["flow", "head", "speed_ratio"]].to_numpy().T)
    log_flow, second = conditions.T
    in_baseline = samples.index.isin(first_days(samples).index)
    keep = (log_flow > FLOW_SPAN[0]) & (log_flow < FLOW_SPAN[1]) & (np.abs(second) < _SECOND_SPAN)
    if not shape.machine.has_curve:
        keep &= like_baseline(conditions, in_baseline)
    samples = samples.assign(log_flow=log_flow, second=second, in_baseline=in_baseline)
    return samples.iloc[np.flatnonzero(keep)]


def _conditions(samples: pd.DataFrame) -> Array:
    return samples[["log_flow", "second"]].to_numpy()


def _columns(shape: Shape, name: Quantity, samples: pd.DataFrame, tilt_doubt: Array) -> Array:
    conditions = _conditions(samples)
    tilt = _tilt_terms(conditions) * tilt_doubt
    friction = _neighbours_friction(shape.machine, samples)
    return np.column_stack(
        [tilt, shape.columns(name, conditions), friction, samples.reindex(columns=DOUBTED, fill_value=0.0)]
    )


def _first_tilt_doubt(day: Days) -> Array:
    """Before anything is known of the change, it is taken to be of a usual size and even in time."""
    return np.outer((day - day[0]) / max(np.ptp(day), 1), 0.03 * _TILT_DOUBT * [1, 1, 1, 1, 0.2])


def _follow(shape: Shape, expected: dict[Quantity, Array], samples: pd.DataFrame) -> Change:
    """A first pass finds the steps and the course of the change. The next let the curves tilt along that course."""
    day, conditions = samples["day"].to_numpy(), _conditions(samples)
    values = {name: np.log(samples[name].to_numpy()) - shape.expected(expected[name], conditions) for name in expected}
    if "efficiency" in values:
        flow_noise = np.log(samples["flow"].to_numpy() / shape.reference_flow_m3_s) - conditions[:, 0]
        values["efficiency"] -= flow_noise * (1 if shape.machine.pumping else -1)
    seasonal = 1.0 if shape.machine.pumping else 0.3  # a turbine's season is mostly its head, which is allowed for
    untilted = {name: _columns(shape, name, samples, np.ones(1)) for name in values}

    def observe(name: Quantity, tilt_doubt: Array, largest: float = 0.0) -> Observations:
        columns = untilted[name].copy()
        columns[:, : len(_TILT_DOUBT)] *= tilt_doubt
        weight = samples[f"{name}_noise"].to_numpy() ** -2
        return Observations(day, values[name], weight, columns, seasonal=seasonal, least_change=0.3 * largest)

    steps: tuple[int, ...] = ()
    trends: dict[Quantity, Trend] = {}
    for name in values:
        trends[name] = find_steps(observe(name, _first_tilt_doubt(day)), steps)
        steps = trends[name].steps
    day_number = np.unique(day, return_inverse=True)[1]
    for _ in range(2):
        changes = {name: trend.change for name, trend in trends.items()}
        largest = max(np.abs(change).max() for change in changes.values())
        doubts = {name: np.outer(_common_course(changes)[day_number], _tilt_doubt(changes, name)) for name in values}
        trends = {
            name: refit_trend(observe(name, doubts[name], largest), replace(trends[name], steps=steps))
            for name in values
        }
        if largest < _SMALL_CHANGE:
            break
    curves = {name: CurveFit(name, shape, expected[name], trends[name], doubts[name][-1]) for name in values}
    progress = _common_course({name: trend.change for name, trend in trends.items()})
    return Change(shape, curves, samples, progress)


def _neighbours_friction(machine: Machine, samples: pd.DataFrame) -> Array:
    """A head taken from levels leaves out the main's friction, which the other machines' flows add to."""
    own, station = samples["flow_m3_s"].to_numpy(), samples["station_flow_m3_s"].to_numpy()
    others = np.where(samples["typical_running_count"] > 1, station**2 - own**2, 0)
    friction = others / samples["speed_ratio"].to_numpy() ** 2
    if machine.sees_past_main or not (friction > 0).any():
        return np.zeros(len(samples))
    usual = np.nanmedian(friction[friction > 0])
    friction = np.clip(np.nan_to_num(friction / usual, nan=1.0), 0, 10)
    return np.asarray((0.4 if machine.pumping else 0.02) * (friction - np.median(friction)))


def _common_course(changes: dict[Quantity, Array]) -> Array:
    course = np.linalg.svd(np.array(list(changes.values())), full_matrices=False)[2][0]
    return np.asarray(course / course[np.argmax(np.abs(course))])

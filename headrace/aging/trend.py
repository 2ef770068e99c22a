"""How a quantity moves with time once its conditions are allowed for, and how sure that is.

The model is linear and Bayesian:

    value = conditions + season + steps + smooth trend + weather + noise

"Weather" is error that lasts from one day to the next, such as a sensor's wander. The trend is a line that may bend,
so it does not lag at the end of the record. How large trend, bends, season and weather are is not set but weighed:
the answer is the average over a grid of sizes, each by how well it explains the record.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.special import logsumexp

from headrace.aging.days import BASELINE_DAYS, DAYS_PER_YEAR, Days
from headrace.hydraulics import Array

Weathers = tuple[tuple[float, float], ...]

_KNOT_SPACING_DAYS = 18
_MOST_KNOTS = 48
_SLOPES_PER_YEAR = (0.001, 0.004, 0.015, 0.06, 0.25)
# Over the slope: how much it changes smoothly through the record, and how far it wanders in a year.
_BENDS = ((0.15, 0.1), (1.2, 0.2), (1.0, 0.8), (2.0, 2.5))
_SEASONS = {0.0004: 0.6, 0.0015: 0.3, 0.005: 0.1}  # amplitude, and its prior probability
_SIZES = np.array([(slope, *bend, season) for slope, bend, season in product(_SLOPES_PER_YEAR, _BENDS, _SEASONS)])
_LOG_PRIORS = np.log([_SEASONS[season] for season in _SIZES[:, 3]])
_SCOUTS = np.flatnonzero((_SIZES[:, 2] == 0.8) & (_SIZES[:, 3] == 0.0015))[::2]
_WEATHERS = tuple(product((0.7, 4.0, 20.0), (0.0002, 0.0005, 0.001, 0.002, 0.004, 0.008, 0.02)))  # days, and size
_DRAWS = 16
_RATE_DAYS = 120
_STEP_SIZE = 0.03
_STEP_WINDOW_DAYS = 10
_LEAST_STEP_DAYS = 4  # on each side
_LEAST_STEP = 0.003
_STEP_LOG_ODDS = 8.0  # a record offers hundreds of dates on which to find one by chance
_MOST_STEPS = 8


@dataclass(frozen=True)
class Observations:
    """In time order. Values are relative: 0.01 is one percent."""

    day: Days
    value: Array
    weight: Array  # one over the variance of the noise
    columns: Array  # the conditions, scaled so that each coefficient is a standard normal beforehand
    unit: float = 1.0  # how much larger its trends and errors run than those of a machine's efficiency
    seasonal: float = 1.0  # and its season, further
    least_change: float = 0.0  # to be allowed for over the record, where something else is known to have changed


@dataclass(frozen=True)
class Trend:
    """The coefficients are those of the conditions, then the season, the steps and the smooth trend.

    A "row" weighs them into one figure, and `estimate` gives that figure.
    """

    days: Days  # that have observations
    steps: tuple[int, ...]  # the first day after each
    mean: Array
    covariance: Array
    log_evidence: float
    residual: Array  # of each day
    precision: Array  # of each day's mean
    swing: float  # the standard deviation of season and weather together
    weathers: Weathers  # those that fit best

    def estimate(self, rows: Array) -> tuple[Array, Array]:
        """Values and their standard deviations."""
        return rows @ self.mean, np.sqrt(np.maximum(((rows @ self.covariance) * rows).sum(axis=-1), 0))

    def condition_rows(self, columns: Array) -> Array:
        return np.pad(columns, ((0, 0), (0, len(self.mean) - columns.shape[1])))

    def level_rows(self, days: Days, *, steps: bool = True) -> Array:
        """The steps and the smooth trend."""
        columns = np.hstack([_step_columns(days, self.steps) * steps, _smooth_columns(days, self.days)])
        return np.pad(columns, ((0, 0), (len(self.mean) - columns.shape[1], 0)))

    @cached_property
    def baseline_row(self) -> Array:
        return np.asarray(self.level_rows(self.days[:BASELINE_DAYS]).mean(axis=0))

    def change_rows(self, days: Days) -> Array:
        return self.level_rows(days) - self.baseline_row

    def step_row(self, day: int) -> Array:
        around = np.array([day - 1, day])
        return np.asarray(np.diff(self.level_rows(around) - self.level_rows(around, steps=False), axis=0)[0])

    @property
    def rate_row(self) -> Array:
        """The smooth trend's slope per year, over the last months."""
        over_days = np.clip(np.ptp(self.days), 1, _RATE_DAYS)
        first, last = self.level_rows(self.days[-1] - np.array([over_days, 0]), steps=False)
        return np.asarray((last - first) * DAYS_PER_YEAR / over_days)

    @cached_property
    def change(self) -> Array:
        """On each of its days, since the baseline."""
        return self.change_rows(self.days) @ self.mean


def _step_columns(days: Days, steps: tuple[int, ...]) -> Array:
    return (days[:, None] >= np.array(steps, dtype=int)).astype(float)


def _smooth_columns(days: Days, record: Days) -> Array:
    """A cubic, and hinges whose sum is a random walk of the slope."""
    span = max(int(np.ptp(record)), 1) / DAYS_PER_YEAR
    years = (days - record[0]) / DAYS_PER_YEAR
    count = int(np.clip(span * DAYS_PER_YEAR // _KNOT_SPACING_DAYS, 1, _MOST_KNOTS))
    from_middle = years - span / 2
    knots = (np.arange(1, count) / count - 0.5) * span
    # Hinges open away from the middle, so that neither end of the record is the stiffer.
    hinges = np.maximum((from_middle[:, None] - knots) * np.where(knots < 0, -1, 1), 0) * np.sqrt(span / count)
    return np.column_stack([from_middle, from_middle**2 / max(span, 1), from_middle**3 / max(span, 1) ** 2 * 2, hinges])


class _Daily:
    """Observations reduced to their daily means, and to what their spread within the days says of the conditions."""

    def __init__(self, seen: Observations) -> None:
        self.unit, self.seasonal, self.least_change = seen.unit, seen.seasonal, seen.least_change
        self.days, first, index = np.unique(seen.day, return_index=True, return_inverse=True)
        both = np.column_stack([seen.columns, seen.value])
        self.precision = np.add.reduceat(seen.weight, first)
        self.means = np.add.reduceat(both * seen.weight[:, None], first) / self.precision[:, None]
        within = (both - self.means[index]) * np.sqrt(seen.weight)[:, None]
        self.within = within.T @ within

    def fit(self, steps: tuple[int, ...], weathers: Weathers = _WEATHERS) -> Trend:
        conditions = self.means.shape[1] - 1
        angle = 2 * np.pi * self.days / DAYS_PER_YEAR
        smooth = _smooth_columns(self.days, self.days)
        in_time = [np.sin(angle), np.cos(angle), _step_columns(self.days, steps), smooth]
        table = np.column_stack([self.means[:, :-1], *in_time, self.means[:, -1]])
        slope, bend, wander, season = _SIZES.T[:, :, None]
        slope = np.maximum(slope, self.least_change * DAYS_PER_YEAR / max(int(np.ptp(self.days)), 1))
        sizes = np.hstack([
            np.ones((len(_SIZES), conditions)),
            season.repeat(2, axis=1) * self.unit * self.seasonal,
            np.full((len(_SIZES), len(steps)), _STEP_SIZE * self.unit),
            slope * self.unit,
            (slope * bend).repeat(2, axis=1) * self.unit,
            (slope * wander).repeat(smooth.shape[1] - 3, axis=1) * self.unit,
        ])  # fmt: skip
        products = {weather: self._products(table, *weather) for weather in weathers}
        scouted = {weather: _log_evidence(*products[weather], sizes[_SCOUTS]).max() for weather in weathers}
        best = tuple(sorted(weathers, key=lambda weather: -scouted[weather])[:5])
        likely = [products[weather] for weather in best[:3] if scouted[weather] > scouted[best[0]] - 4]
        evidence = np.array([_log_evidence(*one, sizes) + _LOG_PRIORS for one in likely])
        mean, covariance = _average([one[0] for one in likely], sizes, evidence)
        residual = table[:, -1] - table[:, :-1] @ mean
        log_evidence = float(logsumexp(evidence))
        season_variance = (mean[conditions : conditions + 2] ** 2).sum() / 2
        swing = float(np.sqrt(season_variance + max(residual.var() - np.mean(1 / self.precision), 0)))
        return Trend(self.days, steps, mean, covariance, log_evidence, residual, self.precision, swing, best)

    def _products(self, table: Array, lasting_days: float, size: float) -> tuple[Array, float]:
        """The table's cross products under noise and one kind of weather, and the log determinant of those errors.

        Weather is a Markov process, so its precision is tridiagonal and the cost is linear in the days.
        """
        variance = (size * self.unit) ** 2
        kept = np.exp(-np.diff(self.days) / lasting_days)
        fresh = variance * (1 - kept**2)
        diagonal = np.append(1 / variance, 1 / fresh) + np.append(kept**2 / fresh, 0) + self.precision
        factor = cholesky_banded(np.array([np.append(0, -kept / fresh), diagonal]), check_finite=False)
        weighted = table * self.precision[:, None]
        products = weighted.T @ (table - cho_solve_banded((factor, False), weighted, check_finite=False))
        places = [*range(len(self.within) - 1), -1]
        products[np.ix_(places, places)] += self.within
        return products, float(2 * np.log(factor[1]).sum() + np.log(variance) + np.log(fresh).sum())


def _scaled(products: Array, sizes: Array) -> Array:
    sizes = np.column_stack([sizes, np.ones(len(sizes))])
    return np.asarray(products * sizes[:, :, None] * sizes[:, None, :] + np.eye(sizes.shape[1]))


def _log_evidence(products: Array, log_determinant: float, sizes: Array) -> Array:
    diagonal = np.linalg.cholesky(_scaled(products, sizes)).diagonal(axis1=1, axis2=2)
    return np.asarray(-(diagonal[:, -1] ** 2 + log_determinant) / 2 - np.log(diagonal[:, :-1]).sum(axis=1))


def _average(products: list[Array], sizes: Array, log_evidence: Array) -> tuple[Array, Array]:
    """The mean and covariance of the coefficients, over models drawn evenly by their odds."""
    odds = np.cumsum(np.exp(log_evidence - log_evidence.max()))
    drawn, counts = np.unique(odds.searchsorted((np.arange(_DRAWS) + 0.5) / _DRAWS * odds[-1]), return_counts=True)
    (weathers, models), shares = np.unravel_index(drawn, log_evidence.shape), counts / _DRAWS
    size = sizes[models]
    scaled = _scaled(np.array(products)[weathers], size)
    inverse = np.linalg.inv(scaled[:, :-1, :-1])
    means = size * np.linalg.solve(scaled[:, :-1, :-1], scaled[:, :-1, -1:])[:, :, 0]
    mean = shares @ means
    within = np.tensordot(shares, inverse * size[:, :, None] * size[:, None, :], 1)
    return mean, within + ((means - mean).T * shares) @ (means - mean)


def refit_trend(seen: Observations, like: Trend) -> Trend:
    """For the same record with other conditions: it keeps the steps, and tries only the weathers that did well."""
    return _Daily(seen).fit(like.steps, like.weathers)


def find_steps(seen: Observations, known: tuple[int, ...] = ()) -> Trend:
    """The trend with every further step that explains the record much better than a bend or the weather does."""
    daily = _Daily(seen)
    trend = daily.fit(known)
    while len(trend.steps) < _MOST_STEPS and (day := _sharpest_change(trend, seen.unit)):
        stepped = daily.fit(tuple(sorted((*trend.steps, day))))
        large = abs(stepped.step_row(day) @ stepped.mean) >= _LEAST_STEP * seen.unit
        if not large or stepped.log_evidence < trend.log_evidence + _STEP_LOG_ODDS:
            break
        trend = stepped
    return trend


def _sharpest_change(trend: Trend, unit: float) -> int | None:
    """The day around which the level differs most, leaving out the known steps and the usual slope."""
    count = len(trend.days)
    if count < BASELINE_DAYS:
        return None
    level = trend.residual + trend.level_rows(trend.days, steps=False) @ trend.mean
    weight = np.minimum(trend.precision, np.median(trend.precision))
    level -= np.polyval(np.polyfit(trend.days - trend.days[0], level, 1), trend.days - trend.days[0])
    sums, weights = np.append(0, np.cumsum(level * weight)), np.append(0, np.cumsum(weight))

    def contrast(at: Days, first: Days | int, end: Days | int) -> tuple[Array, Array]:
        before, after = weights[at] - weights[first], weights[end] - weights[at]
        jump = np.abs((sums[end] - sums[at]) / after - (sums[at] - sums[first]) / before)
        return jump, jump / np.sqrt(1 / before + 1 / after)

    at = np.arange(_LEAST_STEP_DAYS, count - _LEAST_STEP_DAYS + 1)
    first, end = np.maximum(at - _STEP_WINDOW_DAYS, 0), np.minimum(at + _STEP_WINDOW_DAYS, count)
    jump, score = contrast(at, first, end)
    best = int(np.argmax(np.where(np.isin(trend.days[at], trend.steps), 0, score)))
    if jump[best] < _LEAST_STEP * unit / 2:
        return None
    # With the window held still, the best split is the best date.
    near = np.arange(first[best] + 2, end[best] - 1)
    day = int(trend.days[near[np.argmax(contrast(near, first[best], end[best])[1])]])
    return None if day in trend.steps else day

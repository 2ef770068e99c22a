"""A machine's fitted change as the figures that people read."""

import numpy as np
import pandas as pd

from headrace.aging.change import Change
from headrace.aging.days import DAYS_PER_YEAR, Days, first_days, last_days, to_date
from headrace.aging.results import Estimate, OperatingPoints, Snapshot, TrendPoint
from headrace.aging.shape import Quantity
from headrace.hydraulics import Array, Values

Z_90 = 1.645
# What no record can show: meters that wander over months, and the bias that scales every figure.
_WANDER_PERCENT, _SCALE_DOUBT = 0.08, 0.03
_BIAS = {"efficiency": 0.016, "head": 0.008}  # of ordinary meters, as a standard deviation
_RATE_WANDER = 0.3  # of the rate, over a year
_FORECAST_MONTHS = 36
_MOST_POINTS = 300


def estimate(value: Values, sd: Values, *, digits: int = 3) -> Estimate:
    return Estimate(*(round(float(value + side * Z_90 * sd), digits) + 0.0 for side in (0, -1, 1)))


def sd_of(figure: Estimate) -> float:
    return (figure.high - figure.low) / (2 * Z_90)


def trend_points(days: Days, value: Array, sd: Array, measured: Array | None = None) -> list[TrendPoint]:
    columns = [value, value - Z_90 * sd, value + Z_90 * sd, *([] if measured is None else [measured])]
    return [TrendPoint(to_date(day), *row) for day, row in zip(days, np.round(columns, 4).T.tolist(), strict=True)]


def _losses(change: Change, quantity: Quantity, rows: Array, *, points: bool) -> tuple[Array, Array]:
    """In percent of the baseline, or in points of efficiency; and their standard deviations."""
    scale = 100 * (change.baseline_value(quantity) if points else 1)
    log_change, sd = change.curves[quantity].trend.estimate(rows)
    value = -scale * np.expm1(log_change)
    return value, np.sqrt((scale * np.exp(log_change) * sd) ** 2 + (_SCALE_DOUBT * value) ** 2 + _WANDER_PERCENT**2)


def loss_of(change: Change, quantity: Quantity, row: Array, *, points: bool = False) -> Estimate:
    """The loss that a row of the quantity's trend stands for."""
    value, sd = _losses(change, quantity, row, points=points)
    return estimate(value, sd)


def loss_now(change: Change, quantity: Quantity, *, points: bool = False) -> Estimate | None:
    if quantity not in change.curves:
        return None
    return loss_of(change, quantity, change.curves[quantity].trend.change_rows(change.days[-1:])[0], points=points)


def loss_rate(change: Change, quantity: Quantity, *, points: bool = False) -> Estimate | None:
    """Per year, of slow wear over the last months."""
    if quantity not in change.curves:
        return None
    trend = change.curves[quantity].trend
    rate, sd = trend.estimate(trend.rate_row)
    scale = 100 * np.exp(change.since_baseline(quantity)) * (change.baseline_value(quantity) if points else 1)
    return estimate(-scale * float(rate), float(np.hypot(scale * np.hypot(sd, 0.05 * rate), _WANDER_PERCENT)))


def loss_trend(change: Change) -> list[TrendPoint]:
    if "efficiency" not in change.curves:
        return []
    trend = change.curves["efficiency"].trend
    value, sd = _losses(change, "efficiency", trend.change_rows(change.days), points=True)
    measured = -100 * change.baseline_value("efficiency") * np.expm1(trend.change + trend.residual)
    return trend_points(change.days, value, sd, measured)


def forecast(today: int, loss: Estimate, rate: Estimate) -> list[TrendPoint]:
    """The present rate goes on, but may itself wander."""
    years = np.arange(_FORECAST_MONTHS + 1) / 12
    sd = np.hypot(sd_of(loss) + sd_of(rate) * years, _RATE_WANDER * rate.value * years**1.5 / np.sqrt(3))
    return trend_points(today + np.round(years * DAYS_PER_YEAR).astype(np.int64), loss.value + rate.value * years, sd)


def gap_to_maker(samples: pd.DataFrame, change: Change | None, quantity: Quantity, *, points: bool) -> Estimate | None:
    """How far the last 30 days of running lie below the maker's curve, brought up to the last day by the trend."""
    column = {"efficiency": "efficiency", "head": "head_m"}[quantity]
    recent = last_days(samples).dropna(subset=[column, f"expected_{column}"])
    if recent.empty:
        return None
    measured, expected = recent[column].to_numpy(), recent[f"expected_{column}"].to_numpy()
    if change and quantity in change.curves:
        course = change.curves[quantity].trend.change
        measured = measured * np.exp(course[-1] - np.interp(recent["day"], change.days, course))
    gaps = 100 * (expected - measured) / (1 if points else expected)
    level = 100 * np.median(measured / (1 if points else expected))
    scatter = np.median(np.abs(gaps - np.median(gaps))) * 1.5 / np.sqrt(recent["day"].nunique())
    return estimate(float(np.median(gaps)), float(np.hypot(_BIAS[quantity] * level, scatter)))


def snapshot(samples: pd.DataFrame, change: Change | None, *, now: bool) -> Snapshot | None:
    rows = last_days(samples) if now else first_days(samples)
    if rows.empty:
        return None
    shown = rows.iloc[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).astype(int)]
    measured = _points(*shown[["flow", "head", "efficiency"]].to_numpy().T)
    fitted = OperatingPoints()
    if change:
        log_flow = np.linspace(rows["log_flow"].quantile(0.01), rows["log_flow"].quantile(0.99), 25)
        conditions = change.shape.usual_conditions(log_flow)
        curves = {name: np.exp((fit.now if now else fit.baseline)(conditions)) for name, fit in change.curves.items()}
        fitted = _points(
            change.shape.reference_flow_m3_s * np.exp(log_flow),
            curves.get("head", np.full(len(log_flow), change.shape.reference_head_m)),
            curves.get("efficiency", np.array([np.nan])),
        )
    return Snapshot(to_date(rows["day"].min()), to_date(rows["day"].max()), measured, fitted)


def _points(*columns: Array) -> OperatingPoints:
    return OperatingPoints(*(np.round(one, 6).tolist() if np.isfinite(one).all() else [] for one in columns))

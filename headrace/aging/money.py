"""Energy and money: what wear has cost, where a year's losses go, and when an overhaul pays."""

from datetime import date

import numpy as np
import pandas as pd

from headrace.aging.change import Change
from headrace.aging.days import DAYS_PER_YEAR, Days, to_date
from headrace.aging.record import Record
from headrace.aging.results import Energy, Estimate, LossSplit, OverhaulPlan, SystemCurve
from headrace.hydraulics import Array, Values

_HORIZON_YEARS = 30
_LEAST_COVERED_H = 24


def _energy_hours(record: Record) -> pd.DataFrame:
    """The asset's hours with `kwh`, used or generated in the mode that is assessed, and its `price`."""
    hours = record.hours
    returned = record.machine.asset.pumps and not record.machine.pumping
    price = hours["cost"] / hours["energy_kwh"].where(hours["energy_kwh"] != 0)
    return hours.assign(
        kwh=hours["returned_energy_kwh" if returned else "energy_kwh"], price=price.fillna(price.mean())
    )


def _energy(hours: pd.DataFrame, fraction: Values, scale: float = 1.0) -> Energy:
    kwh = np.nan_to_num(hours["kwh"].to_numpy() * fraction * scale)
    cost = float(kwh @ hours["price"].to_numpy())
    return Energy(round(float(kwh.sum()), 1), round(cost, 2) if np.isfinite(cost) else None)


def _wasted(record: Record, log_efficiency_change: Values) -> Array:
    """The part of a pump's energy that the same water would not have needed; or what a turbine would have added."""
    change = np.asarray(log_efficiency_change)
    return np.asarray(-np.expm1(change) if record.machine.pumping else np.expm1(-change))


def lost_to_date(record: Record, change: Change) -> Energy | None:
    hours = _energy_hours(record)
    if "efficiency" not in change.curves or hours["kwh"].isna().all():
        return None
    course = np.interp(hours["day"], change.days, change.curves["efficiency"].trend.change, left=0)
    return _energy(hours, np.maximum(_wasted(record, course), 0))


def split_losses(
    record: Record, system: SystemCurve | None, *, worn: bool | None, fouled_by: float | None
) -> LossSplit:
    """For a year like the last. `worn` is None without a verdict; `fouled_by` is the resistance ratio."""
    hours = _energy_hours(record)
    hours = hours[(hours["day"] > hours["day"].max() - 365) & hours["kwh"].notna()]
    covered_h = hours["covered_h"].sum()
    if covered_h < _LEAST_COVERED_H:
        return LossSplit()

    def yearly(fraction: "pd.Series[float] | float") -> Energy | None:
        """Hours that do not show the fraction, such as those of a start, take the mean of the others."""
        fractions, kwh = np.clip(pd.Series(fraction, hours.index).to_numpy(), 0, 1), hours["kwh"].to_numpy()
        known = np.isfinite(fractions) & (kwh > 0)
        if not known.any():
            return None
        filled = np.where(known, fractions, np.average(fractions[known], weights=kwh[known]))
        return _energy(hours, filled, DAYS_PER_YEAR * 24 / covered_h)

    wear = np.nan
    if worn is not None and record.change and record.loss:
        wear = float(_wasted(record, record.change.since_baseline("efficiency"))) * worn
    in_mode = hours[hours["generating"] != record.machine.pumping]
    pipes = _pipe_fraction(in_mode, system)
    return LossSplit(
        wear=yearly(wear),
        off_best_point=yearly(pd.Series(_wasted(record, _below_best(record, in_mode)), in_mode.index)),
        pipes=yearly(pipes),
        fouling=yearly(pipes * (1 - 1 / fouled_by)) if fouled_by else None,
    )


def _pipe_fraction(hours: pd.DataFrame, system: SystemCurve | None) -> "pd.Series[float]":
    """The system's present friction at each hour's flow, over the machine's head."""
    resistance = system.resistance_s2_m5 if system and system.resistance_s2_m5 else np.nan
    return resistance * hours["station_flow_m3_s"] ** 2 / hours["head_m"].where(hours["head_m"] > 0)


def _below_best(record: Record, hours: pd.DataFrame) -> Array:
    """The log of the efficiency due at each hour's flow over the best: by the maker's curve, else the learned one."""
    machine, fitted = record.machine, record.fitted
    curve, chart = machine.asset.pump_curve, machine.asset.hill_chart
    if machine.pumping and curve:
        flow_m3_s = hours["bep_flow_ratio"].to_numpy() * curve.bep_flow_m3_s
        ratio = curve.efficiency(flow_m3_s) / curve.efficiency(curve.bep_flow_m3_s)
    elif not machine.pumping and chart:
        ratio = hours["expected_efficiency"].to_numpy() / chart.efficiency(chart.bep_flow_m3_s, chart.bep_head_m)
    elif fitted and "efficiency" in fitted.curves:
        log_flow = fitted.samples["log_flow"]
        seen = log_flow.clip(*log_flow.quantile([0.02, 0.98]))
        due = fitted.curves["efficiency"].baseline(fitted.shape.usual_conditions(seen.to_numpy()))
        ratio = pd.Series(np.exp(due - due.max()), seen.index).reindex(hours.index).to_numpy()
    else:
        return np.full(len(hours), np.nan)
    return np.log(np.clip(ratio, 0.01, 1))


def plan_overhaul(
    cost: float, saving_per_year: float, days: Days, loss_points: Array, rate_per_year: Estimate
) -> OverhaulPlan:
    """The day on which overhaul and wear together have cost least per day since the record of this cycle began.

    For wear at a steady rate that is Beebe's interval, √(2 × cost / growth of the running cost).
    """
    past = np.interp(np.arange(days[0], days[-1] + 1), days, loss_points)
    ahead_years = np.arange(1, _HORIZON_YEARS * 365) / DAYS_PER_YEAR
    per_point_and_day = saving_per_year / DAYS_PER_YEAR / loss_points[-1]

    def cheapest(rate: float) -> date | None:
        points = np.append(past, past[-1] + max(rate, 0) * ahead_years)
        best = int(np.argmin((cost + per_point_and_day * np.cumsum(points)) / np.arange(1, len(points) + 1)))
        return None if best == len(points) - 1 else to_date(days[0] + best)

    return OverhaulPlan(
        cost=cost,
        due=cheapest(rate_per_year.value),
        earliest=cheapest(rate_per_year.high),
        latest=cheapest(rate_per_year.low),
        saving_per_year=saving_per_year,
        payback_years=round(cost / saving_per_year, 2),
    )

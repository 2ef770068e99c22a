"""When a station's pumps will no longer deliver its required flow."""

from datetime import date

import numpy as np
from scipy.optimize import brentq

from headrace.aging.days import DAYS_PER_YEAR, last_days, to_date
from headrace.aging.figures import loss_rate
from headrace.aging.record import Record
from headrace.aging.results import Estimate, Shortfall, SystemCurve
from headrace.hydraulics import Array

_HORIZON_YEARS = 10
_STEADY = Estimate(0.0, 0.0, 0.0)


def _head_curve(record: Record) -> tuple[Array, Array] | None:
    """Flows and falling heads now, at full speed: the maker's curve at the measured level, else a fitted parabola."""
    machine, fitted = record.machine, record.fitted
    if curve := machine.asset.pump_curve:
        flow_m3_s, head_m = curve.flows_m3_s, curve.head_m(curve.flows_m3_s)
        if fitted:
            at = fitted.shape.usual_conditions(np.quantile(last_days(fitted.samples)["log_flow"], [0.5]))
            due_m = curve.head_m(fitted.shape.reference_flow_m3_s * np.exp(at[:, 0]))
            head_m = head_m * np.nan_to_num(np.exp(fitted.curves["head"].now(at)) / due_m, nan=1.0)
    elif fitted:
        fraction = np.linspace(0, 2.5, 101)
        slope = min(float(fitted.curves["head"].slope(fitted.reference)[0]), -0.1)
        flow_m3_s = fraction * fitted.shape.reference_flow_m3_s
        head_m = np.exp(fitted.curves["head"].now(fitted.reference)) * (1 + slope * (fraction**2 - 1) / 2)
    else:
        return None
    speeds_rpm = machine.asset.entry.speed_range_rpm
    top = speeds_rpm[1] / machine.rated_speed_rpm if speeds_rpm and machine.rated_speed_rpm else 1.0
    known = np.isfinite(head_m)
    return flow_m3_s[known] * top, np.maximum.accumulate(head_m[known][::-1])[::-1] * top**2


def find_shortfall(
    required_m3_s: float, pumps: list[tuple[Record, bool]], system: SystemCurve, fouling: Estimate | None, today: int
) -> Shortfall | None:
    """Each pump comes with whether it is degrading; `fouling` is the growth of resistance a year, over that of now.

    None unless every pump's curve is known.
    """
    curves = [curve for record, _ in pumps if (curve := _head_curve(record))]
    if len(curves) < len(pumps):
        return None
    rates = [(worn and record.change and loss_rate(record.change, "head")) or _STEADY for record, worn in pumps]

    def capacity_m3_s(years: float, side: str) -> float:
        resistance = system.resistance_s2_m5 * (1 + max(getattr(fouling or _STEADY, side), 0) * years)
        kept = [max(1 - max(getattr(rate, side), 0) / 100 * years, 0.01) for rate in rates]

        def surplus_m3_s(flow_m3_s: float) -> float:
            head_m = system.static_head_m + resistance * flow_m3_s**2
            flows = (
                np.interp(-head_m, -heads * k, flows, left=0) for (flows, heads), k in zip(curves, kept, strict=True)
            )
            return float(sum(flows)) - flow_m3_s

        return float(brentq(surplus_m3_s, 0, 2 * sum(flows[-1] for flows, _ in curves)))

    def falls_short(side: str) -> date | None:
        if capacity_m3_s(0, side) <= required_m3_s:
            return to_date(today)
        if capacity_m3_s(_HORIZON_YEARS, side) > required_m3_s:
            return None
        years = brentq(lambda years: capacity_m3_s(years, side) - required_m3_s, 0, _HORIZON_YEARS, xtol=1e-3)
        return to_date(today + years * DAYS_PER_YEAR)

    return Shortfall(
        required_flow_m3_s=required_m3_s,
        capacity_m3_s=capacity_m3_s(0, "value"),
        date=falls_short("value"),
        earliest=falls_short("high"),
        latest=falls_short("low"),
    )

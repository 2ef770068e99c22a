"""Curves for machines that have none, confined to the conditions in which they were seen."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from headrace.advice.evidence import Evidence, speed_ratios_seen
from headrace.advice.pump_model import PumpModel
from headrace.advice.turbine_model import TurbineModel
from headrace.hydraulics import Array
from headrace.plant.model import Asset

LEAST_HOURS_TO_LEARN = 48
_BIN_WIDTH, _WIDEST_GAP = 0.015, 0.08  # of a turbine's top flow
_LEAST_HOURS_IN_BIN, _AMPLE_HOURS_IN_BIN = 3, 20
_HEAD_REACH = 0.02  # beyond the heads seen


def learned_pump(asset: Asset, density_kg_m3: float, evidence: Evidence) -> PumpModel | None:
    speeds_rpm, stated_rpm = evidence.speed_rpm, asset.entry.speed_range_rpm
    unmetered = np.isnan(speeds_rpm).all()
    speed_rpm = np.nan if unmetered else float(np.nanmedian(speeds_rpm))
    ratio = np.ones_like(speeds_rpm) if unmetered and not asset.has_drive else speeds_rpm / speed_rpm
    reduced_m3_s = evidence.flow_m3_s / ratio
    heads_m, powers_kw = evidence.head_m / ratio**2, evidence.shaft_power_kw / ratio**3
    known = (heads_m > 0) & (powers_kw > 0)
    if known.sum() < LEAST_HOURS_TO_LEARN:
        return None
    least_m3_s, most_m3_s = np.quantile(reduced_m3_s[known], [0.01, 0.99])
    flows_m3_s = np.linspace(0.99 * least_m3_s, 1.01 * most_m3_s, 101)
    usual_m3_s = np.median(reduced_m3_s[known])
    places, grid = reduced_m3_s[known] / usual_m3_s, flows_m3_s / usual_m3_s
    # Where the places crowd together they show no slope, and a radial pump's usual shapes stand in for it.
    head_curve_m = _smoothed(places, heads_m[known], grid, lambda place: 2 / (1 + place**0.7))
    power_curve_kw = _smoothed(places, powers_kw[known], grid, lambda place: (1 + place) / 2)
    ratios = speed_ratios_seen(ratio[known])
    if stated_rpm:
        ratios = tuple(np.clip(ratios, stated_rpm[0] / speed_rpm, stated_rpm[1] / speed_rpm))
    return PumpModel(
        asset=asset,
        source="learned",
        density_kg_m3=density_kg_m3,
        speed_rpm=speed_rpm,
        speed_ratios=ratios,
        flows_m3_s=flows_m3_s,
        heads_m=head_curve_m,
        shaft_power_kw=lambda reduced, ratio: np.interp(reduced, flows_m3_s, power_curve_kw) * ratio**3,
    )


def _smoothed(places: Array, values: Array, grid: Array, shape: Callable[[Array], Array]) -> Array:
    """The shape times a polynomial of as high a degree as the spread can carry, fitted without the outliers."""
    degree = int(np.searchsorted([0.05, 0.2], np.subtract(*np.quantile(places, [0.9, 0.1]))))
    degree = min(degree, len(np.unique(places.round(2))) - 1)
    ratios = values / shape(places)
    misses = np.abs(ratios - np.polyval(np.polyfit(places, ratios, degree), places))
    kept = misses <= 4 * np.median(misses) + 1e-9
    return np.asarray(np.polyval(np.polyfit(places[kept], ratios[kept], degree), grid) * shape(grid))


def learned_turbine(asset: Asset, density_kg_m3: float, evidence: Evidence) -> TurbineModel | None:
    """Median efficiency by flow corrected to the usual head. Loads that the unit has kept away from stay unknown."""
    known = evidence.efficiency > 0
    if known.sum() < LEAST_HOURS_TO_LEARN:
        return None
    flow_m3_s, head_m, measured = evidence.flow_m3_s[known], evidence.head_m[known], evidence.efficiency[known]
    least_m, usual_m, most_m = np.quantile(head_m, [0.005, 0.5, 0.995])
    top_m3_s = float(np.quantile(flow_m3_s, 0.995))
    points = pd.DataFrame({"place": flow_m3_s * np.sqrt(usual_m / head_m) / top_m3_s, "efficiency": measured})
    bins = points.groupby(points["place"] // _BIN_WIDTH)
    places, medians, counts = bins.median().assign(n=bins.size())[bins.size() >= _LEAST_HOURS_IN_BIN].to_numpy().T
    if not len(places):
        return None
    efficiencies = _pooled(places, medians, counts)
    misses, higher = measured - np.interp(points["place"], places, efficiencies), head_m / usual_m - 1
    misses = np.clip(misses, *np.quantile(misses, [0.02, 0.98]))
    per_head = np.mean(misses * higher) / (np.mean(higher**2) + _HEAD_REACH**2)

    def efficiency(flow: Array, head: Array) -> Array:
        place = flow * np.sqrt(usual_m / head) / top_m3_s
        bounds = np.concatenate([[-np.inf], places, [np.inf]])
        above = np.minimum(np.searchsorted(bounds, place), len(bounds) - 1)
        low, high = bounds[above - 1], bounds[above]
        seen = (high - low <= _WIDEST_GAP) | (np.minimum(place - low, high - place) <= _BIN_WIDTH / 2)
        seen &= (flow <= top_m3_s) & (head >= least_m * (1 - _HEAD_REACH)) & (head <= most_m * (1 + _HEAD_REACH))
        return np.where(seen, np.interp(place, places, efficiencies) + per_head * (head / usual_m - 1), np.nan)

    return TurbineModel(
        asset=asset,
        source="learned",
        density_kg_m3=density_kg_m3,
        efficiency=efficiency,
        top_flow_m3_s=top_m3_s,
        top_power_kw=float(np.nanquantile(evidence.electrical_power_kw[known], 0.995)),
    )


def _pooled(places: Array, medians: Array, counts: Array) -> Array:
    """A bin with few hours leans on a line through its neighbours, or the search would seek out its noise."""
    apart = places - places[:, None]
    reach = np.minimum(_BIN_WIDTH * _AMPLE_HOURS_IN_BIN / counts, _WIDEST_GAP / 2)
    weights = counts * np.exp(-((apart / reach[:, None]) ** 2))
    weights /= weights.sum(axis=1, keepdims=True)
    offset = (weights * apart).sum(axis=1)
    centred = apart - offset[:, None]
    slope = (weights * centred) @ medians / ((weights * centred**2).sum(axis=1) + 1e-9)
    return np.asarray(weights @ medians - slope * offset)

"""An asset's curves as points, for a chart that cannot compute them."""

from typing import Literal, NamedTuple

import numpy as np

from headrace.hydraulics import Array
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve
from headrace.plant.model import Asset

_CURVE_POINTS = 50
_GRID = 50
_CONTOURS_BELOW_BEST_POINTS = (0, 1, 2, 4, 7, 10, 15, 20)
_DOTS_ACROSS = 90


class CurvePoint(NamedTuple):
    curve: Literal["pump", "turbine", "contour", "rough_zone"]
    flow_m3_s: float
    head_m: float
    efficiency: float | None = None
    region: str | None = None


def curve_points(asset: Asset) -> list[CurvePoint]:
    points = _pump_points(asset, asset.pump_curve) if asset.pump_curve else []
    if chart := asset.hill_chart:
        points += _turbine_points(chart) + _hill_points(asset, chart)
    return points


def _pump_points(asset: Asset, curve: PumpCurve) -> list[CurvePoint]:
    """At the asset's rated speed, with a point on each bound of its regions."""
    speed_ratio = (asset.rated_speed_rpm or curve.speed_rpm) / curve.speed_rpm
    preferred_m3_s, allowable_m3_s = (
        np.multiply(region, curve.bep_flow_m3_s * speed_ratio)
        for region in (asset.preferred_region, asset.allowable_region)
    )
    even_m3_s = np.linspace(curve.flows_m3_s[0], curve.flows_m3_s[-1], _CURVE_POINTS) * speed_ratio
    flows_m3_s = np.union1d(even_m3_s, [*preferred_m3_s, *allowable_m3_s])

    def region(flow_m3_s: float) -> str | None:
        for name, (least_m3_s, most_m3_s) in {"preferred": preferred_m3_s, "allowable": allowable_m3_s}.items():
            if least_m3_s <= flow_m3_s <= most_m3_s:
                return name
        return "outside" if np.isfinite(curve.bep_flow_m3_s) else None

    columns = flows_m3_s, curve.head_m(flows_m3_s, speed_ratio), curve.efficiency(flows_m3_s, speed_ratio)
    return [
        CurvePoint("pump", flow_m3_s, head_m, efficiency if np.isfinite(efficiency) else None, region(flow_m3_s))
        for flow_m3_s, head_m, efficiency in np.column_stack(columns).tolist()
        if np.isfinite(head_m)
    ]


def _turbine_points(chart: HillChart) -> list[CurvePoint]:
    """At the head of its best point."""
    flows_m3_s = np.linspace(*chart.flow_range_m3_s, _CURVE_POINTS)
    efficiencies = chart.efficiency(flows_m3_s, np.full_like(flows_m3_s, chart.bep_head_m))
    return [
        CurvePoint("turbine", flow_m3_s, chart.bep_head_m, efficiency)
        for flow_m3_s, efficiency in np.column_stack([flows_m3_s, efficiencies]).tolist()
        if np.isfinite(efficiency)
    ]


def _hill_points(asset: Asset, chart: HillChart) -> list[CurvePoint]:
    """Dotted contours and stippled rough zones: Grafana's XY chart cannot lift the pen within a series."""
    from contourpy import contour_generator

    spans = (chart.flow_range_m3_s, chart.head_range_m)
    flow_m3_s, head_m = np.meshgrid(*(np.linspace(*span, _GRID) for span in spans))
    efficiency = chart.efficiency(flow_m3_s, head_m)
    if not np.isfinite(efficiency).any():
        return []
    tracer = contour_generator(flow_m3_s, head_m, efficiency)
    best_percent = int(100 * np.nanmax(efficiency))
    contours = [
        CurvePoint("contour", flow, head, level)
        for level in ((best_percent - below) / 100 for below in _CONTOURS_BELOW_BEST_POINTS)
        for line in tracer.lines(level)
        for flow, head in _evenly_along(np.asarray(line), np.ptp(spans, axis=1)).tolist()
    ]
    shaft_kw = hydraulic_power_kw(flow_m3_s, head_m, CURVE_DENSITY_KG_M3) * efficiency
    rough = asset.in_rough_zone(asset.generator.electrical_power_kw(shaft_kw))
    inside = np.column_stack([flow_m3_s[rough], head_m[rough]]).tolist()
    return contours + [CurvePoint("rough_zone", flow, head) for flow, head in inside]


def _evenly_along(line: Array, chart_size: Array) -> Array:
    along = np.append(0, np.linalg.norm(np.diff(line, axis=0) / chart_size, axis=1).cumsum())
    places = np.arange(0, along[-1], 1 / _DOTS_ACROSS)
    return np.column_stack([np.interp(places, along, column) for column in line.T])

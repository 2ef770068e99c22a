"""The charts that the report and the console share. Each is None where there is nothing to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from headrace.aging.results import AssetAging, StationAging, SystemCurve, TrendPoint
from headrace.hydraulics import Array
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve
from headrace.plant.model import Asset
from headrace.reports.display import Display, Unit
from headrace.reports.plotting import ABNORMAL, GREY, INK, PALE, WASH, Axis, Chart, Layer, Mark, plot

_CURVE_POINTS = 60
_CONTOUR_GRID = 50
_PART_LOAD_EFFICIENCY = 0.85
_BELOW_BEST_POINTS = np.array([20, 14, 10, 7, 5, 3, 2, 1, 0])
_FORECAST_SHOWN = timedelta(days=370)  # more would dwarf what was measured
_LONGEST_BRIDGED_GAP = np.timedelta64(45, "D")


@dataclass(frozen=True)
class Duty:
    """Operating points: `dots` for measured ones, `line` for a fitted curve, `spot` for the live one."""

    mark: Mark
    name: str
    colour: str
    flow_m3_s: ArrayLike
    head_m: ArrayLike = ()
    efficiency: ArrayLike = ()


def then_and_now(aging: AssetAging) -> list[Duty]:
    """The measured points and fitted curves of the baseline and of the latest running. A pump's are at rated speed."""
    periods = [("Baseline", PALE, aging.then), ("Now", _colour_of(aging), aging.now)]
    duties = []
    for name, colour, snapshot in periods:
        if snapshot:
            measured, fitted = snapshot.measured, snapshot.fitted
            duties.append(Duty("dots", name, colour, measured.flow_m3_s, measured.head_m, measured.efficiency))
            duties.append(Duty("line", name, colour, fitted.flow_m3_s, fitted.head_m, fitted.efficiency))
    return duties


def head_chart(
    asset: Asset,
    duties: Sequence[Duty],
    display: Display,
    *,
    speed_ratio: float = 1.0,
    system: SystemCurve | None = None,
    beside_m3_s: float = 0.0,
) -> Chart | None:
    """A pump's head against its flow. `beside_m3_s` is what other pumps send into the same system."""
    layers = [Layer(duty.mark, duty.name, duty.colour, duty.flow_m3_s, duty.head_m) for duty in duties]
    if curve := asset.pump_curve:
        flow_m3_s = np.linspace(curve.flows_m3_s[0], curve.flows_m3_s[-1] * (1 - 1e-9), _CURVE_POINTS) * speed_ratio
        head_m = curve.head_m(flow_m3_s, speed_ratio)
        behind = [_preferred(asset, curve, speed_ratio), Layer("dashes", "Maker's curve", GREY, flow_m3_s, head_m)]
        if system:
            needed_m = system.static_head_m + system.resistance_s2_m5 * (flow_m3_s + beside_m3_s) ** 2
            shown = needed_m <= 1.15 * np.nanmax(head_m)
            behind.append(Layer("line", "System", PALE, flow_m3_s[shown], needed_m[shown]))
        layers = behind + layers
    return plot(_axis("Flow", display.flow), _axis("Head", display.head), layers, "Head against flow")


def efficiency_chart(
    asset: Asset, duties: Sequence[Duty], display: Display, *, speed_ratio: float = 1.0, generating: bool = False
) -> Chart | None:
    """Any machine's efficiency against its flow. The curve is cut to the flows that matter, to show small gaps.

    `generating` chooses a pump-turbine's mode.
    """
    layers = [Layer(duty.mark, duty.name, duty.colour, duty.flow_m3_s, duty.efficiency) for duty in duties]
    if (curve := asset.pump_curve) and np.isfinite(curve.bep_flow_m3_s) and asset.pumps and not generating:
        around_best = np.array([0.6, 1.3]) * curve.bep_flow_m3_s * speed_ratio
        flow_m3_s = _flows_spanning(around_best, duties)
        maker = Layer("dashes", "Maker's curve", GREY, flow_m3_s, curve.efficiency(flow_m3_s, speed_ratio))
        layers = [_preferred(asset, curve, speed_ratio), maker, *layers]
    elif (chart := asset.hill_chart) and (generating or not asset.pumps):
        heads_m = np.ravel(duties[-1].head_m if duties else ())
        heads_m = heads_m[heads_m > 0]
        head_m = float(np.median(heads_m)) if len(heads_m) else chart.bep_head_m
        around_best = np.array([0.7, 1.1]) * chart.bep_flow_m3_s
        flow_m3_s = _flows_spanning(around_best, duties)
        name = f"Maker's, at {display.head.text(head_m)}"
        layers.insert(0, Layer("dashes", name, GREY, flow_m3_s, chart.efficiency(flow_m3_s, head_m)))
    return plot(_axis("Flow", display.flow), Axis("Efficiency, %", 100), layers, "Efficiency against flow")


def hill_chart(asset: Asset, duties: Sequence[Duty], display: Display) -> Chart | None:
    """A turbine's operating points over flow and net head, on its rough zones and the maker's efficiency contours."""
    chart = asset.hill_chart
    heads_m = np.concatenate([chart.head_range_m if chart else (), *(np.ravel(duty.head_m) for duty in duties)])
    layers = [
        *_rough_zones(asset, heads_m[heads_m > 0]),
        *(_contours(chart) if chart else []),
        *(Layer(d.mark, d.name, d.colour, d.flow_m3_s, d.head_m) for d in duties if d.mark != "line"),
    ]
    return plot(_axis("Flow", display.flow), _axis("Net head", display.head), layers, "Net head against flow")


def loss_chart(aging: AssetAging) -> Chart | None:
    """Efficiency lost since the baseline, with its forecast, overhauls and sudden steps."""
    if not aging.trend:
        return None
    overhauls = [overhaul.date for overhaul in aging.overhauls]
    first, last = aging.trend[0].date, aging.trend[-1].date
    ahead = [point for point in aging.forecast if point.date - last <= min(last - first, _FORECAST_SHOWN)]
    layers = [
        *_trend(aging.trend, "line", "Loss, 90% band", _colour_of(aging), overhauls),
        *_trend(ahead, "dashes", "Forecast", _colour_of(aging)),
        Layer("event", "Overhaul", INK, np.array([day for day in overhauls if day >= first])),
        Layer("event", "Sudden step", ABNORMAL, np.array([step.date for step in aging.steps])),
    ]
    return plot(None, Axis("Efficiency lost, points", include=(-1, 2)), layers, "Efficiency lost over time")


def resistance_chart(aging: StationAging) -> Chart | None:
    """The resistance of a station's main or penstock, as a share of its baseline."""
    layers = _trend(aging.trend, "line", "Resistance, 90% band", _colour_of(aging))
    return plot(None, Axis("Resistance, % of baseline", 100, (90, 115)), layers, "Pipe resistance over time")


def time_chart(title: str, unit: Unit, layers: Sequence[Layer]) -> Chart | None:
    """Any quantity over time. Each layer's x holds datetime64 values on the plant's wall clock."""
    return plot(None, _axis(title, unit), layers, f"{title} over time")


def _axis(title: str, unit: Unit) -> Axis:
    return Axis(f"{title}, {unit.label}" if unit.label else title, unit.scale)


def _colour_of(aging: AssetAging | StationAging) -> str:
    return ABNORMAL if aging.status in ("degrading", "suspect_instrument") else INK


def _flows_spanning(flows_m3_s: Array, duties: Sequence[Duty]) -> Array:
    seen = np.concatenate([flows_m3_s, *(np.ravel(duty.flow_m3_s) for duty in duties)])
    return np.linspace(np.nanmin(seen), np.nanmax(seen), _CURVE_POINTS)


def _preferred(asset: Asset, curve: PumpCurve, speed_ratio: float) -> Layer:
    low, high = np.array(asset.preferred_region) * curve.bep_flow_m3_s * speed_ratio
    return Layer("span", "Preferred region", WASH, low, to=min(high, curve.flows_m3_s[-1] * speed_ratio))


def _trend(points: Sequence[TrendPoint], mark: Mark, name: str, colour: str, cuts: Sequence[date] = ()) -> list[Layer]:
    """A line in its band, over the days' own values. It breaks at long gaps, and at the dates in `cuts`."""
    days = np.array([point.date for point in points], dtype="datetime64[D]")
    numbers = np.array([[p.value, p.low, p.high, p.measured] for p in points], dtype=float).reshape(-1, 4)
    era = np.sort(np.asarray(cuts, dtype="datetime64[D]")).searchsorted(days, side="right")
    breaks = 1 + np.flatnonzero((np.diff(days) > _LONGEST_BRIDGED_GAP) | (np.diff(era) > 0))
    days = np.insert(days, breaks, days[breaks])
    value, low, high, measured = np.insert(numbers, breaks, np.nan, axis=0).T
    return [
        Layer("dots", "Single days", PALE, days, _without_outliers(measured, value)),
        Layer("band", "", colour, days, low, high),
        Layer(mark, name, colour, days, value),
    ]


def _without_outliers(measured: Array, trend: Array) -> Array:
    """One wild day would flatten the whole chart."""
    scatter = np.abs(measured - trend)
    if not np.isfinite(scatter).any():
        return measured
    return np.where(scatter <= 8 * np.nanmedian(scatter), measured, np.nan)


def _rough_zones(asset: Asset, heads_m: Array) -> list[Layer]:
    """They are stated as power, so each lies between two hyperbolas, here at a typical part-load efficiency."""
    if not len(heads_m):
        return []
    least_m, most_m = heads_m.min(), heads_m.max()
    kw_per_flow_and_head = _PART_LOAD_EFFICIENCY * hydraulic_power_kw(1.0, 1.0, CURVE_DENSITY_KG_M3)
    layers = []
    for zone_kw in asset.entry.rough_zones_kw:
        low, high = np.array(zone_kw) / kw_per_flow_and_head
        corners = np.divide.outer([low, high], [least_m, most_m]).ravel()
        flow_m3_s = np.union1d(np.linspace(low / most_m, high / least_m, 20), corners)
        bottom_m, top_m = (np.clip(edge / flow_m3_s, least_m, most_m) for edge in (low, high))
        layers.append(Layer("band", "Rough zone", GREY, flow_m3_s, bottom_m, top_m))
    return layers


def _contours(chart: HillChart) -> list[Layer]:
    from contourpy import contour_generator

    flow_m3_s, head_m = (np.linspace(*span, _CONTOUR_GRID) for span in (chart.flow_range_m3_s, chart.head_range_m))
    percent = 100 * chart.efficiency(*np.meshgrid(flow_m3_s, head_m))
    if not np.isfinite(percent).any():
        return []
    tracer = contour_generator(flow_m3_s, head_m, percent)
    paths: list[Array] = []
    label_at: dict[str, Array] = {}
    for level in np.floor(np.nanmax(percent)) - _BELOW_BEST_POINTS:
        lines = [np.asarray(line) for line in tracer.lines(level)]
        paths += [np.vstack([line[:-1:2], line[-1:], [np.nan, np.nan]]) for line in lines]
        if lines:
            longest = max(lines, key=len)
            label_at[f"{level:.0f}"] = longest[len(longest) * (2 + len(label_at) % 3) // 6]
    if not paths:
        return []
    x, y = np.vstack(paths).T
    label_x, label_y = np.array(list(label_at.values())).T
    return [
        Layer("contour", "Maker's efficiency, %", PALE, x, y),
        Layer("label", "", GREY, label_x, label_y, labels=list(label_at)),
    ]

"""The flow of machines that have no meter of their own: from their curves, or as a share of the station's."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from headrace.hydraulics import Array
from headrace.hydraulics.flow_inference import InverseCurve, flows_at_common_head
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve
from headrace.performance.ambient import Ambient
from headrace.performance.frame import Frame, first_known
from headrace.performance.sides import still_head_m
from headrace.plant.model import Asset, Station

_CURVE_ERROR = 0.05  # a real pump's head and power against its maker's curve
_ASSUMED_CURVE_ERROR = 0.10
_SHARING_ERROR = 0.10
_HEAD_PASSES = 3
_LEAST_HEAD_SHARE = 0.8  # of the head at the end of the allowable region
_STATIC_HEAD_REACH = 1.02


def infer_flows(station: Station, whole: Frame, frames: Sequence[Frame], ambients: Sequence[Ambient]) -> None:
    """Sets `flow_m3_s` with its relative error `flow_error`, and the flag `flow_inferred`."""
    assets = list(station.assets.values())
    unmetered = [index for index, asset in enumerate(assets) if asset.is_pump and not asset.has_flow_meter]
    for index in unmetered:
        if curve := assets[index].pump_curve:
            _read_off_curve(assets[index], curve, frames[index], ambients[index])
    if unmetered and "station_flow" in whole.held:
        others = [frame for index, frame in enumerate(frames) if index not in unmetered]
        _share_out(station, whole, [assets[i] for i in unmetered], [frames[i] for i in unmetered], others)
    for asset, frame, ambient in zip(assets, frames, ambients, strict=True):
        if asset.has_flow_meter:
            continue
        if asset.hill_chart and not asset.pumps:
            _read_off_chart(asset, asset.hill_chart, frame, ambient)
        frame.flag("flow_inferred", np.isfinite(frame["flow_m3_s"]))


def running_by_head(station: Station, asset: Asset, frame: Frame, ambient: Ambient) -> Array:
    """1 where a pump's head is one that it would give, and 0 where it is less, or no more than the static head."""
    curve = asset.pump_curve
    assert curve is not None
    assert asset.fixed_speed_rpm is not None
    last_m3_s = np.fmin(asset.allowable_region[1] * curve.bep_flow_m3_s, curve.flows_m3_s[-1])
    least_m = _LEAST_HEAD_SHARE * curve.head_m(last_m3_s) * (asset.fixed_speed_rpm / curve.speed_rpm) ** 2
    at_rest_m = _STATIC_HEAD_REACH * (station.entry.system.static_head_m or 0.0)
    return np.heaviside(still_head_m(asset, frame, ambient) - max(float(least_m), at_rest_m), 0.0)


@lru_cache(maxsize=256)
def inverse_curves(curve: PumpCurve, flow_terms_s2_m5: float) -> tuple[InverseCurve, InverseCurve]:
    """Of the still head, which lacks `flow_terms_s2_m5` times Q², and of the shaft power."""
    flows_m3_s = np.linspace(curve.flows_m3_s[0], curve.flows_m3_s[-1], 401)
    usual_m3_s = float(first_known(np.array(curve.bep_flow_m3_s), 0.7 * flows_m3_s[-1]))
    still_heads_m = curve.head_m(flows_m3_s) - flow_terms_s2_m5 * flows_m3_s**2
    return (
        InverseCurve(flows_m3_s, still_heads_m, usual_m3_s, float(curve.head_m(usual_m3_s))),
        InverseCurve(flows_m3_s, curve.shaft_power_kw(flows_m3_s), usual_m3_s, curve.bep_shaft_power_kw),
    )


def _read_off_curve(asset: Asset, curve: PumpCurve, frame: Frame, ambient: Ambient) -> None:
    """By head where that gives one clear answer, and else by power."""
    by_head, by_power = inverse_curves(curve, asset.sides.velocity_s2_m5 + asset.sides.resistance_s2_m5)
    speed = np.where(frame.mask("running") & (frame["speed_rpm"] > 0), frame["speed_rpm"] / curve.speed_rpm, np.nan)
    head_m = still_head_m(asset, frame, ambient) / speed**2
    power_gain = curve.shaft_power_kw(curve.bep_flow_m3_s * speed, speed) / curve.bep_shaft_power_kw
    power_kw = frame["shaft_power_kw"] / power_gain * CURVE_DENSITY_KG_M3 / ambient.density_kg_m3
    from_head_m3_s, from_power_m3_s = by_head.flow_m3_s(head_m), by_power.flow_m3_s(power_kw)
    flow_m3_s = frame["flow_m3_s"] = first_known(from_head_m3_s, from_power_m3_s) * speed
    sensitivity = np.where(np.isnan(from_head_m3_s), by_power.sensitivity(power_kw), by_head.sensitivity(head_m))
    frame["flow_error"] = sensitivity * (_ASSUMED_CURVE_ERROR if curve.assumed else _CURVE_ERROR)
    frame.flag("flow_ambiguous", np.isnan(flow_m3_s) & (np.isfinite(head_m) | np.isfinite(power_kw)))


def _read_off_chart(asset: Asset, chart: HillChart, frame: Frame, ambient: Ambient) -> None:
    """By power. The net head depends on the flow, so each is found from the other in turn."""
    power_kw = np.where(frame.mask("generating"), frame["shaft_power_kw"], np.nan)
    still_m, density_kg_m3 = still_head_m(asset, frame, ambient), ambient.density_kg_m3
    flow_terms_s2_m5 = asset.sides.velocity_s2_m5 - asset.sides.resistance_s2_m5
    guess_m3_s = power_kw / hydraulic_power_kw(chart.best_efficiency(still_m), still_m, density_kg_m3)
    for _ in range(_HEAD_PASSES if flow_terms_s2_m5 else 0):
        head_m = np.clip(still_m + flow_terms_s2_m5 * guess_m3_s**2, *chart.head_range_m)
        guess_m3_s = first_known(chart.flow_m3_s(power_kw, head_m, density_kg_m3), guess_m3_s)
    head_m = still_m + flow_terms_s2_m5 * guess_m3_s**2
    flow_m3_s = frame["flow_m3_s"] = chart.flow_m3_s(power_kw, head_m, density_kg_m3)
    frame.flag("flow_ambiguous", np.isnan(flow_m3_s) & np.isfinite(guess_m3_s))


def _share_out(
    station: Station, whole: Frame, pumps: Sequence[Asset], frames: Sequence[Frame], others: Sequence[Frame]
) -> None:
    """What the station's meter shows beyond the other assets' flows goes to the pumps that run."""
    metered_m3_s = whole.signal("station_flow")
    running = np.array([frame.mask("running") for frame in frames])
    if station.entry.arrangement == "series":
        left_m3_s, shares = metered_m3_s, np.ones(running.shape)
    else:
        left_m3_s = metered_m3_s - sum(np.where(frame.mask("stopped"), 0.0, frame["flow_m3_s"]) for frame in others)
        stopped = np.array([frame.mask("stopped") for frame in frames])
        left_m3_s = np.where((running | stopped).all(axis=0), left_m3_s, np.nan)
        shares = _shares(pumps, frames, left_m3_s)
    meter_error = np.abs(station.signals["station_flow"].error(metered_m3_s) / left_m3_s)
    for frame, share in zip(frames, shares, strict=True):
        flow_m3_s = left_m3_s * share
        shared = frame.mask("running") & np.isfinite(flow_m3_s)
        frame["flow_m3_s"] = np.where(shared, flow_m3_s, frame["flow_m3_s"])
        frame["flow_error"] = np.where(shared, np.hypot(meter_error, _SHARING_ERROR * (share < 1)), frame["flow_error"])
        frame.flag("flow_shared", shared)
        frame.unflag("flow_ambiguous", shared)


def _shares(pumps: Sequence[Asset], frames: Sequence[Frame], total_m3_s: Array) -> Array:
    """By the first of these that all running pumps have: a flow read off the curve, a curve, or a power."""
    running = np.array([frame.mask("running") for frame in frames])

    def in_proportion(weights: Array) -> Array:
        weights = np.where(running, weights, 0.0)
        return np.asarray(weights / weights.sum(axis=0))

    shares = np.where(running.sum(axis=0) <= 1, running, in_proportion(np.array([f["flow_m3_s"] for f in frames])))
    lacking = np.isnan(shares[0]) & (total_m3_s > 0)
    with_curve = [(index, pump.pump_curve) for index, pump in enumerate(pumps) if pump.pump_curve]
    if with_curve and lacking.any():
        rows = [index for index, _ in with_curve]
        speeds = np.where(running[rows], [frames[i]["speed_rpm"] / curve.speed_rpm for i, curve in with_curve], 0.0)
        by_curves_m3_s = np.full(running.shape, np.nan)
        by_curves_m3_s[np.ix_(rows, lacking)] = flows_at_common_head(
            [curve for _, curve in with_curve], speeds[:, lacking], total_m3_s[lacking]
        )
        shares = first_known(shares, in_proportion(by_curves_m3_s))
    return first_known(shares, in_proportion(np.abs([frame["electrical_power_kw"] for frame in frames])))

"""Efficiency, and where the machine runs against its curve."""

import numpy as np

from headrace.hydraulics import Mask
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.pump_curve import PumpCurve
from headrace.performance.ambient import Ambient
from headrace.performance.frame import Frame
from headrace.plant.model import Asset

_REGIONS = (None, "outside", "allowable", "preferred")
_NEAR_BEST = 0.02  # a turbine within this of the best efficiency at its head is in its preferred region
# Noise takes a good machine just past 100%, and dropping those rows would bias what is left.
_MOST_CREDIBLE_EFFICIENCY = 1.15


def compute_efficiency(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    """Also sets the mask `evidence`."""
    running = frame.mask("running")
    water_kw = hydraulic_power_kw(frame["flow_m3_s"], frame["head_m"], ambient.density_kg_m3)
    # A turbine's inferred flow would only give back the efficiency of its chart.
    water_kw = np.where(running & (asset.has_flow_meter or asset.is_pump), water_kw, np.nan)
    water_gains = (water_kw > 0) == asset.pumps
    for column, power in (("efficiency", "shaft_power_kw"), ("overall_efficiency", "electrical_power_kw")):
        ratio = water_kw / frame[power]  # negative where both feed the losses
        frame[column] = np.where(ratio > 0, np.where(water_gains, ratio, 1 / ratio), np.nan)
    frame.flag("efficiency_implausible", frame["efficiency"] > 1)
    not_stopped = ~frame.mask("stopped")
    for name, column in (("no_flow", "flow_m3_s"), ("no_head", "head_m"), ("no_power", "shaft_power_kw")):
        frame.flag(name, not_stopped & np.isnan(frame[column]))
    if asset.has_flow_meter:
        flowing = np.where(asset.pumps & frame.mask("generating"), -frame["flow_m3_s"], frame["flow_m3_s"]) > 0
        doubted = frame.mask("contradictory") | frame.mask("abnormal_zone") | frame.mask("all_frozen")
        doubted |= frame["efficiency"] > _MOST_CREDIBLE_EFFICIENCY
        frame.masks["evidence"] = frame.mask("steady") & flowing & ~doubted


def compare_with_curves(asset: Asset, frame: Frame) -> None:
    """Also sets the masks `preferred`, `outside` and `rough_zone`, and a pump's `speed_ratio`."""
    generating = frame.mask("generating")
    if asset.pumps:
        pumping = frame.mask("running") & ~generating
        if asset.pump_curve:
            _against_pump_curve(asset, asset.pump_curve, frame, pumping)
        else:
            frame.flag("no_curve", pumping)
    if asset.generates:
        _against_hill_chart(asset, frame, generating)


def _against_pump_curve(asset: Asset, curve: PumpCurve, frame: Frame, pumping: Mask) -> None:
    flow_m3_s, speed_rpm = frame["flow_m3_s"], frame["speed_rpm"]
    frame.flag("no_speed", pumping & np.isnan(speed_rpm))
    usable = pumping & (frame.mask("turning") if asset.measures_speed else True)
    usable &= ~(frame.mask("turning_backward") | frame.mask("reverse_flow"))
    speed_ratio = frame["speed_ratio"] = np.where(usable, speed_rpm / curve.speed_rpm, np.nan)
    frame["expected_head_m"] = curve.head_m(flow_m3_s, speed_ratio)
    frame["expected_efficiency"] = curve.efficiency(flow_m3_s, speed_ratio)
    frame.flag("beyond_curve", curve.is_beyond_table(flow_m3_s, speed_ratio))
    if curve.assumed:
        frame.flag("curve_assumed", pumping)
    if np.isnan(curve.bep_flow_m3_s):
        frame.flag("no_curve_efficiency", pumping)
    ratio = frame["bep_flow_ratio"] = flow_m3_s / speed_ratio / curve.bep_flow_m3_s
    known = np.isfinite(ratio)
    preferred = (ratio >= asset.preferred_region[0]) & (ratio <= asset.preferred_region[1])
    allowable = (ratio >= asset.allowable_region[0]) & (ratio <= asset.allowable_region[1])
    frame.labels["region"] = (_REGIONS, known.astype(np.int8) + allowable + preferred)
    frame.masks |= {"preferred": preferred, "outside": known & ~allowable}


def _against_hill_chart(asset: Asset, frame: Frame, generating: Mask) -> None:
    """Fills only the rows that generate, since a pump-turbine has others."""
    chart, entry = asset.hill_chart, asset.entry
    direction = np.where(generating, -1.0 if asset.pumps else 1.0, np.nan)
    flow_m3_s, power_kw = frame["flow_m3_s"] * direction, frame["electrical_power_kw"] * direction
    charted = preferred = frame.nowhere
    if chart:
        expected = chart.efficiency(flow_m3_s, frame["head_m"])
        frame.fill("expected_efficiency", generating, expected)
        frame.fill("bep_flow_ratio", generating, flow_m3_s / chart.bep_flow_m3_s)
        if chart.has_blade_angles:
            frame["best_blade_angle_deg"] = chart.best_blade_angle_deg(flow_m3_s, frame["head_m"])
        charted, preferred = np.isfinite(expected), expected >= chart.best_efficiency(frame["head_m"]) - _NEAR_BEST
        frame.flag("beyond_curve", ~charted & np.isfinite(flow_m3_s + frame["head_m"]))
        frame.flag("curve_assumed", generating & chart.assumed)
    else:
        frame.flag("no_curve", generating)

    least_kw, most_kw = entry.power_range_kw or (-np.inf, np.inf)
    outside, rough = (power_kw < least_kw) | (power_kw > most_kw), asset.in_rough_zone(power_kw)
    known = charted | (np.isfinite(power_kw) & bool(entry.power_range_kw or entry.rough_zones_kw))
    allowable = known & ~outside & ~rough
    preferred = preferred & allowable
    region = known.astype(np.int8) + allowable + preferred
    frame.labels["region"] = (_REGIONS, region + frame.labels["region"][1] if asset.pump_curve else region)
    frame.masks |= {
        "preferred": frame.mask("preferred") | preferred,
        "outside": frame.mask("outside") | outside,
        "rough_zone": rough,
    }
    frame.flag("rough_zone", rough)

"""Efficiency, and where the machine runs against its curve."""

import numpy as np

from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.pump_curve import PumpCurve
from headrace.performance.frame import Frame
from headrace.performance.sides import Ambient
from headrace.plant.model import Asset

_REGIONS = (None, "outside", "allowable", "preferred")
_ALLOWABLE_REGION = (0.5, 1.35)


def compute_operating_point(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    """Also sets the masks `preferred`, `outside`, `margin_short` and `evidence`, and `npsh_wanted_m`."""
    running = frame.mask("running")
    flow_m3_s = np.where(running, frame["flow_m3_s"], np.nan)
    water_kw = frame["hydraulic_power_kw"] = hydraulic_power_kw(flow_m3_s, frame["head_m"], ambient.density_kg_m3)
    for column, power in (("efficiency", "shaft_power_kw"), ("overall_efficiency", "electrical_power_kw")):
        ratio = water_kw / frame[power] if asset.is_pump else frame[power] / water_kw
        frame[column] = np.where((water_kw > 0) & (frame[power] > 0), ratio, np.nan)
    for name, column in (("no_flow", "flow_m3_s"), ("no_head", "head_m"), ("no_power", "shaft_power_kw")):
        frame.flag(name, running & np.isnan(frame[column]))
    frame.masks["evidence"] = frame.mask("steady") & (flow_m3_s > 0)
    if asset.pump_curve:
        _against_pump_curve(asset.pump_curve, frame)
    elif asset.hill_chart:
        frame["expected_efficiency"] = asset.hill_chart.efficiency(flow_m3_s, frame["head_m"])
        frame["bep_flow_ratio"] = flow_m3_s / asset.hill_chart.bep_flow_m3_s
    else:
        frame.flag("no_curve", running)


def _against_pump_curve(curve: PumpCurve, frame: Frame) -> None:
    flow_m3_s = frame["flow_m3_s"]
    speed_ratio = np.where(frame.mask("running"), frame["speed_rpm"] / curve.speed_rpm, np.nan)
    frame["expected_head_m"] = curve.head_m(flow_m3_s, speed_ratio)
    frame["expected_efficiency"] = curve.efficiency(flow_m3_s, speed_ratio)
    ratio = frame["bep_flow_ratio"] = flow_m3_s / speed_ratio / curve.bep_flow_m3_s
    known = np.isfinite(ratio)
    frame.flag("beyond_curve", known & np.isnan(frame["expected_head_m"]))
    preferred = (ratio >= curve.preferred_region[0]) & (ratio <= curve.preferred_region[1])
    allowable = (ratio >= _ALLOWABLE_REGION[0]) & (ratio <= _ALLOWABLE_REGION[1])
    frame.labels["region"] = (_REGIONS, known.astype(np.int8) + allowable + preferred)

    required_m = frame["npsh_required_m"] = curve.npsh_required_m(flow_m3_s, speed_ratio)
    frame["npsh_margin_m"] = frame["npsh_available_m"] - required_m
    wanted_m = frame["npsh_wanted_m"] = np.where(
        preferred, np.maximum(1.1 * required_m, required_m + 1.0), np.maximum(1.2 * required_m, required_m + 1.5)
    )
    frame.masks |= {
        "preferred": preferred,
        "outside": known & ~allowable,
        "margin_short": frame["npsh_available_m"] < wanted_m,
    }

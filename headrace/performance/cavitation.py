"""How far a machine is from cavitation: NPSH while it pumps, and Thoma's sigma while it generates."""

import numpy as np

from headrace.hydraulics.heads import npsh_available_m, pressure_head_m, thoma_sigma
from headrace.performance.ambient import Ambient
from headrace.performance.frame import Frame
from headrace.plant.model import Asset


def compute_cavitation(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    """Also sets `npsh_wanted_m`, `sigma_wanted` and the mask `margin_short`."""
    if asset.pumps:
        _npsh(asset, frame, ambient)
    if asset.generates and not asset.sides.free_jet:
        _sigma(asset, frame, ambient)


def _npsh(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    generating, curve = frame.mask("generating"), asset.pump_curve
    absolute_m = frame["suction_head_m"] + pressure_head_m(ambient.barometric_pa, ambient.density_kg_m3)
    available_m = npsh_available_m(absolute_m, ambient.vapour_pressure_pa, ambient.density_kg_m3)
    available_m = frame["npsh_available_m"] = np.where(generating, np.nan, available_m)
    frame.flag("no_npsh_available", frame.mask("running") & ~generating & np.isnan(available_m))
    if curve is None:
        return
    flow_m3_s, speed_ratio = frame["flow_m3_s"], frame["speed_ratio"]
    required_m = frame["npsh_required_m"] = curve.npsh_required_m(flow_m3_s, speed_ratio)
    if curve.npsh_assumed:
        frame.flag("npsh_required_assumed", np.isfinite(required_m))
    frame.flag("no_npsh_required", np.isnan(required_m) & np.isfinite(frame["expected_head_m"]))
    if not asset.sides.has_suction_head:
        return
    frame["npsh_margin_m"] = available_m - required_m
    frame["npsh_wanted_m"] = asset.npsh_wanted_m(required_m, frame["bep_flow_ratio"])
    frame.masks["margin_short"] = available_m < frame["npsh_wanted_m"]
    intake_s2_m5 = asset.sides.low.resistance_s2_m5
    at_no_flow_m = available_m + intake_s2_m5 * flow_m3_s**2 if intake_s2_m5 else available_m
    frame["suction_flow_limit_m3_s"] = curve.largest_flow_m3_s(at_no_flow_m, speed_ratio, intake_s2_m5)


def _sigma(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    generating, datum_m = frame.mask("generating"), asset.entry.datum_elevation_m
    head_m = np.where(generating & (frame["head_m"] > 0), frame["head_m"], np.nan)
    by_level = asset.sides.low.level and datum_m is not None
    setting_m = (datum_m or 0.0) - frame["lower_level_m"] if by_level else -frame["suction_head_m"]
    sigma = thoma_sigma(ambient.barometric_pa, ambient.vapour_pressure_pa, ambient.density_kg_m3, setting_m, head_m)
    flow_m3_s, speed_rpm, power_kw = (np.abs(frame[name]) for name in ("flow_m3_s", "speed_rpm", "shaft_power_kw"))
    critical = np.where(generating, asset.sigma_critical(flow_m3_s, head_m, speed_rpm, power_kw), np.nan)
    frame["sigma"], frame["sigma_critical"], frame["sigma_wanted"] = sigma, critical, asset.sigma_wanted(critical)
    frame.masks["margin_short"] = frame.mask("margin_short") | (sigma < frame["sigma_wanted"])
    frame.flag("no_sigma", generating & np.isnan(sigma))
    frame.flag("no_sigma_critical", generating & np.isnan(critical))
    if asset.sigma_critical_assumed:
        frame.flag("sigma_critical_assumed", np.isfinite(critical))

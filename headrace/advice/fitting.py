"""Each machine as it is today: the maker's curve corrected by recent evidence, or a curve learned from it."""

from dataclasses import replace

import numpy as np

from headrace.advice import situation
from headrace.advice.evidence import Evidence, correction, speed_ratios_seen
from headrace.advice.learning import learned_pump, learned_turbine
from headrace.advice.machine import Machine
from headrace.advice.pump_model import PumpModel
from headrace.advice.results import Mode
from headrace.advice.turbine_model import TurbineModel
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve
from headrace.plant.model import Asset, Station


def models_of(station: Station, mode: Mode, assets: list[Asset], evidence: dict[str, Evidence]) -> dict[str, Machine]:
    """Of the assets that have a curve or enough evidence.

    One with no evidence borrows that of the machines which share its curve. On the maker's curve alone it would look
    better than they do, by their wear and by every error of the site's instruments.
    """
    found = {a.name: _model_of(a, mode, situation.density_kg_m3(station, a), evidence.get(a.name)) for a in assets}
    own = {name: model for name, model in found.items() if model}
    models = own.copy()
    for name, model in own.items():
        sisters = [evidence[other] for other in own if own[other].source == "corrected" and _alike(own[other], model)]
        if model.source == "maker" and sisters:
            pooled = Evidence._make(np.concatenate(column) for column in zip(*sisters, strict=True))
            models[name] = replace(
                _model_of(model.asset, mode, model.density_kg_m3, pooled) or model, source="borrowed"
            )
    return models


def _alike(one: Machine, other: Machine) -> bool:
    return one.asset.entry.curves == other.asset.entry.curves and one.asset.has_drive == other.asset.has_drive


def _model_of(asset: Asset, mode: Mode, density_kg_m3: float, evidence: Evidence | None) -> Machine | None:
    if mode == "turbine":
        return _turbine(asset, density_kg_m3, evidence)
    model = _makers_pump(asset, asset.pump_curve, density_kg_m3) if asset.pump_curve else None
    if evidence and not (model and model.knows_power):
        model = learned_pump(asset, density_kg_m3, evidence) or model
    return _corrected_pump(model, evidence) if model and evidence else model


def _makers_pump(asset: Asset, curve: PumpCurve, density_kg_m3: float) -> PumpModel:
    heads_m = curve.head_m(curve.flows_m3_s)
    least_rpm, most_rpm = asset.entry.speed_range_rpm or (asset.rated_speed_rpm or curve.speed_rpm,) * 2
    weight = density_kg_m3 / CURVE_DENSITY_KG_M3
    return PumpModel(
        asset=asset,
        source="maker",
        density_kg_m3=density_kg_m3,
        knows_power=bool(np.isfinite(curve.bep_flow_m3_s)),
        speed_rpm=curve.speed_rpm,
        speed_ratios=(least_rpm / curve.speed_rpm, most_rpm / curve.speed_rpm),
        flows_m3_s=curve.flows_m3_s[np.isfinite(heads_m)],
        heads_m=heads_m[np.isfinite(heads_m)],
        shaft_power_kw=lambda reduced, ratio: weight * curve.shaft_power_kw(reduced * ratio, ratio),
    )


def _corrected_pump(model: PumpModel, evidence: Evidence) -> PumpModel:
    ratio = np.ones(len(evidence.recent)) if np.isnan(model.speed_rpm) else evidence.speed_rpm / model.speed_rpm
    reduced_m3_s = np.where(evidence.recent, evidence.flow_m3_s / ratio, np.nan)
    expected_m = np.interp(reduced_m3_s, model.flows_m3_s, model.heads_m, left=np.nan, right=np.nan) * ratio**2
    # Wear only steepens a curve. Noise in the flow would flatten it, and a flat curve makes any flow look possible.
    head = correction(reduced_m3_s, evidence.head_m / expected_m, may_rise=False)
    power = correction(reduced_m3_s, evidence.shaft_power_kw / model.shaft_power_kw(reduced_m3_s, ratio))
    if head is None and power is None:
        return model
    learned = model.source == "learned"
    return replace(
        model,
        source="learned" if learned else "corrected",
        speed_ratios=model.speed_ratios if learned or model.asset.entry.speed_range_rpm else speed_ratios_seen(ratio),
        heads_m=model.heads_m * (head(model.flows_m3_s) if head else 1),
        shaft_power_kw=lambda reduced, ratio: model.shaft_power_kw(reduced, ratio) * (power(reduced) if power else 1),
    )


def _turbine(asset: Asset, density_kg_m3: float, evidence: Evidence | None) -> TurbineModel | None:
    model: TurbineModel | None = None
    if chart := asset.hill_chart:
        model = TurbineModel(
            asset=asset,
            source="maker",
            density_kg_m3=density_kg_m3,
            efficiency=chart.efficiency,
            top_flow_m3_s=chart.flow_range_m3_s[1],
        )
    elif evidence:
        model = learned_turbine(asset, density_kg_m3, evidence)
    if model is None or evidence is None:
        return model
    expected, flow_m3_s = model.efficiency, np.where(evidence.recent, evidence.flow_m3_s, np.nan)
    if (ratio := correction(flow_m3_s, evidence.efficiency / expected(flow_m3_s, evidence.head_m))) is None:
        return model
    return replace(
        model,
        source="corrected" if chart else "learned",
        efficiency=lambda flow, head: expected(flow, head) * ratio(flow),
    )

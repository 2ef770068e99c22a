"""Advice for one station: which machines to run, and how."""

from typing import cast

import numpy as np
from msgspec.structs import replace

from headrace.advice import dispatch
from headrace.advice.demand import Demand
from headrace.advice.dispatch import Loading
from headrace.advice.fleet import Fleet, explain_left_out, fleet_of
from headrace.advice.machine import names_of
from headrace.advice.presenting import figure, flow_text, listed, settings_text, to_advice
from headrace.advice.pump_model import PumpModel
from headrace.advice.results import Advice, ImpossibleDemandError
from headrace.advice.situation import Situation
from headrace.errors import InputError
from headrace.plant.model import Plant, Station

_NEAR_ENOUGH = 0.001  # of a demand; also covers the rounding of the nearest possible one in a message
_NUDGE = 0.003  # a limit this near counts as touched
_SAME_FLOW = 0.03  # the model's account of the present must come this near to the measured flow


def advise(plant: Plant, station: Station, demand: Demand, situation: Situation) -> Advice:
    with np.errstate(all="ignore"):  # NaN stands for unknown, and spreads on purpose
        fleet = fleet_of(station, demand, situation)
        present = None
        if demand.flow_m3_s is None and demand.power_kw is None:
            fleet, present, target = _present(fleet)
        else:
            target = demand.flow_m3_s or demand.power_kw or 0.0
        loading = _best(fleet, target, by_power=demand.power_kw is not None)
        advice = to_advice(fleet, loading, _touched_limits(fleet, loading))
    if fleet.mode == "turbine" and demand.power_kw is None:
        advice.spilled_flow_m3_s = max(round(target - loading.flow_m3_s, 6), 0.0)
    if present and not {*present.points, *loading.points} & {*fleet.flattered}:
        gain_kw = (present.power_kw - loading.power_kw) * (1 if fleet.mode == "pump" else -1)
        price = situation.value(station.assets[fleet.running[0]], "energy_price")
        advice = replace(advice, gain_kw=gain_kw, gain_per_hour=gain_kw * price if np.isfinite(price) else None)
    return replace(advice, summary=_summary(advice, plant))


def _present(fleet: Fleet) -> tuple[Fleet, Loading | None, float]:
    """The fleet to advise on, the model's own account of how it runs now if it has one, and the flow to advise for."""
    situation, assets = fleet.situation, fleet.station.assets
    if situation.time is None:
        raise InputError("Give a flow, or a power for turbines. The present flow is known only from readings.")
    if not fleet.running:
        raise InputError("No machine is known to be running, so there is no present flow to advise on.")
    flows_m3_s = [abs(situation.value(assets[name], "flow_m3_s")) for name in fleet.running]
    flow_m3_s = float(np.mean(flows_m3_s) if fleet.in_series else np.sum(flows_m3_s))
    if np.isnan(flow_m3_s):
        flow_m3_s = abs(situation.station_flow_m3_s or np.nan)
    if not flow_m3_s > 0:
        raise InputError("The present flow is not known. Give a flow to get advice for it.")
    head_m = fleet.head_m(flow_m3_s)
    if not fleet.machines.keys() >= set(fleet.running):
        return fleet, None, flow_m3_s
    if fleet.in_series:
        heads_m = np.array([situation.value(assets[name], "head_m") for name in fleet.running])
        pumps = zip(fleet.running, heads_m * head_m / heads_m.sum(), strict=True)
        points = {name: cast(PumpModel, fleet.machines[name]).as_run_in_series(flow_m3_s, own) for name, own in pumps}
        present = Loading(flow_m3_s, sum(point.head_m.item() for point in points.values()), points)
    else:
        machines = zip(fleet.running, flows_m3_s, strict=True)
        points = {name: fleet.machines[name].as_run(own, head_m) for name, own in machines}
        present = Loading(sum(point.flow_m3_s.item() for point in points.values()), head_m, points)
    alike = np.allclose([present.flow_m3_s, present.head_m], [flow_m3_s, head_m], rtol=_SAME_FLOW, atol=0)
    if not alike or np.isnan(present.power_kw):
        return fleet, None, flow_m3_s
    return fleet.at_head(present.head_m), present, present.flow_m3_s


def _best(fleet: Fleet, target: float, *, by_power: bool) -> Loading:
    solve = dispatch.least_water if by_power else dispatch.least_power if fleet.mode == "pump" else dispatch.most_power
    if loading := solve(fleet, target):
        return _without_last_drop(fleet, loading) if fleet.mode == "pump" else loading
    ceiling = dispatch.ceiling_kw(fleet) if by_power else fleet.largest_flow_m3_s
    found = dispatch.nearest_possible(solve, fleet, target, ceiling)
    if found and abs(found[0] / target - 1) <= _NEAR_ENOUGH:
        return found[1]
    text = (lambda power_kw: f"{figure(power_kw)} kW") if by_power else flow_text
    sentences = [
        f"'{fleet.station.name}' cannot {'generate' if by_power else 'pass'} {text(target)} within its limits."
    ]
    if found:
        nearest, loading = found
        towards = (1 + _NUDGE,) if target > nearest else (1 - _NUDGE,)
        sentences.append(f"The nearest possible is {text(nearest)}, at a head of {figure(loading.head_m)} m.")
        limits = _touched_limits(fleet, loading, towards)
    else:
        sentences.append(f"Nothing else is possible either, at a static head of {figure(fleet.head_m(0.0))} m.")
        limits = _barring_limits(fleet)
    if held := [f"{name} ({', '.join(names)})" for name, names in limits.items() if names]:
        sentences.append(f"The limits in the way are those of {listed(held)}.")
    if fleet.left_out:
        sentences.append(f"Left out: {explain_left_out(fleet.left_out)}")
    raise ImpossibleDemandError(" ".join(sentences))


def _without_last_drop(fleet: Fleet, loading: Loading) -> Loading:
    """A flow barely past what some pumps give is not worth a further or larger one, which must be throttled."""
    if all(point.throttle_m <= _NEAR_ENOUGH * loading.head_m for point in loading.points.values()):
        return loading
    less = dispatch.least_power(fleet, loading.flow_m3_s * (1 - _NEAR_ENOUGH))
    return less if less and less.power_kw < loading.power_kw * (1 - 10 * _NEAR_ENOUGH) else loading


def _touched_limits(
    fleet: Fleet, loading: Loading, nudges: tuple[float, ...] = (1 - _NUDGE, 1 + _NUDGE)
) -> dict[str, list[str]]:
    """Those that each running machine would break with a slightly different flow."""
    touched = {}
    for name, point in loading.points.items():
        head_m = point.head_m - point.throttle_m if fleet.in_series else loading.head_m
        touched[name] = names_of(fleet.machines[name].at(point.flow_m3_s * np.array(nudges), head_m).broken)
    return touched


def _barring_limits(fleet: Fleet) -> dict[str, list[str]]:
    """For each machine, those broken at the flow that breaks the fewest."""
    barring = {}
    for name, machine in fleet.machines.items():
        flows_m3_s = np.linspace(0, machine.largest_flow_m3_s, 101)[1:]
        points = machine.at(flows_m3_s, np.array([fleet.head_m(flow) for flow in flows_m3_s]))
        # Among equals, a flow on the known curve tells more.
        best = np.argmin(np.sum(list(points.broken.values()), axis=0) + 2 * np.isnan(points.power_kw))
        barring[name] = [limit for limit, broken in points.broken.items() if broken[best]]
    return barring


def _summary(advice: Advice, plant: Plant) -> str:
    if not advice.assets:
        sentences = ["No pump is needed: gravity gives this flow."]
    else:
        sentences = [f"Run {settings_text(advice)}."]
    if starts := [duty.asset for duty in advice.assets if duty.start]:
        sentences.append(f"Start {listed(starts)}.")
    if advice.stop:
        sentences.append(f"Stop {listed(advice.stop)}.")
    if advice.gain_kw is None:
        return " ".join(sentences)
    if abs(advice.gain_kw) <= _NEAR_ENOUGH * advice.electrical_power_kw:
        return " ".join([*sentences, "The present loading is as good."])
    if advice.gain_kw < 0:
        return " ".join([*sentences, f"Keeping to the limits costs {figure(-advice.gain_kw, 2)} kW."])
    money = f", or {figure(advice.gain_per_hour or 0, 2)} {plant.entry.currency} an hour"
    verb = "saves" if advice.mode == "pump" else "gains"
    worth = money if advice.gain_per_hour and plant.entry.currency else ""
    return " ".join([*sentences, f"That {verb} {figure(advice.gain_kw, 2)} kW{worth}."])

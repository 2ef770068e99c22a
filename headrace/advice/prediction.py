"""What if: the operating point of chosen pumps at chosen speeds on the station's system curve."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import cast

import msgspec
import numpy as np

from headrace.advice.demand import Demand
from headrace.advice.dispatch import Loading
from headrace.advice.fleet import Fleet, fleet_of
from headrace.advice.machine import KNOWN_CURVE, names_of
from headrace.advice.presenting import figure, flow_text, listed, settings_text, to_advice
from headrace.advice.pump_model import PumpModel
from headrace.advice.results import Advice, ImpossibleDemandError
from headrace.advice.situation import Situation
from headrace.errors import InputError, suggest
from headrace.plant import units
from headrace.plant.model import Station

_BISECTIONS = 50
_CREDIBLE_SPEED_RATIOS = (0.1, 2.0)

Running = list[tuple[PumpModel, float]]  # each with its speed ratio


def predict(station: Station, run: Iterable[str], wear: str | None, demand: Demand, situation: Situation) -> Advice:
    """Each of `run` is a pump's name, for full speed, or such as `p1=1200 rpm`.

    `wear` is a further fraction of its head that each pump has lost, at the same power. With a flow in the demand, a
    valve in the main throttles the station to that flow.
    """
    head_lost = units.parse_quantity(wear, units.FRACTION) if wear else 0.0
    if not 0 <= head_lost < 1:
        raise InputError("The wear is the part of its head that a pump has lost, such as 10 %.")
    with np.errstate(all="ignore"):
        fleet = fleet_of(
            station, replace(demand, mode="pump"), replace(situation, out_of_service=()), needs_power=False
        )
        running = [
            (replace(pump, heads_m=pump.heads_m * (1 - head_lost)), ratio) for pump, ratio in _chosen(fleet, run)
        ]
        loading = _operating_point(fleet, running, demand.flow_m3_s)
        limits = {name: names_of(point.broken) for name, point in loading.points.items()}
        for pump, ratio in running:
            if not pump.speed_ratios[0] * 0.999 <= ratio <= pump.speed_ratios[1] * 1.001:
                limits[pump.asset.name].append("speed range")
        prediction = to_advice(fleet, loading, limits)
    power = f", for {figure(loading.power_kw)} kW" if np.isfinite(loading.power_kw) else ""
    sentences = [f"With {settings_text(prediction)}, the station passes {flow_text(loading.flow_m3_s)}{power}."]
    if dead := [duty.asset for duty in prediction.assets if not duty.flow_m3_s]:
        sentences.append(f"Nothing comes from {listed(dead)}: the head is too high.")
    if broken := [f"{name} ({', '.join(names)})" for name, names in limits.items() if names]:
        sentences.append(f"This breaks limits of {listed(broken)}.")
    if any(KNOWN_CURVE in names for names in limits.values()):
        sentences.append("Beyond a known curve, the figures are an extrapolation.")
    return msgspec.structs.replace(prediction, summary=" ".join(sentences))


def _chosen(fleet: Fleet, run: Iterable[str]) -> Running:
    chosen = {}
    for text in run:
        name, _, speed = (text, "", "") if text in fleet.station.assets or "=" not in text else text.rpartition("=")
        if name in fleet.left_out:
            raise InputError(f"'{name}' cannot be used: {fleet.left_out[name]}.")
        if name not in fleet.machines:
            raise InputError(f"'{fleet.station.name}' has no pump '{name}'. {suggest(name, fleet.machines)}")
        if name in chosen:
            raise InputError(f"'{name}' is named twice.")
        pump = cast(PumpModel, fleet.machines[name])
        ratio = units.parse_quantity(speed, units.SPEED) / pump.speed_rpm if speed else pump.speed_ratios[1]
        if not _CREDIBLE_SPEED_RATIOS[0] <= ratio <= _CREDIBLE_SPEED_RATIOS[1]:
            raise InputError(f"The curve of '{name}' says nothing of {speed}. Give a speed near its own, in rpm.")
        chosen[name] = (pump, ratio)
    if not chosen:
        raise InputError("Name at least one pump to run.")
    return list(chosen.values())


def _operating_point(fleet: Fleet, running: Running, throttled_m3_s: float | None) -> Loading:
    running = [(pump.extended(), ratio) for pump, ratio in running]

    def flows_m3_s(head_m: float) -> list[float]:
        return [float(pump.delivered_flow_m3_s(head_m, ratio)) for pump, ratio in running]

    def heads_m(flow_m3_s: float) -> list[float]:
        return [float(pump.delivered_head_m(flow_m3_s, ratio)) for pump, ratio in running]

    top_m = 1.001 * max(float(pump.heads_m.max()) * ratio**2 for pump, ratio in running)
    if fleet.in_series:
        reach_m3_s = min(pump.flows_m3_s[-1] * ratio for pump, ratio in running)
        flow_m3_s = _last_true(lambda flow: sum(heads_m(flow)) > fleet.head_m(flow), 0.0, reach_m3_s)
    else:
        reach_m3_s = sum(flows_m3_s(0.0))
        flow_m3_s = sum(flows_m3_s(_last_true(lambda head: head < fleet.head_m(sum(flows_m3_s(head))), 0.0, top_m)))
    if np.isclose(flow_m3_s, reach_m3_s) and (throttled_m3_s or np.inf) > reach_m3_s:
        raise ImpossibleDemandError("The flow would be forced through a pump faster than its curve can describe.")
    if throttled_m3_s and throttled_m3_s > flow_m3_s * 1.001:
        raise ImpossibleDemandError(f"A valve can only lower the flow. These pumps pass {flow_text(flow_m3_s)}.")
    flow_m3_s = min(throttled_m3_s or flow_m3_s, flow_m3_s)
    head_m = fleet.head_m(flow_m3_s)

    if fleet.in_series:
        flows, heads = [flow_m3_s] * len(running), heads_m(flow_m3_s)
        heads[-1] -= sum(heads) - head_m  # the valve follows the last pump
    else:
        header_m = _last_true(lambda head: sum(flows_m3_s(head)) >= flow_m3_s, 0.0, top_m)
        flows, heads = flows_m3_s(header_m), [head_m] * len(running)
        flows = [flow * flow_m3_s / sum(flows) if flow else 0.0 for flow in flows]
    points = {
        pump.asset.name: pump.at_speed(flow, head, ratio)
        for (pump, ratio), flow, head in zip(running, flows, heads, strict=True)
    }
    return Loading(flow_m3_s, head_m, points)


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """By bisection, which unlike faster methods does not mind a check valve's step."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low

"""The best loading of a fleet for one demand, and the nearest demand that has one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from headrace.advice.allocation import Allocation, Cells
from headrace.advice.fleet import Fleet
from headrace.advice.machine import KNOWN_CURVE, Machine, Points
from headrace.hydraulics import Array, Values
from headrace.hydraulics.heads import hydraulic_power_kw

_CELLS, _ROUGH_CELLS = 10_000, 500
_CHOICES = 128
_HEAD_PASSES, _BACK_OFF_STEPS = 16, 25
_USUAL_EFFICIENCY = 0.85  # of turbines and waterway together, for a first guess
_SAME_HEAD = 2e-4
_PROBES, _BISECTIONS = 100, 16


@dataclass(frozen=True)
class Loading:
    flow_m3_s: float
    head_m: float
    points: dict[str, Points]  # one point for each running machine

    @property
    def power_kw(self) -> float:
        return sum(point.power_kw.item() for point in self.points.values())


# The loading for a demand, on a grid of so many cells; None if the demand cannot be met.
Solver = Callable[[Fleet, float, int], Loading | None]


def points_at(machine: Machine, share: Values, common: float, *, in_series: bool) -> Points:
    """Machines in parallel share out the flow at a common head; in series it is the other way round."""
    return machine.at(common, share) if in_series else machine.at(share, common)


def power_costs(machine: Machine, shares: Array, common: float, *, in_series: bool) -> Array:
    """Power drawn at each share, as `Allocation` takes it. Power generated is a negative cost."""
    costs = np.full(len(shares), np.inf)
    reach = len(shares) if in_series else int(np.searchsorted(shares, machine.largest_flow_m3_s, side="right"))
    points = points_at(machine, shares[1:reach], common, in_series=in_series)
    costs[1:reach] = np.where(points.allowed, machine.cost_per_kw * points.power_kw, np.inf)
    costs[0] = 0.0
    return costs


def least_power(fleet: Fleet, flow_m3_s: float, cells: int = _CELLS) -> Loading | None:
    """Pumps, for a flow."""
    head_m = fleet.head_m(flow_m3_s)
    if head_m <= 0:
        return Loading(flow_m3_s, head_m, {})
    total, common = (head_m, flow_m3_s) if fleet.in_series else (flow_m3_s, head_m)
    shares = np.linspace(0, total, cells + 1)
    costs = [power_costs(machine, shares, common, in_series=fleet.in_series) for machine in fleet.machines.values()]
    if (chosen := _choose(fleet, costs, whole=True)) is None:
        return None
    points = {
        name: points_at(machine, shares[cell], common, in_series=fleet.in_series)
        for (name, machine), cell in zip(fleet.machines.items(), chosen, strict=True)
        if cell
    }
    return Loading(flow_m3_s, head_m, points)


def most_power(fleet: Fleet, available_m3_s: float, cells: int = _CELLS) -> Loading | None:
    """Turbines, for the water that they may use."""
    flows_m3_s = np.linspace(0, min(available_m3_s, fleet.largest_flow_m3_s), cells + 1)

    def at_head(reach: int, head_m: float) -> Array | None:
        costs = [
            power_costs(machine, flows_m3_s[:reach], head_m, in_series=False) for machine in fleet.machines.values()
        ]
        chosen = _choose(fleet, costs, whole=False)
        return None if chosen is None else flows_m3_s[chosen]

    # All of the water may draw the head down below the units' charts, where less of it would not.
    for reach in range(cells + 1, 1, -cells // _BACK_OFF_STEPS):
        loading = _settle(fleet, partial(at_head, reach), flows_m3_s[reach - 1])
        if loading or not fleet.head.curve.loss_m(flows_m3_s[-1]):
            break
    return loading


def least_water(fleet: Fleet, power_kw: float, cells: int = _CELLS) -> Loading | None:
    """Turbines, for a power."""
    powers_kw = np.linspace(0, power_kw, cells + 1)

    def at_head(head_m: float) -> Array | None:
        costs = [_water_costs(machine, powers_kw, head_m) for machine in fleet.machines.values()]
        chosen = _choose(fleet, costs, whole=True)
        return None if chosen is None else np.array([cost[cell] for cost, cell in zip(costs, chosen, strict=True)])

    return _settle(fleet, at_head, min(power_kw / _USUAL_EFFICIENCY / ceiling_kw(fleet), 1.0) * fleet.largest_flow_m3_s)


def ceiling_kw(fleet: Fleet) -> float:
    """More than the turbines can generate."""
    density_kg_m3 = max(machine.density_kg_m3 for machine in fleet.machines.values())
    return float(hydraulic_power_kw(fleet.largest_flow_m3_s, max(fleet.head_m(0.0), 1.0), density_kg_m3))


def nearest_possible(solve: Solver, fleet: Fleet, demand: float, ceiling: float) -> tuple[float, Loading] | None:
    """Probes outwards from an impossible demand, and then closes in on it from each side."""
    probes = np.union1d(np.linspace(0, ceiling, _PROBES + 1)[1:], np.geomspace(ceiling / 500, ceiling, _PROBES))
    found = []
    for side in (probes[probes < demand][::-1], probes[probes > demand]):
        for possible in side.tolist():
            if solve(fleet, possible, _ROUGH_CELLS) and (loading := solve(fleet, possible, _CELLS)):
                found.append(_closed_in(solve, fleet, possible, loading, min(demand, ceiling)))
                break
    return min(found, key=lambda pair: abs(pair[0] - demand), default=None)


def _closed_in(
    solve: Solver, fleet: Fleet, possible: float, loading: Loading, impossible: float
) -> tuple[float, Loading]:
    for _ in range(_BISECTIONS):
        middle = (possible + impossible) / 2
        if nearer := solve(fleet, middle, _CELLS):
            possible, loading = middle, nearer
        else:
            impossible = middle
    return possible, loading


def _choose(fleet: Fleet, costs: list[Array], *, whole: bool) -> Cells | None:
    """Each machine's cells, of the whole total or of as much as pays. A start or a stop must earn its keep."""

    def best(costs: list[Array]) -> tuple[Cells | None, float]:
        allocation = Allocation(costs, _CHOICES)
        total = len(costs[0]) - 1 if whole else 1 + int(np.argmin(allocation.least_cost[1:]))
        cost = float(allocation.least_cost[total])
        return allocation.refined_shares(total) if np.isfinite(cost) else None, cost

    chosen, cost = best(costs)
    running = [name in fleet.running for name in fleet.machines]
    if chosen is None or not any(running) or (chosen > 0).tolist() == running:
        return chosen
    at_rest = np.arange(len(costs[0])) == 0
    per_change = fleet.station.entry.least_gain * abs(cost)
    return best([own + per_change * (at_rest == runs) for own, runs in zip(costs, running, strict=True)])[0]


def _water_costs(machine: Machine, powers_kw: Array, head_m: float) -> Array:
    """The least flow that gives each power."""
    points = machine.at(np.linspace(0, machine.largest_flow_m3_s, len(powers_kw))[1:], head_m)
    known = np.isfinite(points.power_kw) & ~points.broken[KNOWN_CURVE]
    costs = np.full(len(powers_kw), np.inf)
    if known.any():
        rising_kw = np.maximum.accumulate(points.power_kw[known])
        flows_m3_s = np.interp(powers_kw, rising_kw, points.flow_m3_s[known], left=np.nan, right=np.nan)
        cells = np.flatnonzero(np.isfinite(flows_m3_s))
        points = machine.at(flows_m3_s[cells], head_m)
        cells = cells[points.allowed & np.isclose(points.power_kw, powers_kw[cells], rtol=1e-3)]
        costs[cells] = flows_m3_s[cells]
    costs[0] = 0.0
    return costs


def _settle(fleet: Fleet, flows_at: Callable[[float], Array | None], flow_m3_s: float) -> Loading | None:
    """A shared waterway ties the head to the flow that the turbines take, so choose again until the two agree."""
    for _ in range(_HEAD_PASSES):
        head_m = fleet.head_m(flow_m3_s)
        if head_m <= 0 or (flows_m3_s := flows_at(head_m)) is None:
            return None
        flow_m3_s = float(flows_m3_s.sum())
        if abs(fleet.head_m(flow_m3_s) / head_m - 1) < _SAME_HEAD:
            machines = zip(fleet.machines.items(), flows_m3_s, strict=True)
            points = {name: machine.at(flow, head_m) for (name, machine), flow in machines if flow}
            return Loading(flow_m3_s, head_m, points)
    return None

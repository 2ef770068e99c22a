"""Random stations with curves in closed form, and a search of every way to run them that uses nothing of Headrace."""

import json
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tests.support.plants import plant_of

WEIGHT_KN_M3 = 999.1 * 9.80665 / 1000
ATMOSPHERE_OVER_VAPOUR_M = (101.325 - 1.706) / WEIGHT_KN_M3
RPM = 1480
_GRID_POINTS = {0: 1, 1: 1500, 2: 150, 3: 36}  # by how many machines are gridded


@dataclass
class Pump:
    """`place` is the flow over the best flow at the same speed."""

    best_flow: float
    best_head: float
    best_efficiency: float
    rise: float
    hump: float
    speeds: tuple[float, float]
    motor_efficiency: float
    rated_kw: float
    best_npsh: float
    submergence: float
    intake_resistance: float

    def head(self, flow, speed):
        place = flow / speed / self.best_flow
        return self.best_head * speed**2 * (1 + self.rise * (1 - place**2) + self.hump * place * (1 - place))

    def efficiency(self, flow, speed):
        place = flow / speed / self.best_flow
        return 1 - (1 - self.best_efficiency * place * (2 - place)) / speed**0.1

    def npsh(self, flow, speed):
        return self.best_npsh * speed**2 * (0.6 + 0.4 * (flow / speed / self.best_flow) ** 4)

    def power(self, flow, head, speed, slack=0.0):
        """Infinite where a limit is broken by more than the slack."""
        place = flow / speed / self.best_flow
        shaft = WEIGHT_KN_M3 * flow * self.head(flow, speed) / self.efficiency(flow, speed)
        required, preferred = self.npsh(flow, speed), (place >= 0.7 - slack) & (place <= 1.2 + slack)
        wanted = np.where(
            preferred, np.maximum(1.1 * required, required + 1), np.maximum(1.2 * required, required + 1.5)
        )
        available = ATMOSPHERE_OVER_VAPOUR_M + self.submergence - self.intake_resistance * flow**2
        allowed = (self.head(flow, speed) >= head * (1 - slack)) & (place >= 0.5 - slack) & (place <= 1.35 + slack)
        allowed &= (speed >= self.speeds[0] - 1e-9) & (speed <= self.speeds[1] + 1e-9)
        allowed &= (shaft <= self.rated_kw * (1 + slack)) & (available >= wanted * (1 - slack))
        drive = 0.97 if self.speeds[0] < self.speeds[1] else 1
        return np.where(allowed, shaft / self.motor_efficiency / drive, np.inf)

    def least_power(self, flow, head):
        """Of the speed that just gives the head, and of a ladder of others."""
        place = flow / self.best_flow
        a, b, c = 1 + self.rise, self.hump * place, -(self.rise + self.hump) * place**2 - head / self.best_head
        exact = (-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a) * (1 + 1e-12)
        speeds = [exact, flow / self.best_flow / 1.3499, *np.unique(np.linspace(*self.speeds, 60))]
        return np.min([self.power(flow, head, speed) for speed in speeds], axis=0)

    def curve(self):
        flow = np.linspace(0, 1.5, 31) * self.best_flow
        columns = {"flow [m3/s]": flow, "head [m]": self.head(flow, 1), "npsh_required [m]": self.npsh(flow, 1)}
        columns["efficiency [%]"] = 100 * self.efficiency(flow, 1)
        return {"kind": "pump", "speed": f"{RPM} rpm", "table": {name: list(cells) for name, cells in columns.items()}}

    def entry(self):
        entry = {
            "kind": "pump",
            "datum_elevation": f"{100 - self.submergence} m",
            "suction": {"resistance": f"{self.intake_resistance} s^2/m^5"},
            "motor": {"efficiency": self.motor_efficiency, "rated_power": f"{self.rated_kw} kW"},
        }
        if self.speeds[0] < self.speeds[1]:
            entry |= {"drive": {"efficiency": 0.97}, "speed_range": [f"{RPM * speed} rpm" for speed in self.speeds]}
        return entry


def random_pump(rng, variable=None):
    flow, head, efficiency = rng.uniform(0.05, 0.3), rng.uniform(38, 58), rng.uniform(0.68, 0.88)
    variable = rng.random() < 0.6 if variable is None else variable
    return Pump(
        flow,
        head,
        efficiency,
        rise=rng.uniform(0.15, 0.4),
        hump=rng.uniform(0, 0.15),
        speeds=(rng.uniform(0.6, 0.88), rng.choice([1, 1, 1.05])) if variable else (1, 1),
        motor_efficiency=rng.uniform(0.9, 0.96),
        rated_kw=WEIGHT_KN_M3 * flow * head / efficiency * rng.uniform(1.0, 1.4),
        best_npsh=rng.uniform(3, 7),
        submergence=rng.uniform(-2, 3),
        intake_resistance=rng.uniform(0, 0.5) / flow**2,
    )


@dataclass
class Unit:
    best_flow: float
    best_efficiency: float
    bend: float
    rated_kw: float
    rough_kw: tuple[float, float]
    resistance: float
    sigma_critical: float

    def efficiency(self, flow, head):
        place = flow / self.best_flow / np.sqrt(head / 100)
        return self.best_efficiency - self.bend * (place - 1) ** 2 - 0.2 * (head / 100 - 1) ** 2

    def power(self, flow, gross_head, slack=0.0):
        """NaN where a limit is broken by more than the slack."""
        head = gross_head - self.resistance * flow**2
        power = WEIGHT_KN_M3 * flow * head * self.efficiency(flow, head) * 0.98
        allowed = (flow >= (0.3 - slack) * self.best_flow) & (flow <= (1.25 + slack) * self.best_flow)
        allowed &= (power <= self.rough_kw[0] * (1 + slack)) | (power >= self.rough_kw[1] * (1 - slack))
        allowed &= ATMOSPHERE_OVER_VAPOUR_M / head >= 1.1 * self.sigma_critical * (1 - slack)
        return np.where(allowed & (power <= self.rated_kw * (1 + slack)), power, np.nan)

    def curve(self):
        flow, head = (
            grid.ravel() for grid in np.meshgrid(np.linspace(0.3, 1.25, 39) * self.best_flow, np.linspace(80, 120, 11))
        )
        columns = {"flow [m3/s]": flow, "head [m]": head, "efficiency [%]": 100 * self.efficiency(flow, head)}
        return {"kind": "turbine", "table": {name: list(cells) for name, cells in columns.items()}}

    def entry(self):
        return {
            "kind": "francis",
            "datum_elevation": "100 m",
            "inlet": {"resistance": f"{self.resistance} s^2/m^5"},
            "generator": {"efficiency": 0.98, "rated_power": f"{self.rated_kw} kW"},
            "rough_zones": [[f"{power} kW" for power in self.rough_kw]],
            "sigma_critical": self.sigma_critical,
        }


def random_unit(rng):
    flow = rng.uniform(8, 30)
    best_kw, rough = 900 * flow, rng.uniform(0.4, 0.65)
    return Unit(
        flow,
        rng.uniform(0.88, 0.95),
        rng.uniform(0.15, 0.5),
        best_kw * rng.uniform(1.0, 1.3),
        (best_kw * rough, best_kw * (rough + 0.2)),
        rng.uniform(0, 4) / flow**2,
        rng.uniform(0.06, 0.092),
    )


def plant_with(machines, **station):
    """The machines are m0, m1 and so on, of the station s."""
    assets = {f"m{index}": machine.entry() | {"curve": f"m{index}"} for index, machine in enumerate(machines)}
    curves = {name: machine.curve() for name, machine in zip(assets, machines, strict=True)}
    return plant_of(json.dumps({"curves": curves, "stations": {"s": {"assets": assets, **station}}}))


def least_cost(costs, reaches, total):
    """Over every set of machines, each in turn taking what a grid over the others leaves of the total."""
    least = np.inf
    for count in range(1, len(costs) + 1):
        for chosen in combinations(range(len(costs)), count):
            for last in chosen:
                taken, cost = np.zeros(1), np.zeros(1)
                for machine in set(chosen) - {last}:
                    shares = np.linspace(0, reaches[machine], 4001)[1:]
                    own = costs[machine](shares)
                    rows = np.flatnonzero(np.isfinite(own))
                    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _GRID_POINTS[count - 1])).astype(int)]
                    taken, cost = (taken[:, None] + shares[rows]).ravel(), (cost[:, None] + own[rows]).ravel()
                left = total - taken
                fits = (left > 0) & (left <= reaches[last])
                if fits.any():
                    least = np.fmin(least, np.fmin.reduce(cost[fits] + costs[last](left[fits])))
    return least


def least_cost_of_many(costs, total, steps=1200):
    """Over every split of the total into whole steps, joining one machine at a time to those before."""
    shares, taken = np.linspace(0, total, steps + 1), np.arange(steps + 1)
    least = np.where(taken == 0, 0, np.nan)
    for cost in costs:
        own = np.append(0, cost(shares[1:]))
        rows = np.flatnonzero(np.isfinite(own))[:, None]
        least = np.fmin.reduce(np.where(taken >= rows, own[rows] + least[taken - rows], np.nan), axis=0)
    return np.nan_to_num(least[-1], nan=np.inf)


def tabulated(cost, reach):
    """The same cost from a fine table, which is quicker."""
    shares = np.linspace(0, reach, 4001)[1:]
    with np.errstate(all="ignore"):
        table = np.nan_to_num(cost(shares), nan=np.nan, posinf=np.nan)
    return lambda share: np.interp(share, shares, table, left=np.nan, right=np.nan)

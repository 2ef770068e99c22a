"""A Francis turbine at synchronous speed, as its net head less its losses."""

from dataclasses import dataclass

import numpy as np

from headrace.hydraulics import GRAVITY_M_S2, Array, Values
from headrace.simulation.pump import DENSITY_KG_M3, NEW, Wear


@dataclass(frozen=True)
class Turbine:
    """The fractions are of the design point's flow, head and water power."""

    design_flow_m3_s: float
    design_head_m: float
    friction_fraction: float = 0.035
    leakage_fraction: float = 0.012
    drag_fraction: float = 0.015
    swirl_fraction: float = 0.35  # left in the draft tube at no flow
    incidence_fraction: float = 0.6

    def shaft_power_kw(self, flow_m3_s: Values, head_m: Values, wear: Wear = NEW) -> Array:
        flow, head = flow_m3_s / self.design_flow_m3_s, head_m / self.design_head_m
        runner_flow = flow - (self.leakage_fraction + wear.leakage) * np.sqrt(head)
        lost_head = (
            (self.friction_fraction + wear.roughness) * flow**2
            + self.swirl_fraction * (flow - 1) ** 2
            + self.incidence_fraction * (np.sqrt(head) - 1) ** 2
        )
        power = runner_flow * (head - lost_head) - self.drag_fraction - wear.mechanical_drag
        return np.asarray(power * DENSITY_KG_M3 * GRAVITY_M_S2 * self.design_flow_m3_s * self.design_head_m / 1000)

    def catalogue(self) -> dict[str, list[float]]:
        """The new unit's hill chart, as a plant file gives it."""
        flow, head = np.meshgrid(np.linspace(0.4, 1.2, 9), np.linspace(0.85, 1.15, 5))
        flow_m3_s, head_m = flow.ravel() * self.design_flow_m3_s, head.ravel() * self.design_head_m
        water_kw = DENSITY_KG_M3 * GRAVITY_M_S2 * flow_m3_s * head_m / 1000
        columns = {
            "flow [m3/s]": flow_m3_s,
            "head [m]": head_m,
            "efficiency [%]": 100 * self.shaft_power_kw(flow_m3_s, head_m) / water_kw,
        }
        return {header: np.round(cells, 2).tolist() for header, cells in columns.items()}

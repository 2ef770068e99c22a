"""A centrifugal pump as Euler's head less its losses, and what each kind of wear does to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.hydraulics import GRAVITY_M_S2, Array, Values

DENSITY_KG_M3 = 999.1
_BEARING_FRACTION = 0.006
_LEAKAGE_ITERATIONS = 8
_BISECTIONS = 36


@dataclass(frozen=True)
class Wear:
    """Each is 0 when new, and may be an array over time."""

    leakage: Values = 0.0  # further leakage at the design head, over the design flow
    roughness: Values = 0.0  # further friction at the design flow, over the design head
    impeller_wear: Values = 0.0  # the fraction of the tip speed that is lost
    mechanical_drag: Values = 0.0  # further power at full speed, over the design point's water power


NEW = Wear()


@dataclass(frozen=True)
class Pump:
    """The fractions are of the design point's flow, head and water power. The best point lies a little below it."""

    design_flow_m3_s: float
    design_head_m: float
    design_npsh_m: float = 4.0
    shut_off_fraction: float = 1.32
    friction_fraction: float = 0.10
    leakage_fraction: float = 0.05
    disc_fraction: float = 0.04
    recirculation_fraction: float = 0.35  # at shut-off

    def _euler_head(self, impeller_flow: Values, tip_speed: Values) -> Values:
        return (self.shut_off_fraction + self._shock) * tip_speed**2 - 2 * self._shock * tip_speed * impeller_flow

    @property
    def _shock(self) -> float:
        """The loss at no flow, chosen so that the head curve starts level."""
        return self.shut_off_fraction - 1 - self.friction_fraction

    def _leak(self, head: Values, wear: Wear) -> Values:
        return (self.leakage_fraction + wear.leakage) * np.sqrt(np.maximum(head, 0))

    def head_m(self, flow_m3_s: Values, speed_ratio: Values = 1.0, wear: Wear = NEW) -> Array:
        tip_speed = speed_ratio * (1 - wear.impeller_wear)
        head: Values = 1.0
        for _ in range(_LEAKAGE_ITERATIONS):
            inner = self._impeller_flow(flow_m3_s, head, wear)
            friction = (self.friction_fraction + wear.roughness) * inner**2
            head = self._euler_head(inner, tip_speed) - friction - self._shock * (inner - tip_speed) ** 2
        return np.asarray(head * self.design_head_m)

    def flow_m3_s(self, head_m: Values, speed_ratio: Values = 1.0, wear: Wear = NEW) -> Array:
        """The inverse of `head_m`, behind a check valve."""
        head = head_m / self.design_head_m
        spare = self.shut_off_fraction * (speed_ratio * (1 - wear.impeller_wear)) ** 2 - head
        inner = np.sqrt(np.maximum(spare, 0) / (self.friction_fraction + wear.roughness + self._shock))
        flow = inner * (1 + self.leakage_fraction) - self._leak(head, wear)
        return np.asarray(np.maximum(flow, 0) * self.design_flow_m3_s)

    def _impeller_flow(self, flow_m3_s: Values, head: Values, wear: Wear) -> Values:
        """Over that of the new pump at its design point."""
        return (flow_m3_s / self.design_flow_m3_s + self._leak(head, wear)) / (1 + self.leakage_fraction)

    def shaft_power_kw(self, flow_m3_s: Values, speed_ratio: Values = 1.0, wear: Wear = NEW) -> Array:
        tip_speed = speed_ratio * (1 - wear.impeller_wear)
        inner = self._impeller_flow(flow_m3_s, self.head_m(flow_m3_s, speed_ratio, wear) / self.design_head_m, wear)
        power = (
            inner * (1 + self.leakage_fraction) * self._euler_head(inner, tip_speed)
            + self.recirculation_fraction * tip_speed * np.maximum(tip_speed - inner, 0) ** 2
            + self.disc_fraction * speed_ratio**3
            + (_BEARING_FRACTION + wear.mechanical_drag) * speed_ratio
        )
        return np.asarray(power * DENSITY_KG_M3 * GRAVITY_M_S2 * self.design_flow_m3_s * self.design_head_m / 1000)

    def efficiency(self, flow_m3_s: Values, speed_ratio: Values = 1.0, wear: Wear = NEW) -> Array:
        water_kw = DENSITY_KG_M3 * GRAVITY_M_S2 * flow_m3_s * self.head_m(flow_m3_s, speed_ratio, wear) / 1000
        return water_kw / self.shaft_power_kw(flow_m3_s, speed_ratio, wear)

    def npsh_required_m(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        fraction = flow_m3_s / speed_ratio / self.design_flow_m3_s
        return np.asarray(self.design_npsh_m * (0.55 + 0.45 * fraction**3) * speed_ratio**2)

    def catalogue(self) -> dict[str, list[float]]:
        """The new pump's table, as a plant file gives it."""
        flow_m3_s = np.linspace(0, 1.5, 11) * self.design_flow_m3_s
        columns = {
            "flow [L/s]": flow_m3_s * 1000,
            "head [m]": self.head_m(flow_m3_s),
            "shaft_power [kW]": self.shaft_power_kw(flow_m3_s),
            "npsh_required [m]": self.npsh_required_m(flow_m3_s),
        }
        return {header: np.round(cells, 2).tolist() for header, cells in columns.items()}


def parallel_flows_m3_s(
    pumps: Sequence[tuple[Pump, Array, Wear]], static_head_m: Array, resistance_s2_m5: Values
) -> tuple[Array, list[Array]]:
    """The common head, and the flow of each pump at its speed ratio and wear, on one main."""
    low_m = static_head_m
    high_m = static_head_m + max(pump.shut_off_fraction * pump.design_head_m for pump, _, _ in pumps) * 2
    for _ in range(_BISECTIONS):
        head_m = (low_m + high_m) / 2
        flows_m3_s = [pump.flow_m3_s(head_m, speed_ratio, wear) for pump, speed_ratio, wear in pumps]
        too_low = static_head_m + resistance_s2_m5 * np.sum(flows_m3_s, axis=0) ** 2 > head_m
        low_m, high_m = np.where(too_low, head_m, low_m), np.where(too_low, high_m, head_m)
    return head_m, flows_m3_s

"""A hydro unit's power for a flow and a head."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from headrace.advice.machine import KNOWN_CURVE, Machine, Points
from headrace.hydraulics import Array, Values
from headrace.hydraulics.heads import hydraulic_power_kw


@dataclass(frozen=True, kw_only=True)
class TurbineModel(Machine):
    cost_per_kw = -1

    efficiency: Callable[[Array, Array], Array]  # of flow and net head; NaN where it is not known
    top_flow_m3_s: float
    top_power_kw: float = np.inf  # the most that a unit with a learned curve was seen to give

    @property
    def largest_flow_m3_s(self) -> float:
        return self.top_flow_m3_s

    def assumptions(self) -> list[str]:
        asset = self.asset
        holds = {
            "The hill chart is assumed from the pump's curve": asset.hill_chart and asset.hill_chart.assumed,
            "Sigma was not checked, for want of its critical value or of the setting above tailwater": (
                asset.entry.kind != "pelton" and (asset.sigma_critical_assumed or np.isnan(self.suction_head_m))
            ),
            "The efficiency of the generator is an estimate": self.source == "maker" and asset.generator.assumed,
        }
        return [text for text, true in holds.items() if true]

    def at(self, flow_m3_s: Values, head_m: Values) -> Points:
        flow_m3_s, head_m = np.broadcast_arrays(np.atleast_1d(flow_m3_s), head_m)
        asset, entry = self.asset, self.asset.entry
        net_m = head_m - self.branch_resistance_s2_m5 * flow_m3_s**2
        shaft_kw = hydraulic_power_kw(flow_m3_s, net_m, self.density_kg_m3) * self.efficiency(flow_m3_s, net_m)
        power_kw = asset.generator.electrical_power_kw(shaft_kw)
        least_kw, most_kw = entry.power_range_kw or (0.0, np.inf)
        known = asset.hill_chart.covers(flow_m3_s, net_m) if asset.hill_chart else power_kw <= self.top_power_kw
        broken = {
            KNOWN_CURVE: ~known,
            "power range": (power_kw < least_kw) | (power_kw > most_kw),
            "generator rating": power_kw > (entry.generator.rated_power_kw or np.inf),
            "rough zone": asset.in_rough_zone(power_kw),
        }
        wanted = asset.sigma_wanted(asset.sigma_critical(flow_m3_s, net_m))
        sigma = {"sigma margin": self.suction_head_m / net_m < wanted}
        return Points(
            flow_m3_s,
            net_m,
            np.zeros_like(net_m),
            np.full_like(net_m, asset.rated_speed_rpm or np.nan),
            power_kw,
            *((broken, sigma) if asset.sigma_critical_assumed else (broken | sigma, {})),
        )

    def as_run(self, flow_m3_s: Values, head_m: Values) -> Points:
        return self.at(flow_m3_s, head_m)

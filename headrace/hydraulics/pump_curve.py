"""A pump's characteristic, at any speed."""

from functools import cached_property

import numpy as np

from headrace.hydraulics import Array, Values
from headrace.hydraulics.heads import hydraulic_power_kw

CURVE_DENSITY_KG_M3 = 999.1  # makers' curves are for cold water
_GRID_POINTS = 801
_NEAR_BEST = 0.03
_SARBU_BORZA_EXPONENT = 0.1


def _best_flow_m3_s(flow_m3_s: Array, efficiency: Array) -> float:
    """The top of a parabola through the best points, since the true peak seldom lies on a table's row."""
    flow_m3_s, efficiency = flow_m3_s[np.isfinite(efficiency)], efficiency[np.isfinite(efficiency)]
    if not len(flow_m3_s):
        return np.nan
    best = int(np.argmax(efficiency))
    if best in (0, len(flow_m3_s) - 1):
        return float(flow_m3_s[best])
    near = (efficiency >= efficiency[best] - _NEAR_BEST) | (np.abs(np.arange(len(flow_m3_s)) - best) <= 1)
    bend, slope, _ = np.polyfit(flow_m3_s[near], efficiency[near], 2)
    return float(np.clip(-slope / (2 * bend), *flow_m3_s[near][[0, -1]]) if bend < 0 else flow_m3_s[best])


class PumpCurve:
    """Head, efficiency and NPSH required against flow. Every answer is NaN beyond the table's flows.

    `speed_ratio` is the speed over the curve's own. The table is interpolated once, without overshoot, onto a fine
    grid, so that a look-up is one `np.interp`.
    """

    def __init__(
        self, speed_rpm: float, flow_m3_s: Array, head_m: Array, efficiency: Array, npsh_required_m: Array
    ) -> None:
        """Flows rise strictly; the other columns hold NaN where the table has no value."""
        self.speed_rpm = speed_rpm
        self.flows_m3_s = np.union1d(np.linspace(flow_m3_s[0], flow_m3_s[-1], _GRID_POINTS), flow_m3_s)
        self._heads_m = self._on_grid(flow_m3_s, head_m)
        self._npsh_m = self._on_grid(flow_m3_s, npsh_required_m)
        self._efficiencies = self._on_grid(flow_m3_s, efficiency)
        self.bep_flow_m3_s = _best_flow_m3_s(flow_m3_s, efficiency)

    def _on_grid(self, flow_m3_s: Array, column: Array) -> Array:
        from scipy.interpolate import PchipInterpolator

        given = np.isfinite(column)
        if given.sum() < 2:
            return np.full_like(self.flows_m3_s, np.nan)
        return np.asarray(PchipInterpolator(flow_m3_s[given], column[given], extrapolate=False)(self.flows_m3_s))

    def _look_up(self, column: Array, flow_m3_s: Values, speed_ratio: Values) -> Array:
        return np.asarray(np.interp(flow_m3_s / speed_ratio, self.flows_m3_s, column, left=np.nan, right=np.nan))

    @cached_property
    def bep_shaft_power_kw(self) -> float:
        return float(self.shaft_power_kw(self.bep_flow_m3_s))

    @cached_property
    def preferred_region(self) -> tuple[float, float]:
        """Least and most flow over BEP flow."""
        specific_speed = self.speed_rpm * self.bep_flow_m3_s**0.5 / self.head_m(self.bep_flow_m3_s) ** 0.75
        return (0.8, 1.2) if specific_speed > 87 else (0.7, 1.2)

    def head_m(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        return self._look_up(self._heads_m, flow_m3_s, speed_ratio) * speed_ratio**2

    def npsh_required_m(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        return self._look_up(self._npsh_m, flow_m3_s, speed_ratio) * speed_ratio**2

    def efficiency(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        """By affinity, less Sarbu and Borza's small loss at reduced speed."""
        at_curve_speed = self._look_up(self._efficiencies, flow_m3_s, speed_ratio)
        return np.asarray(1 - (1 - at_curve_speed) * speed_ratio**-_SARBU_BORZA_EXPONENT)

    def shaft_power_kw(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        water_kw = hydraulic_power_kw(flow_m3_s, self.head_m(flow_m3_s, speed_ratio), CURVE_DENSITY_KG_M3)
        return water_kw / self.efficiency(flow_m3_s, speed_ratio)

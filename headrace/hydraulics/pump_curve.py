"""A pump's characteristic, at any speed."""

from functools import cached_property

import numpy as np

from headrace.hydraulics import Array, Mask, Values
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.similarity import pump_sigma_critical, specific_speed

CURVE_DENSITY_KG_M3 = 999.1  # makers' curves are for cold water
_GRID_POINTS = 801
_NEAR_BEST = 0.03
_EDGE = 1e-9  # rounding must not put a table's first or last flow beyond it
_SARBU_BORZA_EXPONENT = 0.1
_SARBU_BORZA_FROM = 0.3  # nearer to shut-off their formula would give a negative efficiency
_MIXED_FLOW_FROM_NQ, _AXIAL_FROM_NQ = 87, 195


def _best_flow_m3_s(flow_m3_s: Array, efficiency: Array) -> float:
    """The top of a parabola through the best points, since the true peak seldom lies on a table's row."""
    flow_m3_s, efficiency = flow_m3_s[efficiency >= 0], efficiency[efficiency >= 0]
    if not efficiency.any():
        return np.nan
    best = int(np.argmax(efficiency))
    if best in (0, len(flow_m3_s) - 1):
        return float(flow_m3_s[best])
    near = (efficiency >= efficiency[best] - _NEAR_BEST) | (np.abs(np.arange(len(flow_m3_s)) - best) <= 1)
    if flow_m3_s[near][0] == 0:  # shut-off says little about the peak
        return float(flow_m3_s[best])
    bend, slope, _ = np.polyfit(flow_m3_s[near], efficiency[near], 2)
    return float(np.clip(-slope / (2 * bend), *flow_m3_s[near][[0, -1]]) if bend < 0 else flow_m3_s[best])


def _speed_factor(efficiency: Array, speed_ratio: Values) -> Array:
    """Sarbu and Borza's efficiency at another speed, over that at the curve's own."""
    efficiency = np.maximum(efficiency, _SARBU_BORZA_FROM)
    return np.asarray((1 - (1 - efficiency) * np.power(speed_ratio, -_SARBU_BORZA_EXPONENT)) / efficiency)


class PumpCurve:
    """Head, efficiency, power and NPSH required against flow. Every answer is NaN beyond the given flows.

    `speed_ratio` is the speed over the curve's own. The table is interpolated once, without overshoot, onto a fine
    grid, so that a look-up is one `np.interp`.
    """

    def __init__(
        self,
        speed_rpm: float,
        flow_m3_s: Array,
        head_m: Array,
        efficiency: Array,
        npsh_required_m: Array,
        shaft_power_kw: Array | None = None,
        *,
        stages: int = 1,
        eyes: int = 1,
        assumed: bool = False,
        measured_flows_m3_s: tuple[float, float] = (0.0, np.inf),
    ) -> None:
        """Flows rise strictly; the other columns hold NaN where the table has no value.

        `assumed` says that the shape is a typical one. A fit may reach past `measured_flows_m3_s`.
        """
        self.speed_rpm, self.stages, self.assumed = speed_rpm, stages, assumed
        self.flows_m3_s = np.union1d(np.linspace(flow_m3_s[0], flow_m3_s[-1], _GRID_POINTS), flow_m3_s)
        self._look_up_m3_s = self.flows_m3_s.copy()
        self._look_up_m3_s[[0, -1]] *= (1 - _EDGE, 1 + _EDGE)
        self._covered_m3_s = np.clip(np.multiply(measured_flows_m3_s, (1 - _EDGE, 1 + _EDGE)), *self._ends_m3_s)
        # Two or three points say too little of the shape, so they are joined by H₀ − AQ².
        self._heads_m = self._on_grid(flow_m3_s, head_m, flow_exponent=2 if np.isfinite(head_m).sum() <= 3 else 1)
        with np.errstate(all="ignore"):
            self._efficiencies, self._powers_kw = self._efficiency_and_power(flow_m3_s, efficiency, shaft_power_kw)
        self.bep_flow_m3_s = _best_flow_m3_s(flow_m3_s, self._look_up(self._efficiencies, flow_m3_s, 1.0))
        self.bep_head_m = float(self.head_m(self.bep_flow_m3_s))
        self.specific_speed = specific_speed(speed_rpm, self.bep_flow_m3_s / eyes, self.bep_head_m / stages)
        self.npsh_assumed = bool(np.isfinite(npsh_required_m).sum() < 2)
        self._npsh_m = (self._typical_npsh_m if self.npsh_assumed else self._on_grid)(flow_m3_s, npsh_required_m)

    @property
    def _ends_m3_s(self) -> Array:
        return self._look_up_m3_s[[0, -1]]

    def _on_grid(self, flow_m3_s: Array, column: Array, flow_exponent: int = 1) -> Array:
        from scipy.interpolate import PchipInterpolator

        given = np.isfinite(column)
        if given.sum() < 2:
            return np.full_like(self.flows_m3_s, np.nan)
        spline = PchipInterpolator(flow_m3_s[given] ** flow_exponent, column[given], extrapolate=False)
        return np.asarray(spline(self.flows_m3_s**flow_exponent))

    def _efficiency_and_power(self, flow_m3_s: Array, efficiency: Array, power_kw: Array | None) -> tuple[Array, Array]:
        """The table's own column is interpolated, and the other follows from it."""
        water_kw = hydraulic_power_kw(self.flows_m3_s, self._heads_m, CURVE_DENSITY_KG_M3)
        if power_kw is not None and np.isfinite(power_kw).sum() > np.isfinite(efficiency).sum():
            powers_kw = self._on_grid(flow_m3_s, power_kw)
            return water_kw / powers_kw, powers_kw
        efficiencies = self._on_grid(flow_m3_s, np.where(flow_m3_s == 0, 0.0, efficiency))
        powers_kw = water_kw / efficiencies
        for end, neighbour in ((0, 1), (-1, -2)):  # with no flow or no head, it is nought over nought
            if efficiencies[end] == 0:
                powers_kw[end] = powers_kw[neighbour]
        return efficiencies, np.where(np.isinf(powers_kw), np.nan, powers_kw)

    def _typical_npsh_m(self, flow_m3_s: Array, npsh_required_m: Array) -> Array:
        """Level up to the best point and growing with Q² past it: through the one value given, or by specific speed."""
        shape = np.maximum(self.flows_m3_s / self.bep_flow_m3_s, 1.0) ** 2
        if (given := np.isfinite(npsh_required_m)).any():
            return np.asarray(shape * npsh_required_m[given] / self._look_up(shape, flow_m3_s[given], 1.0))
        return np.asarray(shape * pump_sigma_critical(self.specific_speed) * self.bep_head_m / self.stages)

    def _look_up(self, column: Array, flow_m3_s: Values, speed_ratio: Values) -> Array:
        return np.asarray(np.interp(flow_m3_s / speed_ratio, self._look_up_m3_s, column, left=np.nan, right=np.nan))

    @cached_property
    def bep_shaft_power_kw(self) -> float:
        return float(self.shaft_power_kw(self.bep_flow_m3_s))

    @cached_property
    def impeller_class(self) -> str:
        if self.specific_speed > _AXIAL_FROM_NQ:
            return "axial"
        return "mixed-flow" if self.specific_speed > _MIXED_FLOW_FROM_NQ else "radial"

    @cached_property
    def preferred_region(self) -> tuple[float, float]:
        """Least and most flow over BEP flow."""
        return (0.7, 1.2) if self.impeller_class == "radial" else (0.8, 1.2)

    def is_beyond_table(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Mask:
        at_curve_speed_m3_s = flow_m3_s / speed_ratio
        return np.asarray((at_curve_speed_m3_s < self._covered_m3_s[0]) | (at_curve_speed_m3_s > self._covered_m3_s[1]))

    def head_m(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        return self._look_up(self._heads_m, flow_m3_s, speed_ratio) * speed_ratio**2

    def npsh_required_m(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        return self._look_up(self._npsh_m, flow_m3_s, speed_ratio) * speed_ratio**2

    def efficiency(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        """By affinity, less Sarbu and Borza's small loss at reduced speed."""
        at_curve_speed = self._look_up(self._efficiencies, flow_m3_s, speed_ratio)
        return at_curve_speed * _speed_factor(at_curve_speed, speed_ratio)

    def shaft_power_kw(self, flow_m3_s: Values, speed_ratio: Values = 1.0) -> Array:
        factor = _speed_factor(self._look_up(self._efficiencies, flow_m3_s, speed_ratio), speed_ratio)
        return self._look_up(self._powers_kw, flow_m3_s, speed_ratio) * speed_ratio**3 / factor

    def largest_flow_m3_s(
        self, npsh_available_m: Values, speed_ratio: Values = 1.0, resistance_s2_m5: float = 0.0
    ) -> Array:
        """The flow at which NPSH required meets that available: at most the curve's last, and 0 if none is safe.

        `npsh_available_m` holds at no flow, and falls by the intake's `resistance_s2_m5` times Q².
        """
        given = np.isfinite(self._npsh_m)
        flows_m3_s = self.flows_m3_s[given]
        if not len(flows_m3_s):
            return np.asarray(npsh_available_m * np.nan)
        needed_m = np.minimum.accumulate((self._npsh_m[given] + resistance_s2_m5 * flows_m3_s**2)[::-1])[::-1]
        return np.asarray(np.interp(npsh_available_m / speed_ratio**2, needed_m, flows_m3_s, left=0.0) * speed_ratio)

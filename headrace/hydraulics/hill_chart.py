"""A turbine's efficiency over flow and net head."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from headrace.hydraulics import Array, Mask, Values
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve

_EDGE = 0.02  # of the way to the middle: a reading this near the chart counts as on it
_ONE_HEAD_REACH = (0.9, 1.0, 1.1)
_REVERSED_PUMP_REACH = (0.75, 1.0, 1.25)
_STEPS_AT_A_HEAD = 40
_LESS_WATER, _HARDLY_LESS_POWER = 0.96, 0.99


def _surface(flow_m3_s: Array, head_m: Array, values: Array) -> Callable[[Values, Values], Array]:
    """Raises ValueError if the points span no area."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    try:
        surface: Callable[[Values, Values], Array] = LinearNDInterpolator((flow_m3_s, head_m), values, rescale=True)
    except QhullError as error:
        raise ValueError("the points span no area") from error
    return surface


def _on_cam(flow_m3_s: Array, head_m: Array, efficiency: Array, blade_angle_deg: Array) -> Mask:
    """The points that no other blade angle betters."""
    best = np.ones(len(flow_m3_s), dtype=bool)
    for angle in np.unique(blade_angle_deg[np.isfinite(blade_angle_deg)]):
        own = blade_angle_deg == angle
        try:
            best &= own | ~(_surface(flow_m3_s[own], head_m[own], efficiency[own])(flow_m3_s, head_m) > efficiency)
        except ValueError:
            continue  # a line of points covers no others
    return best


def _rounded(flow_m3_s: Array, head_m: Array, values: Array) -> tuple[Array, Array, Array]:
    """With further points between those at each head, since straight lines would cut the top off a coarse hill."""
    from scipy.interpolate import PchipInterpolator

    parts = [(flow_m3_s, head_m, values)]
    heads_m, counts = np.unique(head_m, return_counts=True)
    for head in heads_m[(counts > 2) & (counts <= _STEPS_AT_A_HEAD)]:
        given_m3_s, rows = np.unique(flow_m3_s[head_m == head], return_index=True)
        if len(rows) < 3:
            continue
        own = values[head_m == head][rows]
        shares = np.linspace(0, 1, 2 + _STEPS_AT_A_HEAD // len(rows))[1:-1, None]
        between_m3_s = (given_m3_s[:-1] + shares * np.diff(given_m3_s)).ravel()
        between = np.column_stack([np.interp(between_m3_s, given_m3_s, column) for column in own.T])
        between[:, 0] = PchipInterpolator(given_m3_s, own[:, 0])(between_m3_s)
        parts.append((between_m3_s, np.full_like(between_m3_s, head), between))
    flow_m3_s, head_m, values = map(np.concatenate, zip(*parts, strict=True))
    return flow_m3_s, head_m, values


class HillChart:
    """Interpolates between scattered points. Every answer is NaN outside the area that they span."""

    def __init__(
        self,
        flow_m3_s: Array,
        head_m: Array,
        efficiency: Array,
        blade_angle_deg: Array | None = None,
        sigma_critical: Array | None = None,
        *,
        assumed: bool = False,
    ) -> None:
        """Points at a single head are carried 10% either way by affinity. Raises ValueError if they span no area."""
        self.assumed = assumed
        self.has_blade_angles, self.has_sigma_critical = blade_angle_deg is not None, sigma_critical is not None
        best = np.argmax(efficiency)
        self.bep_flow_m3_s, self.bep_head_m = float(flow_m3_s[best]), float(head_m[best])
        water_kw = hydraulic_power_kw(self.bep_flow_m3_s, self.bep_head_m, CURVE_DENSITY_KG_M3)
        self.bep_shaft_power_kw = float(water_kw * efficiency[best])

        given = (efficiency, blade_angle_deg, sigma_critical)
        values = np.column_stack([np.full_like(head_m, np.nan) if column is None else column for column in given])
        if np.ptp(head_m) == 0 and np.ptp(flow_m3_s) > 0:
            flow_m3_s = np.outer(np.sqrt(_ONE_HEAD_REACH), flow_m3_s).ravel()
            head_m = np.outer(_ONE_HEAD_REACH, head_m).ravel()
            values = np.tile(values, (len(_ONE_HEAD_REACH), 1))
        self.flow_range_m3_s = (float(flow_m3_s.min()), float(flow_m3_s.max()))
        self.head_range_m = (float(head_m.min()), float(head_m.max()))
        self._middle = (flow_m3_s.mean(), head_m.mean())
        kept = _on_cam(flow_m3_s, head_m, values[:, 0], values[:, 1])
        self._points = _rounded(flow_m3_s[kept], head_m[kept], values[kept])
        self._surface = _surface(*self._points)
        self._ridge_heads_m = np.linspace(*self.head_range_m, 41)
        grid = self.efficiency(np.linspace(*self.flow_range_m3_s, 101)[:, None], self._ridge_heads_m)
        self._ridge = np.fmax.reduce(grid, axis=0)

    @classmethod
    def of_reversed_pump(cls, curve: PumpCurve, speed_ratio: float) -> Self:
        """A pump run as a turbine: Sharma's best point, and Derakhshan and Nourbakhsh's curves around it."""
        best_efficiency = float(curve.efficiency(curve.bep_flow_m3_s))
        flow = np.linspace(0.6, 1.4, 17)
        head = np.polyval([1.0283, -0.5468, 0.5314], flow)
        efficiency = np.polyval([-0.3092, 2.1472, -0.8865, 0.0452], flow) / (flow * head)
        flow_m3_s = flow * curve.bep_flow_m3_s * speed_ratio / best_efficiency**0.8
        head_m = head * curve.bep_head_m * speed_ratio**2 / best_efficiency**1.2
        # The middle line comes first, so that the best point lies on it.
        reach = np.roll(_REVERSED_PUMP_REACH, -1)
        efficiencies = np.tile(efficiency / efficiency.max() * best_efficiency, len(reach))
        return cls(np.tile(flow_m3_s, len(reach)), np.outer(reach, head_m).ravel(), efficiencies, assumed=True)

    def _look_up(self, flow_m3_s: Values, head_m: Values, column: int) -> Array:
        values = self._surface(flow_m3_s, head_m)
        missed = np.isnan(values[..., 0]) & np.isfinite(flow_m3_s + head_m)
        if missed.any():
            flow, head = self._middle
            nudged = self._surface(flow_m3_s + _EDGE * (flow - flow_m3_s), head_m + _EDGE * (head - head_m))
            values = np.where(missed[..., None], nudged, values)
        return values[..., column]

    def covers(self, flow_m3_s: Values, head_m: Values) -> Mask:
        """Whether a point lies within the chart itself, and not only near it."""
        return np.isfinite(self._surface(flow_m3_s, head_m)[..., 0])

    def efficiency(self, flow_m3_s: Values, head_m: Values) -> Array:
        return self._look_up(flow_m3_s, head_m, 0)

    def best_blade_angle_deg(self, flow_m3_s: Values, head_m: Values) -> Array:
        return self._look_up(flow_m3_s, head_m, 1)

    def sigma_critical(self, flow_m3_s: Values, head_m: Values) -> Array:
        return self._look_up(flow_m3_s, head_m, 2)

    @cached_property
    def _efficiency_by_power(self) -> Callable[[Values, Values], Array]:
        flow_m3_s, head_m, values = self._points
        return _surface(flow_m3_s * head_m * values[:, 0], head_m, values[:, 0])

    def flow_m3_s(self, shaft_power_kw: Values, head_m: Values, density_kg_m3: Values) -> Array:
        """The flow that gives a power. NaN off the chart, and where more water gives hardly more power."""
        power_m4_s = shaft_power_kw / hydraulic_power_kw(1.0, 1.0, density_kg_m3)
        efficiency = self._efficiency_by_power(power_m4_s, head_m)
        flow_m3_s = power_m4_s / head_m / efficiency
        power_with_less_water = _LESS_WATER * self.efficiency(_LESS_WATER * flow_m3_s, head_m) / efficiency
        return np.where(power_with_less_water > _HARDLY_LESS_POWER, np.nan, flow_m3_s)

    def best_efficiency(self, head_m: Values) -> Array:
        """At any flow."""
        return np.asarray(np.interp(head_m, self._ridge_heads_m, self._ridge))

"""A pump's speed, throttling and power for a flow and a head."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from headrace.advice.machine import KNOWN_CURVE, Machine, Points
from headrace.hydraulics import Array, Mask, Values

_ROUNDING = 1e-9
_SPEED_STEPS = 24
_BISECTIONS = 8


@dataclass(frozen=True, kw_only=True)
class PumpModel(Machine):
    """A reduced flow is the flow over the speed ratio: the place on the curve, by affinity."""

    cost_per_kw = 1

    speed_rpm: float  # that of the curve; NaN for a fixed speed that nobody has stated
    speed_ratios: tuple[float, float]
    flows_m3_s: Array  # the curve
    heads_m: Array
    shaft_power_kw: Callable[[Array, Array], Array]  # of reduced flow and speed ratio
    known_m3_s: tuple[float, float] | None = None  # where the curve has been extended beyond what is known

    @property
    def largest_flow_m3_s(self) -> float:
        return float(self.flows_m3_s[-1] * self.speed_ratios[1])

    def assumptions(self) -> list[str]:
        curve = self.asset.pump_curve
        holds = {
            "The curve is assumed from one duty point": curve and curve.assumed,
            "NPSH was not checked, for want of the NPSH required or of the suction head": not self.checks_npsh,
            "The efficiency of the motor or drive is an estimate": self.source == "maker" and self.asset.motor.assumed,
        }
        return [text for text, true in holds.items() if true]

    def extended(self) -> "PumpModel":
        """With its head curve carried on: level back to no flow, and falling with the flow's square to no head."""
        flows_m3_s, heads_m = self.flows_m3_s, self.heads_m
        before = len(flows_m3_s) * 9 // 10
        fall = (heads_m[before] - heads_m[-1]) / (flows_m3_s[-1] ** 2 - flows_m3_s[before] ** 2)
        fall = max(fall, heads_m[-1] / (8 * flows_m3_s[-1] ** 2), _ROUNDING)  # ends within three times the last flow
        further_m = np.linspace(heads_m[-1], 0, 200)[1:] if heads_m[-1] > 0 else np.empty(0)
        further_m3_s = np.sqrt(flows_m3_s[-1] ** 2 + (heads_m[-1] - further_m) / fall)
        return replace(
            self,
            flows_m3_s=np.concatenate([[0.0], flows_m3_s, further_m3_s]),
            heads_m=np.concatenate([heads_m[:1], heads_m, further_m]),
            known_m3_s=(flows_m3_s[0], flows_m3_s[-1]),
        )

    @cached_property
    def _delivered_heads_m(self) -> Array:
        return self.heads_m - self.branch_resistance_s2_m5 * self.flows_m3_s**2

    @cached_property
    def _allowable_flows_m3_s(self) -> tuple[float, float]:
        if self.source == "learned" or not self.asset.pump_curve or np.isnan(self.asset.pump_curve.bep_flow_m3_s):
            return 0.0, np.inf
        least, most = self.asset.allowable_region
        return least * self.asset.pump_curve.bep_flow_m3_s, most * self.asset.pump_curve.bep_flow_m3_s

    def delivered_head_m(self, flow_m3_s: Values, speed_ratio: Values) -> Array:
        """Held at the ends of the curve."""
        return np.asarray(np.interp(flow_m3_s / speed_ratio, self.flows_m3_s, self._delivered_heads_m) * speed_ratio**2)

    def delivered_flow_m3_s(self, head_m: Values, speed_ratio: Values) -> Array:
        """The largest flow that gives the head; none above the curve's top, and held at its far end."""
        rising_m = np.maximum.accumulate(self._delivered_heads_m[::-1])
        return np.asarray(np.interp(head_m / speed_ratio**2, rising_m, self.flows_m3_s[::-1], right=0.0) * speed_ratio)

    def at(self, flow_m3_s: Values, head_m: Values) -> Points:
        """Power rises with speed, so the best is the slowest that the limits allow. A valve takes the spare head."""
        flow_m3_s, head_m = np.broadcast_arrays(np.atleast_1d(flow_m3_s), head_m)
        least, most = self.speed_ratios
        unthrottled = self._speed_ratio_for(flow_m3_s, head_m)
        within_region = flow_m3_s / min(self._allowable_flows_m3_s[1], self.flows_m3_s[-1])
        ratio = np.clip(np.maximum(unthrottled, within_region), least, most)
        if least < most:
            ratio = self._sped_up_for_npsh(flow_m3_s, ratio)
        points = self.at_speed(flow_m3_s, head_m, ratio)
        short = points.throttle_m < -1e-4 * head_m
        points.broken["full speed"] = short & (ratio >= most)
        points.broken[KNOWN_CURVE] |= short & (ratio < most)
        return points

    def as_run(self, flow_m3_s: Values, head_m: Values) -> Points:
        flow_m3_s = np.clip(flow_m3_s, *(self.delivered_flow_m3_s(head_m, ratio) for ratio in self.speed_ratios))
        return self.at_speed(flow_m3_s, head_m, np.clip(self._speed_ratio_for(flow_m3_s, head_m), *self.speed_ratios))

    def as_run_in_series(self, flow_m3_s: Values, head_m: Values) -> Points:
        """Here the flow is given, and the head gives way."""
        head_m = np.clip(head_m, *(self.delivered_head_m(flow_m3_s, ratio) for ratio in self.speed_ratios))
        return self.at_speed(flow_m3_s, head_m, np.clip(self._speed_ratio_for(flow_m3_s, head_m), *self.speed_ratios))

    def at_speed(self, flow_m3_s: Values, head_m: Values, speed_ratio: Values) -> Points:
        flow_m3_s, head_m, speed_ratio = np.broadcast_arrays(np.atleast_1d(flow_m3_s), head_m, speed_ratio)
        reduced_m3_s = flow_m3_s / speed_ratio
        off_curve = _outside(reduced_m3_s, *(self.known_m3_s or self.flows_m3_s[[0, -1]]))
        shaft_kw = np.where(off_curve, np.nan, self.shaft_power_kw(self._on_curve(reduced_m3_s), speed_ratio))
        delivered_m = self.delivered_head_m(flow_m3_s, speed_ratio)
        broken = {
            KNOWN_CURVE: off_curve,
            "allowable region": _outside(reduced_m3_s, *self._allowable_flows_m3_s),
            "motor rating": shaft_kw > (self.asset.entry.motor.rated_power_kw or np.inf),
        }
        npsh = {"NPSH margin": self._npsh_short(flow_m3_s, speed_ratio)}
        return Points(
            flow_m3_s,
            delivered_m + self.branch_resistance_s2_m5 * flow_m3_s**2,
            delivered_m - head_m,
            speed_ratio * self.speed_rpm,
            self.asset.motor.electrical_power_kw(shaft_kw),
            *((broken | npsh, {}) if self.checks_npsh else (broken, npsh)),
        )

    @property
    def checks_npsh(self) -> bool:
        curve = self.asset.pump_curve
        return bool(curve and not curve.npsh_assumed and np.isfinite(self.suction_head_m))

    def _on_curve(self, reduced_m3_s: Array) -> Array:
        return np.clip(reduced_m3_s, self.flows_m3_s[0] * (1 + _ROUNDING), self.flows_m3_s[-1] * (1 - _ROUNDING))

    def _speed_ratio_for(self, flow_m3_s: Values, head_m: Values) -> Array:
        """Q/√H is the same at every speed for one place on the curve, so it finds that place."""
        lifting = self._delivered_heads_m > 0
        flows_m3_s = self.flows_m3_s[lifting]
        places = np.maximum.accumulate(flows_m3_s / np.sqrt(self._delivered_heads_m[lifting]))
        return np.asarray(flow_m3_s / np.interp(flow_m3_s / np.sqrt(head_m), places, flows_m3_s))

    def _npsh_short(self, flow_m3_s: Array, speed_ratio: Array) -> Mask:
        curve = self.asset.pump_curve
        if not curve or np.isnan(self.suction_head_m):
            return np.zeros(speed_ratio.shape, dtype=bool)
        reduced_m3_s = self._on_curve(flow_m3_s / speed_ratio)
        required_m = curve.npsh_required_m(reduced_m3_s) * speed_ratio**2
        available_m = self.suction_head_m - self.asset.sides.low.resistance_s2_m5 * flow_m3_s**2
        return available_m < self.asset.npsh_wanted_m(required_m, reduced_m3_s / curve.bep_flow_m3_s)

    def _sped_up_for_npsh(self, flow_m3_s: Array, speed_ratio: Array) -> Array:
        """Near run-out, a faster and throttled pump may need less NPSH for the same flow."""
        if not self.checks_npsh:
            return speed_ratio
        rows = np.flatnonzero((speed_ratio < self.speed_ratios[1]) & self._npsh_short(flow_m3_s, speed_ratio))
        if not len(rows) or not self.asset.pump_curve:
            return speed_ratio
        # The wanted margin steps down on entering the preferred region, which may open a very narrow window.
        preferred_m3_s = self.asset.preferred_region[1] * self.asset.pump_curve.bep_flow_m3_s * (1 - _ROUNDING)
        entering = np.clip(flow_m3_s[rows] / preferred_m3_s, speed_ratio[rows], self.speed_ratios[1])
        steps = np.vstack([np.linspace(speed_ratio[rows], self.speed_ratios[1], _SPEED_STEPS), entering])
        enough = np.where(self._npsh_short(flow_m3_s[rows], steps), np.inf, steps).min(axis=0)
        rows, enough = rows[np.isfinite(enough)], enough[np.isfinite(enough)]
        too_slow = np.maximum(speed_ratio[rows], enough - np.ptp(self.speed_ratios) / (_SPEED_STEPS - 1))
        for _ in range(_BISECTIONS):
            middle = (too_slow + enough) / 2
            short = self._npsh_short(flow_m3_s[rows], middle)
            too_slow, enough = np.where(short, middle, too_slow), np.where(short, enough, middle)
        speed_ratio = speed_ratio.copy()
        speed_ratio[rows] = enough
        return speed_ratio


def _outside(values: Array, least: float, most: float) -> Mask:
    return ~((values >= least * (1 - _ROUNDING)) & (values <= most * (1 + _ROUNDING)))

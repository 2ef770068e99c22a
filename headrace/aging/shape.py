"""The shape of a machine's curves around its usual duty: what is expected of it, and how it may differ.

A condition is a pair: the log of flow over the reference flow; and for a pump the log of its speed ratio, for a
turbine the log of head over the reference head. Curves are logs too, so a fixed meter bias is only an offset.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from headrace.aging.cleaning import ridge
from headrace.aging.samples import Machine
from headrace.hydraulics import Array, Mask

Quantity = Literal["efficiency", "head"]

FLOW_SPAN = (-0.8, 0.55)  # flows further from the reference say little of it
_RIPPLES = np.arange(-0.8, 0.6, 0.1)
# How far each term of `_terms` may be from what is expected, as a standard deviation.
_PUMP_DOUBT = {"head": [0.3, 0.1, 0.25, 0.4, 0.025, 0.1, 0.1], "efficiency": [0.3, 0.1, 0.25, 0.4, 0.06, 0.15, 0.15]}
_TURBINE_DOUBT = [0.3, 0.1, 0.3, 0.6, 0.2, 1.0, 0.5]
_DOUBT_WITHOUT_CURVE = np.array([3.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0])  # the affinity laws need no curve
_USUAL_PUMP = {"head": [0, -0.45, -0.6, -0.4, 0, 0, 0], "efficiency": [0, 0.05, -0.6, -0.5, 0, 0, 0]}
_LIKE_CONDITIONS = 0.1  # in flow, speed or head
_LEAST_NEIGHBOURS = 3


@dataclass(frozen=True)
class Shape:
    machine: Machine
    reference_flow_m3_s: float
    reference_head_m: float
    usual_second: float  # the baseline's median of the second condition

    def conditions(self, flow_m3_s: Array, head_m: Array, speed_ratio: Array) -> Array:
        second = speed_ratio if self.machine.pumping else head_m / self.reference_head_m
        return np.log(np.column_stack([flow_m3_s / self.reference_flow_m3_s, second]))

    def usual_conditions(self, log_flow: Array) -> Array:
        return np.column_stack([log_flow, np.full(len(log_flow), self.usual_second)])

    def _terms(self, conditions: Array) -> Array:
        x, z = conditions[:, 0], conditions[:, 1] - self.usual_second
        return np.column_stack([np.ones(len(x)), x, x**2, x**2 * x, z, z**2, x * z])

    def _doubt(self, quantity: Quantity) -> Array:
        doubt = np.array(_PUMP_DOUBT[quantity] if self.machine.pumping else _TURBINE_DOUBT)
        return doubt if self.machine.has_curve else doubt * _DOUBT_WITHOUT_CURVE

    def columns(self, quantity: Quantity, conditions: Array) -> Array:
        """A cubic, and ripples for what a cubic misses; scaled so that each coefficient is a standard normal."""
        width, height = (0.15, 0.002) if self.machine.pumping else (0.08, 0.004)
        ripples = height * np.exp(-(((conditions[:, :1] - _RIPPLES) / width) ** 2) / 2)
        return np.hstack([self._terms(conditions) * self._doubt(quantity), ripples])

    def expected(self, coefficients: Array, conditions: Array) -> Array:
        return self._terms(conditions) @ coefficients

    def expect(self, quantity: Quantity, conditions: Array, value: Array, in_baseline: Mask) -> Array:
        """The coefficients of the maker's curve, smoothed; or without one, of the curve learned from the baseline."""
        usual = np.array(_USUAL_PUMP[quantity] if self.machine.pumping else np.zeros(7))
        low, high = np.quantile(conditions, [0.02, 0.98], axis=0)
        flows = np.linspace(min(low[0], -0.15), max(high[0], 0.15), 15)
        grid = np.reshape(np.meshgrid(flows, np.linspace(low[1], high[1], 3)), (2, -1)).T
        maker = self._maker(quantity, grid)
        known = maker > 0
        doubt = self._doubt(quantity)
        if known.sum() >= len(flows):
            rest = np.log(maker[known]) - self.expected(usual, grid[known])
            coefficients = usual + doubt * ridge(self._terms(grid[known]) * doubt, rest - rest.mean(), 0.002)
        else:
            rest = (value - self.expected(usual, conditions))[in_baseline]
            coefficients = usual + doubt * _learn(self._terms(conditions[in_baseline]) * doubt, rest - np.median(rest))
        coefficients[0] += np.median(value - self.expected(coefficients, conditions))
        return np.asarray(coefficients)

    def _maker(self, quantity: Quantity, conditions: Array) -> Array:
        flow_m3_s, second = self.reference_flow_m3_s * np.exp(conditions[:, 0]), np.exp(conditions[:, 1])
        curve, chart = self.machine.asset.pump_curve, self.machine.asset.hill_chart
        if self.machine.pumping and curve:
            return curve.head_m(flow_m3_s) if quantity == "head" else curve.efficiency(flow_m3_s * second, second)
        if not self.machine.pumping and chart:
            return chart.efficiency(flow_m3_s, self.reference_head_m * second)
        return np.full(len(conditions), np.nan)


def _learn(columns: Array, value: Array) -> Array:
    """A fit that spikes do not pull, and that stays near the usual shape where the baseline's flows are narrow."""
    from sklearn.linear_model import Ridge

    weight = np.ones(len(value))
    for _ in range(4):
        model = Ridge(alpha=len(value) * 0.02**2, fit_intercept=False).fit(columns, value, sample_weight=weight)
        weight = 1 / (1 + ((value - model.predict(columns)) / 0.02) ** 2)
    return np.asarray(model.coef_)


def like_baseline(conditions: Array, in_baseline: Mask) -> Mask:
    """The conditions of which a learned baseline can speak."""
    from sklearn.neighbors import KDTree

    seen = conditions[in_baseline]
    distance, _ = KDTree(seen).query(conditions, k=min(_LEAST_NEIGHBOURS, len(seen)))
    return np.asarray(in_baseline | (distance[:, -1] <= _LIKE_CONDITIONS))

"""A pump's flow, read backwards off its curve."""

from collections.abc import Sequence

import numpy as np

from headrace.hydraulics import Array, Values
from headrace.hydraulics.pump_curve import PumpCurve

_READING_ERROR = 0.02  # of the head or power at the best point
_WIDEST_SPAN = 0.25  # of the flow at the best point
_SHARING_STEPS = 24


class InverseCurve:
    """Flow from a quantity that varies with it, where the curve is steep and has one answer.

    A value is refused if the flows that give it, to 2% of the usual one, lie over a quarter of the usual flow apart.

    >>> flows = np.linspace(0, 1.5, 151)
    >>> inverse = InverseCurve(flows, 40 - 10 * flows**2, 1.0, 30.0)
    >>> inverse.flow_m3_s(np.array([30.0, 39.9])).round(3).tolist()
    [1.0, nan]
    """

    def __init__(self, flows_m3_s: Array, values: Array, usual_flow_m3_s: float, usual_value: float) -> None:
        alike = np.abs(values[:, None] - values) <= _READING_ERROR * usual_value
        spans_m3_s = np.where(alike, flows_m3_s, 0).max(axis=1) - np.where(alike, flows_m3_s, np.inf).min(axis=1)
        clear = np.isfinite(spans_m3_s) & (spans_m3_s <= _WIDEST_SPAN * usual_flow_m3_s)
        self.has_answers = bool(clear.any())
        order = np.argsort(values)
        self._values = np.nan_to_num(values[order], nan=np.inf)
        self._flows_m3_s = np.where(clear, flows_m3_s, np.nan)[order]
        self._errors = (spans_m3_s / 2 / _READING_ERROR / np.maximum(flows_m3_s, 1e-9))[order]

    def flow_m3_s(self, value: Values) -> Array:
        return np.asarray(np.interp(value, self._values, self._flows_m3_s, left=np.nan, right=np.nan))

    def sensitivity(self, value: Values) -> Array:
        """The flow's relative error for each unit of relative error in the curve or the reading."""
        return np.asarray(np.interp(value, self._values, self._errors))


def flows_at_common_head(curves: Sequence[PumpCurve], speed_ratios: Array, total_m3_s: Array) -> Array:
    """What pumps in parallel each deliver when their flows come nearest to a total.

    Speeds and the result have a row per pump; a speed of 0 is a pump at rest.
    """
    branches = []
    for curve in curves:
        heads_m = curve.head_m(curve.flows_m3_s)[::-1]
        branches.append((np.maximum.accumulate(heads_m), curve.flows_m3_s[::-1]))  # past a hump, the larger flow

    def flows_m3_s(head_m: Array) -> Array:
        pairs = zip(branches, speed_ratios, strict=True)
        return np.array([np.interp(head_m / speed**2, *branch, right=0.0) * speed for branch, speed in pairs])

    high_m = np.max([heads_m[-1] * speed**2 for (heads_m, _), speed in zip(branches, speed_ratios, strict=True)], 0)
    low_m = 1e-6 * high_m
    for _ in range(_SHARING_STEPS):
        middle_m = (low_m + high_m) / 2
        enough = flows_m3_s(middle_m).sum(axis=0) >= total_m3_s
        low_m, high_m = np.where(enough, middle_m, low_m), np.where(enough, high_m, middle_m)
    return flows_m3_s(low_m)

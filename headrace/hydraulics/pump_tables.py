"""From the few or scattered points that a maker gives, to a table that a curve can be drawn through."""

from typing import NamedTuple

import numpy as np

from headrace.hydraulics import Array
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3
from headrace.hydraulics.similarity import stepped_up_efficiency

_FITTED_POINTS = 101
_PARABOLA_REACH = 1.2  # of the last flow
_SHUT_OFF_NQ, _SHUT_OFF_HEAD_RATIO = (40, 147, 261), (4 / 3, 1.97, 2.75)


class PumpTable(NamedTuple):
    """Columns in the order that `PumpCurve` takes them. NaN is an empty cell."""

    flow_m3_s: Array
    head_m: Array
    efficiency: Array
    npsh_required_m: Array
    shaft_power_kw: Array

    @property
    def row_efficiency(self) -> Array:
        """As given, or else from the row's power."""
        by_power = hydraulic_power_kw(self.flow_m3_s, self.head_m, CURVE_DENSITY_KG_M3) / self.shaft_power_kw
        return np.where(np.isnan(self.efficiency), by_power, self.efficiency)


def tidied(table: PumpTable) -> PumpTable:
    """In order of flow, with the mean of the rows that share one."""
    flow_m3_s, row = np.unique(table.flow_m3_s, return_inverse=True)
    means = (np.bincount(row, np.nan_to_num(column)) / np.bincount(row, np.isfinite(column)) for column in table[1:])
    return PumpTable(flow_m3_s, *means)


def scaled(table: PumpTable, diameter_ratio: float) -> PumpTable:
    """That of a similar pump of another size, at the same speed."""
    efficiency = table.row_efficiency
    best = np.fmax.reduce(efficiency)
    gain = stepped_up_efficiency(best, diameter_ratio) / best
    return PumpTable(
        table.flow_m3_s * diameter_ratio**3,
        table.head_m * diameter_ratio**2,
        table.efficiency * gain,
        table.npsh_required_m * diameter_ratio**2,
        table.shaft_power_kw * diameter_ratio**5 / gain,
    )


def around_duty_point(table: PumpTable, nq: float) -> PumpTable:
    """A typical head curve through a table of one row, which keeps its other cells."""
    shut_off = np.interp(nq, _SHUT_OFF_NQ, _SHUT_OFF_HEAD_RATIO)
    last = min(np.sqrt((shut_off - 0.3) / (shut_off - 1)), 1.5)
    ratio = np.union1d(np.linspace(0, last, 20), 1.0)
    head_m = table.head_m * (shut_off - (shut_off - 1) * ratio**2)
    return PumpTable(table.flow_m3_s * ratio, head_m, *(np.where(ratio == 1, cell, np.nan) for cell in table[2:]))


def with_typical_efficiency(table: PumpTable) -> PumpTable:
    """A parabola of efficiency that peaks at the only row that gives one."""
    row = int(np.argmax(table.row_efficiency > 0))
    ratio = table.flow_m3_s / table.flow_m3_s[row]
    efficiency = np.where(ratio < 2, table.row_efficiency[row] * ratio * (2 - ratio), np.nan)
    return table._replace(efficiency=efficiency, shaft_power_kw=np.full_like(ratio, np.nan))


def fitted(table: PumpTable, *, parabola: bool) -> PumpTable:
    """Least squares through scattered test points.

    Each column is a full quadratic within its flows. As a `parabola`, head and NPSH are a + bQ² instead, and reach
    from shut-off to a little past the table.
    """
    flows_m3_s = np.union1d(np.linspace(0, table.flow_m3_s[-1] * _PARABOLA_REACH, _FITTED_POINTS), table.flow_m3_s)

    def fit(column: Array, *, even: bool) -> Array:
        given = np.isfinite(column)
        degrees = [0, 2] if even else [0, 1, 2]
        if given.sum() < len(degrees):
            return np.full_like(flows_m3_s, np.nan)
        known_m3_s = table.flow_m3_s[given]
        values = np.polynomial.Polynomial(np.polynomial.polynomial.polyfit(known_m3_s, column[given], degrees))
        within = even | ((flows_m3_s >= known_m3_s[0]) & (flows_m3_s <= known_m3_s[-1]))
        return np.where(within, np.maximum(values(flows_m3_s), 0.0), np.nan)

    head_m = fit(table.head_m, even=parabola)
    columns = (head_m, fit(table.row_efficiency, even=False), fit(table.npsh_required_m, even=parabola))
    return PumpTable(*(column[head_m > 0] for column in (flows_m3_s, *columns, np.full_like(flows_m3_s, np.nan))))

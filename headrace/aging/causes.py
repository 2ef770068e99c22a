"""Which kind of wear moves the curves as they have moved.

Each cause changes one term of the loss model, and so has a signature over the flows seen. A signature is only
approximate for any real machine, so each carries its own doubt, and competes with "a mix of several".
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from headrace.aging.change import Change
from headrace.aging.results import Cause
from headrace.hydraulics import Array

_LEAST_FLOW_SPREAD = 0.035  # below this the machine has one operating point, where a mix can mimic any cause
_CONVINCING = 0.65
_MIX_PRIOR = 0.15  # against 1 for each cause
_STRAY = 0.05  # how far a curve that should stay may move, over the size of the change
_LEAST_SCATTER = 1e-4  # a coarse gauge may read the same every day
_TO_POWER = np.kron([[1, 0], [1, -1]], np.eye(3))  # from head and efficiency at three flows to head and power, and back


@dataclass(frozen=True)
class Signature:
    chances: dict[Cause, float]  # of each kind of wear, if it is wear
    flow_spread: float  # between the low and high flows seen, as a fraction
    meter_drift: float  # the error of the flow meter that would explain it best; negative reads low
    meter_log_odds: float  # of that, against wear
    head: float  # the changes of the logs, at the reference flow and the usual speed
    power: float | None
    as_wear: Change  # drawn towards each kind of wear, by its chance

    @property
    def cause(self) -> Cause:
        best = max(self.chances, key=self.chances.__getitem__)
        clear = self.chances[best] >= _CONVINCING and self.flow_spread >= _LEAST_FLOW_SPREAD
        return best if clear else "undetermined"

    @property
    def only_head_moved(self) -> bool:
        return self.power is None or abs(self.power) < 0.35 * abs(self.head)


class _Match(NamedTuple):
    log_likelihood: float
    amount: float  # that fits best
    error: Array  # of what was found, if this is the cause


def log_density(deviation: Array, covariance: Array) -> float:
    """Of a normal distribution, but for a constant."""
    return float(-(deviation @ np.linalg.solve(covariance, deviation) + np.linalg.slogdet(covariance)[1]) / 2)


def read_signature(change: Change) -> Signature:
    late = change.samples[change.course(change.samples["day"].to_numpy()) > 0.3]
    late = late if len(late) else change.samples
    low, high = np.quantile(late["log_flow"], [0.05, 0.95])
    flows = np.linspace(min(low, 0), max(high, 0), 3)  # as far as the reference flow, where the loss is stated
    conditions = change.shape.usual_conditions(flows)
    found, covariance = _observed(change, conditions)
    size = float(np.sqrt(np.mean(found**2)))
    signatures = _pump_signatures if change.shape.machine.pumping else _turbine_signatures

    def match(signature: Array, leeway: float, tilt: float) -> _Match:
        norm = float(np.sqrt(np.mean(signature**2))) or 1.0
        unit = signature / norm
        spans = [
            np.column_stack([leeway * part, tilt * (flows - flows[1]) * part, np.full(3, _STRAY), 0.01 * np.eye(3)])
            for part in unit.reshape(-1, 3)
        ]
        doubt = covariance + size**2 * block_diag(*(span @ span.T for span in spans))
        weights = np.linalg.solve(doubt, unit)
        amount = float(weights @ found / (weights @ unit))
        doubt += 9 * size**2 * np.outer(unit, unit)
        return _Match(log_density(found, doubt), amount / norm, covariance @ np.linalg.solve(doubt, found))

    fits = {cause: match(*signature) for cause, signature in signatures(change, conditions).items()}
    # A drift moves the point along the curves, so their slopes count halfway there.
    halfway = change.shape.usual_conditions(flows - np.clip(fits["flow_meter"].amount, -0.3, 0.3) / 2)
    meter = match(*signatures(change, halfway)["flow_meter"])
    del fits["flow_meter"]
    scores: dict[Cause, float] = {
        cause: fit.log_likelihood if fit.amount > 0 else -np.inf for cause, fit in fits.items()
    }
    smooth = np.column_stack([np.ones(3), 2 * (flows - flows[1]), 0.05 * np.eye(3)])
    any_change = 2 * size**2 * np.kron(np.eye(len(found) // 3), smooth @ smooth.T)
    mix = log_density(found, covariance + any_change) + np.log(_MIX_PRIOR)
    as_wear = float(logsumexp([*scores.values(), mix]))
    error = np.exp(np.array(list(scores.values())) - as_wear) @ [fit.error for fit in fits.values()]
    scores["undetermined"] = np.logaddexp(scores.get("undetermined", -np.inf), mix)

    head, efficiency = (
        float(change.curves[name].change_rows(change.reference)[0] @ change.curves[name].trend.mean)
        if name in change.curves
        else 0.0
        for name in ("head", "efficiency")
    )
    return Signature(
        dict(zip(scores, softmax(list(scores.values())).tolist(), strict=True)),
        float(high - low),
        float(np.expm1(np.clip(meter.amount, -0.5, 0.5))),
        meter.log_likelihood - as_wear,
        head,
        head - efficiency if len(change.curves) == 2 else None,
        _without(change, conditions, error),
    )


def _observed(change: Change, conditions: Array) -> tuple[Array, Array]:
    """A pump's changes of head and then of power, or a turbine's of efficiency; and their covariance."""
    found, covariances = [], []
    for curve in reversed(change.curves.values()):
        rows = curve.change_rows(conditions)
        found.append(rows @ curve.trend.mean)
        covariances.append(rows @ curve.trend.covariance @ rows.T)
    if len(found) == 1:
        return found[0], covariances[0]
    # Efficiency is computed from head, so the two err together: as much as they do from day to day.
    daily = np.cov([curve.trend.residual for curve in change.curves.values()]) + _LEAST_SCATTER**2 * np.eye(2)
    correlation = daily / np.sqrt(np.outer(daily.diagonal(), daily.diagonal()))
    spread = _TO_POWER @ block_diag(*map(_root, covariances))
    return _TO_POWER @ np.concatenate(found), spread @ np.kron(correlation, np.eye(3)) @ spread.T


def _root(covariance: Array) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.abs(variances)) @ axes.T)


def _without(change: Change, conditions: Array, error: Array) -> Change:
    """`error` is ordered as `_observed` orders it."""
    errors = (_TO_POWER @ error).reshape(2, 3)[::-1] if len(change.curves) == 2 else [error]
    pairs = zip(change.curves.items(), errors, strict=True)
    return replace(change, curves={name: curve.shifted(conditions, -by) for (name, curve), by in pairs})


def _pump_signatures(change: Change, conditions: Array) -> dict[Cause, tuple[Array, float, float]]:
    """Each with the leeway of its size in either curve, and of its tilt."""
    flow, zero = np.exp(conditions[:, 0]), np.zeros(3)
    head_curve, efficiency_curve = change.curves["head"], change.curves.get("efficiency")
    head = np.exp(head_curve.baseline(conditions) - head_curve.baseline(change.reference))
    head_slope = np.minimum(head_curve.slope(conditions), -0.02)
    power_slope = 1 + head_slope - efficiency_curve.slope(conditions) if efficiency_curve else zero
    leak = np.sqrt(head) / flow
    count = 6 if efficiency_curve else 3
    signatures: dict[Cause, tuple[Array, Array, float, float]] = {
        "leakage": (head_slope * leak, power_slope * leak, 0.3, 0.7),
        "roughness": (-(flow**2) / head, zero, 0.3, 0.7),
        "impeller_wear": (head_slope / 4 - 1, np.full(3, -0.95), 0.25, 0.8),
        "mechanical_drag": (zero, flow ** -power_slope[1], 0.3, 2.0),
        "flow_meter": (-head_slope, -power_slope, 0.12, 0.4),
    }
    return {
        cause: (np.append(h, p)[:count], leeway, tilt)
        for cause, (h, p, leeway, tilt) in signatures.items()
        if efficiency_curve or h.any()
    }


def _turbine_signatures(change: Change, conditions: Array) -> dict[Cause, tuple[Array, float, float]]:
    """Leakage and drag both cost a fixed amount, so a turbine's meters never tell those two apart."""
    flow = np.exp(conditions[:, 0])
    return {
        "leakage": (-1 / flow, 0.3, 0.4),
        "mechanical_drag": (-1 / flow, 0.3, 0.4),
        "roughness": (-(flow**2), 0.3, 0.5),
        "undetermined": (-np.ones(3), 0.3, 1.0),  # a worn runner, a mix, or the power meter
        "flow_meter": (-1 - change.chief.slope(conditions), 0.12, 0.3),
    }

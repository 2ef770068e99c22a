"""Taking out what instruments add: spikes, bad days, and the noise of the flow meter."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from headrace.aging.days import Days
from headrace.hydraulics import Array, Mask, Values

_SD_PER_MAD = 1.4826
_LEAST_NOISE = 0.001  # below this, the model's own misfit is what counts
_SPIKE_SDS = 4.0
_BAD_DAY_SDS = 6.0
_NEIGHBOURS = 25
_NEIGHBOUR_DAYS = 7


def robust_sd(deviation: Array) -> float:
    return float(_SD_PER_MAD * np.median(np.abs(deviation)))


def ridge(columns: Array, value: Array, noise: float) -> Array:
    """Coefficients that are standard normals beforehand."""
    return np.linalg.solve(columns.T @ columns + noise**2 * np.eye(columns.shape[1]), columns.T @ value)


def _local_median(value: Array, count: int) -> Array:
    return np.asarray(median_filter(value, min(count, len(value)), mode="mirror"))


def _local_mean(value: Array, count: int) -> Array:
    return np.asarray(uniform_filter1d(value, count, axis=0, mode="mirror"))


def screen(day: Days, value: Array, columns: Array, scatter: Values = 1.0) -> tuple[Mask, float]:
    """The rows that agree with their neighbours in time, once conditions are allowed for; and their noise.

    Neighbours are judged by their median, so a lasting step is kept, and a fault of up to three days is not.
    `scatter` is each row's noise over the usual.
    """
    residual, keep, noise = value, np.ones(len(value), dtype=bool), _LEAST_NOISE
    for last in (False, False, False, True):
        deviation = (residual - _local_median(residual, _NEIGHBOURS)) / scatter
        noise = max(robust_sd(deviation), _LEAST_NOISE)
        keep = np.abs(deviation) <= _SPIKE_SDS * noise
        if not last:
            quick = [part[keep] - _local_mean(part[keep], _NEIGHBOURS) for part in (columns, value)]
            residual = value - columns @ ridge(quick[0], quick[1], noise)
    _, index, counts = np.unique(day[keep], return_inverse=True, return_counts=True)
    means = np.bincount(index, residual[keep]) / counts
    jumps = max(robust_sd(np.diff(means)) if len(means) > 1 else 0, _LEAST_NOISE)
    limit = _BAD_DAY_SDS * np.maximum(jumps / np.sqrt(2), noise / np.sqrt(counts))
    keep[keep] = (np.abs(means - _local_median(means, _NEIGHBOUR_DAYS)) <= limit)[index]
    return keep, noise


def without_spikes(value: Array) -> Array:
    """A slow signal such as a level, with its gaps and spikes filled from its neighbours; zero if it is never known."""
    known = np.flatnonzero(np.isfinite(value))
    if not len(known):
        return np.zeros_like(value)
    value = np.interp(np.arange(len(value)), known, value[known])
    usual = _local_median(value, 7)
    return np.where(np.abs(value - usual) > _SPIKE_SDS * robust_sd(np.diff(value, prepend=value[0])), usual, value)


def _unexplained(value: Array, columns: Array) -> Array:
    """What a linear fit and a slow drift leave over."""
    value, columns = (part - _local_mean(part, 4 * _NEIGHBOURS) for part in (value, columns))
    keep = np.ones(len(value), dtype=bool)
    for _ in range(2):
        residual = value - columns @ ridge(columns[keep], value[keep], 1e-5)
        keep = np.abs(residual) <= 3 * residual.std()
    return residual - _local_mean(residual, 4 * _NEIGHBOURS)


def true_flow(log_flow: Array, causes: Array, effects: Array) -> Array:
    """The log of flow with its meter's noise shrunk away (regression calibration).

    Fitted against a noisy flow, a curve comes out too flat, and a move along it then looks like wear. So flow is
    predicted from its `causes` (speed, lift) and its neighbours in time. Of the rest, the part that does not show in
    its `effects` (head, power) either is noise. The effects set only that share, since their noise must stay out.
    """
    both = np.column_stack([log_flow, causes])
    neighbours = [(_local_mean(both, count) * count - both) / (count - 1) for count in (3, 9)]
    predictors = np.column_stack([causes, *neighbours])
    rest = _unexplained(log_flow, predictors)
    with_effects = np.column_stack([predictors, effects, effects**2, _local_mean(effects, 9)])
    noise_sd = min(float(_unexplained(log_flow, with_effects).std()), float(rest.std()))
    noise = rest * (noise_sd / max(float(rest.std()), 1e-9)) ** 2
    return np.asarray(log_flow - np.clip(noise, -_SPIKE_SDS * noise_sd, _SPIKE_SDS * noise_sd))

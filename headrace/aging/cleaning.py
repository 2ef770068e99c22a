"""Taking out what instruments add: spikes and bad days."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from headrace.aging.days import Days
from headrace.hydraulics import Array, Mask, Values

_LEAST_GROUP_ROWS = 30
_SD_PER_MAD = 1.4826
_LEAST_NOISE = 0.001  # below this, the model's own misfit is what counts
_SPIKE_SDS = 4.0
_BAD_DAY_SDS = 6.0
_STIFF_FIT_ROWS = 5  # as many rows as the whole record counts for
_NEIGHBOURS = 25
_NEIGHBOUR_DAYS = 7


def robust_sd(deviation: Array) -> float:
    return float(_SD_PER_MAD * np.median(np.abs(deviation)))


def ridge(columns: Array, value: Array, noise: float) -> Array:
    """Coefficients that are standard normals beforehand."""
    return np.asarray(np.linalg.solve(columns.T @ columns + noise**2 * np.eye(columns.shape[1]), columns.T @ value))


def _local_median(value: Array, count: int) -> Array:
    return np.asarray(median_filter(value, min(count, len(value)), mode="mirror"))


def local_mean(value: Array, count: int) -> Array:
    return np.asarray(uniform_filter1d(value, count, axis=0, mode="mirror"))


def by_duty(running_count: Array, *, with_rare: bool) -> list[Mask]:
    """The rows of each count of running machines: flow lies far apart in these, and answers its causes differently.

    The rows of a rare count are left out, or go with the nearest common one.
    """
    count = np.nan_to_num(running_count).round()
    counts, sizes = np.unique(count, return_counts=True)
    common = counts[sizes >= _LEAST_GROUP_ROWS]
    if not with_rare:
        return [count == one for one in common]
    nearest = np.abs(count[:, None] - common).argmin(axis=1) if len(common) else np.zeros(len(count))
    return [nearest == one for one in np.unique(nearest)]


def screen(day: Days, running_count: Array, value: Array, columns: Array, scatter: Values = 1.0) -> tuple[Mask, Array]:
    """The rows that agree with their neighbours in time, once conditions are allowed for; and each row's noise.

    Neighbours are judged by their median, so a lasting step is kept, and a fault of up to three days is not.
    `scatter` is each row's noise over the usual.
    """
    scatter = np.broadcast_to(scatter, value.shape)
    keep, noise = np.zeros(len(value), dtype=bool), np.ones(len(value))
    for rows in by_duty(running_count, with_rare=True):
        keep[rows], noise[rows] = _screen(day[rows], value[rows], columns[rows], scatter[rows])
    return keep, noise * scatter


def _screen(day: Days, value: Array, columns: Array, scatter: Array) -> tuple[Mask, float]:
    def judge(residual: Array, among: Mask, sds: float) -> tuple[Mask, float]:
        deviation = (residual - _local_median(residual, _NEIGHBOURS)) / scatter
        noise = max(robust_sd(deviation), _LEAST_NOISE)
        return among & (np.abs(deviation) <= sds * noise), noise

    def refit(keep: Mask, noise: float) -> Array:
        quick_columns, quick_value = (part[keep] - local_mean(part[keep], _NEIGHBOURS) for part in (columns, value))
        return np.asarray(value - columns @ ridge(quick_columns, quick_value, noise))

    # Over a narrow duty, a free fit follows the flow meter's noise and so hides its spikes. A stiff one goes first.
    stiff, everywhere = value, np.ones(len(value), dtype=bool)
    for _ in range(2):
        keep, noise = judge(stiff, everywhere, _SPIKE_SDS)
        stiff = refit(keep, noise * np.sqrt(len(value) / _STIFF_FIT_ROWS))
    plausible, noise = judge(stiff, everywhere, _SPIKE_SDS + 1)
    residual = refit(plausible, noise)
    keep, noise = judge(residual, plausible, _SPIKE_SDS)

    for one in (stiff, residual):
        keep[keep] = _on_sound_days(day[keep], one[keep], noise)
    return keep, noise


def _on_sound_days(day: Days, residual: Array, noise: float) -> Mask:
    _, index, counts = np.unique(day, return_inverse=True, return_counts=True)
    means = np.bincount(index, residual) / counts
    jumps = max(robust_sd(np.diff(means)) if len(means) > 1 else 0, _LEAST_NOISE)
    limit = _BAD_DAY_SDS * np.maximum(jumps / np.sqrt(2), noise / np.sqrt(counts))
    return np.asarray((np.abs(means - _local_median(means, _NEIGHBOUR_DAYS)) <= limit)[index])


def without_spikes(value: Array) -> Array:
    """A slow signal such as a level, with its gaps and spikes filled from its neighbours; zero if it is never known."""
    known = np.flatnonzero(np.isfinite(value))
    if not len(known):
        return np.zeros_like(value)
    value = np.interp(np.arange(len(value)), known, value[known])
    usual = _local_median(value, 7)
    return np.where(np.abs(value - usual) > _SPIKE_SDS * robust_sd(np.diff(value, prepend=value[0])), usual, value)

"""Flow and head with their instruments' noise shrunk away (regression calibration).

Fitted against a noisy flow, a curve comes out too flat, and a move along it then looks like wear. Where the duty is
narrow this error outweighs all others. So flow is predicted from its causes, such as speed and lift. What is left is
split by time scale, from single rows to weeks, and of each scale only that share is kept which also shows in the
effects of flow, such as head and power. The effects set nothing but that share, since their own noise must stay out.
"""

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from headrace.aging.cleaning import by_duty, local_mean, ridge, robust_sd, without_spikes
from headrace.aging.days import DAYS_PER_YEAR, Days
from headrace.aging.samples import Machine
from headrace.hydraulics import Array, Mask

# A fit gives these parts of the conditions slopes of their own, to keep them from bending the curves.
DOUBTED = ["doubted_flow", "head_swing", "head_swing_squared", "quick_head"]
_LONGEST_WANDER_DAYS = 60
_ROWS_PER_TERM = 30
_MOST_NOISE_SDS = 4.0
_CLEAR_AGREEMENT = 0.3
_JUMP_SDS, _MOST_JUMPS = 4.5, 8


def without_noise(machine: Machine, samples: pd.DataFrame) -> pd.DataFrame:
    """The samples with their conditions as they most likely were, and with the `DOUBTED` parts of those."""
    day, count = samples["day"].to_numpy(), samples["typical_running_count"].to_numpy()
    flow, second = samples[["log_flow", "second"]].to_numpy().T
    head, efficiency = np.log(samples[["head", "efficiency"]].to_numpy()).T
    if machine.pumping:
        upper_m, lower_m = (without_spikes(samples[level].to_numpy()) for level in ("upper_level_m", "lower_level_m"))
        lift = (upper_m - lower_m - np.mean(upper_m - lower_m)) / np.median(samples["head_m"]) / np.exp(2 * second)
        effects = [one for one in (-head, flow + head - efficiency) if np.isfinite(one).all()]
        noise, doubted = noise_in(day, count, flow, [second, lift * machine.sees_past_main], effects)
        return samples.assign(log_flow=flow - noise, doubted_flow=doubted)
    # A turbine's efficiency may vary sharply with flow, and that must not pass for noise.
    noise, doubted = noise_in(day, count, flow, [np.zeros(len(day))], [_smooth_function(flow + efficiency, flow, 0.05)])
    return samples.assign(log_flow=flow - noise, doubted_flow=doubted, **_head_by_pace(day, flow - noise, second))


def _head_by_pace(day: Days, log_flow: Array, log_head: Array) -> dict[str, Array]:
    """Only the slow part of a turbine's head is its condition: the quicker parts hold its gauge's noise.

    The part that follows the unit's own flow is the penstock's friction, and the curve over flow takes that in.
    """
    day_rows = max(len(day) // len(np.unique(day)), 3) | 1
    friction = np.column_stack([log_flow, log_flow**2])
    table = np.column_stack([friction, friction * np.linspace(-1, 1, len(day))[:, None], log_head])
    quick = table - local_mean(table, 3 * day_rows)
    rest = log_head - table[:, :-1] @ ridge(quick[:, :-1], quick[:, -1], 1e-2)
    daily, slow = local_mean(rest, day_rows), _smooth_function((day - day[0]) / DAYS_PER_YEAR, rest, 0.12)
    swing = daily - slow
    return {"second": slow, "head_swing": 0.3 * swing, "head_swing_squared": 3 * swing**2, "quick_head": rest - daily}


def _smooth_function(of: Array, value: Array, width: float) -> Array:
    bumps = 0.3 * np.exp(-(((of[:, None] - np.arange(of.min(), of.max() + width, width)) / width) ** 2) / 2)
    return value - _left_over(np.column_stack([np.ones(len(of)), of, bumps]), value)


def noise_in(day: Days, running_count: Array, value: Array, causes: list[Array], effects: list[Array]) -> Array:
    """Two rows: the noise, and how far what is left may be out of scale. The first effect rises with the value."""
    found, table = np.zeros((2, len(value))), np.column_stack([value, *effects])
    for rows in by_duty(running_count, with_rare=False):
        found[:, rows] = _noise(day[rows], table[rows], np.column_stack(causes)[rows])
    return found


def _left_over(columns: Array, value: Array) -> Array:
    return np.asarray(value - columns @ ridge(columns, value, 1e-4))


def _jumps(value: Array, rows: int) -> list[Mask]:
    """The rows after each sudden change, which smoothing would spread out."""
    jumps: list[Mask] = []
    while len(jumps) < _MOST_JUMPS:
        sums = np.append(0, np.cumsum(value))
        contrast = (sums[2 * rows :] - 2 * sums[rows:-rows] + sums[: -2 * rows]) / rows
        contrast -= np.median(contrast)
        at = int(np.argmax(np.abs(contrast)))
        if abs(contrast[at]) < max(_JUMP_SDS * robust_sd(contrast), 1e-3):
            break
        jumps.append(np.arange(len(value)) >= at + rows)
        value = value - contrast[at] * jumps[-1]
    return jumps


def _noise(day: Days, value_and_effects: Array, causes: Array) -> Array:
    count, span_days = len(day), max(int(np.ptp(day)), 1)
    slow_rows = int(np.clip(count * _LONGEST_WANDER_DAYS / span_days, 9, count)) | 1
    age = 2 * (day - day[0]) / span_days - 1
    causes = (causes - causes.mean(axis=0))[:, np.ptp(causes, axis=0) > 0]

    def unexplained(columns: Array) -> Array:
        quick, target = (part - local_mean(part, slow_rows) for part in (columns, value_and_effects))
        return np.asarray(value_and_effects - columns @ ridge(quick, target, 1e-4))

    # Wear and fouling change how flow answers its causes, so that answer may bend, and change with time.
    caused = (value_and_effects - unexplained(causes))[:, :1]
    terms = np.hstack([causes, caused**2, caused**2 * caused])
    in_time = legvander(age, min(count // (_ROWS_PER_TERM * terms.shape[1]), 3))
    rest = unexplained((terms[:, :, None] * in_time[:, None, :]).reshape(count, -1))
    smooth = legvander(age, min(2 + span_days // 120, count // 10, 8))
    rest = _left_over(np.column_stack([smooth, *_jumps(rest[:, 0], max(slow_rows // 10, 5))]), rest)

    noise, doubted = np.zeros((2, count))
    for rows in np.geomspace(1, slow_rows, 1 + int(np.ceil(np.log(slow_rows) / np.log(5))))[1:]:
        slower = local_mean(rest, round(rows) | 1)
        value, effects = (rest - slower)[:, 0], (rest - slower)[:, 1:]
        size = max(value.std(), 1e-9)
        shown = 1 - (_left_over(np.hstack([effects, effects * age[:, None]]), value).std() / size) ** 2
        # A noisy speed shows in the effects too, but the wrong way round.
        agreement = np.mean(value * effects[:, 0]) / size / max(effects[:, 0].std(), 1e-9)
        share = 1 - shown * np.clip(agreement / _CLEAR_AGREEMENT, 0, 1)
        noise_sd = size * np.sqrt(max(share, 0))
        noise += np.clip(value * share, -_MOST_NOISE_SDS * noise_sd, _MOST_NOISE_SDS * noise_sd)
        doubted += value * (1 - share) * share
        rest = slower
    return np.array([noise, doubted])

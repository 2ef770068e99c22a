"""Flow and head with their instruments' noise shrunk away (regression calibration).

Fitted against a noisy flow, a curve comes out too flat, and a move along it then looks like wear. Where the duty is
narrow this error outweighs all others. So flow is predicted from its causes, such as speed and lift. What is left is
split by time scale, from single rows to weeks, and of each scale only that share is kept which also shows in the
effects of flow, such as head and power. The effects set nothing but that share, since their own noise must stay out.
A turbine's head is treated in the same way.
"""

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from headrace.aging.cleaning import by_duty, local_mean, ridge, robust_sd, without_spikes
from headrace.aging.days import Days
from headrace.aging.samples import Machine
from headrace.hydraulics import Array, Mask

_LONGEST_WANDER_DAYS = 60
_ROWS_PER_TERM = 30
_MOST_NOISE_SDS = 4.0
_JUMP_SDS, _MOST_JUMPS = 4.5, 8


def without_noise(machine: Machine, samples: pd.DataFrame) -> pd.DataFrame:
    """The samples with their conditions as they most likely were. What is taken out of `second` is `second_noise`."""
    day, count, flow, second = (
        samples[name].to_numpy() for name in ("day", "typical_running_count", "log_flow", "second")
    )
    head, efficiency = np.log(samples[["head", "efficiency"]].to_numpy()).T
    if not machine.pumping:
        # Efficiency may vary sharply with flow, and that must not pass for noise.
        by_power = _smooth_function(flow + efficiency, flow)
        true_flow = flow - noise_in(day, count, flow, [np.zeros(len(day))], [by_power])
        station = (samples["station_flow_m3_s"] / samples["station_flow_m3_s"].median()).fillna(1).clip(0, 5).to_numpy()
        unexplained = head + efficiency - _smooth_function(true_flow, efficiency)
        noise = noise_in(day, count, second, [true_flow, true_flow**2, station**2], [unexplained])
        return samples.assign(log_flow=true_flow, second=second - noise, second_noise=noise)
    causes = [second]
    if machine.sees_past_main:
        upper_m, lower_m = (without_spikes(samples[level].to_numpy()) for level in ("upper_level_m", "lower_level_m"))
        lift = (upper_m - lower_m - np.mean(upper_m - lower_m)) / np.median(samples["head_m"])
        causes += [lift / np.exp(2 * second)]
    effects = [one for one in (head, flow + head - efficiency) if np.isfinite(one).all()]
    return samples.assign(log_flow=flow - noise_in(day, count, flow, causes, effects))


def _smooth_function(of: Array, value: Array) -> Array:
    bumps = 0.3 * np.exp(-(((of[:, None] - np.arange(of.min(), of.max(), 0.05)) / 0.05) ** 2) / 2)
    return value - _left_over(np.column_stack([np.ones(len(of)), of, bumps]), value)


def noise_in(day: Days, running_count: Array, value: Array, causes: list[Array], effects: list[Array]) -> Array:
    noise, value_and_effects, cause_columns = (
        np.zeros(len(value)),
        np.column_stack([value, *effects]),
        np.column_stack(causes),
    )
    for rows in by_duty(running_count, with_rare=False):
        noise[rows] = _noise(day[rows], value_and_effects[rows], cause_columns[rows])
    return noise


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

    noise = np.zeros(count)
    for rows in np.geomspace(1, slow_rows, 1 + int(np.ceil(np.log(slow_rows) / np.log(5))))[1:]:
        slower = local_mean(rest, round(rows) | 1)
        value, effects = (rest - slower)[:, 0], (rest - slower)[:, 1:]
        noise_sd = _left_over(np.hstack([effects, effects * age[:, None]]), value).std()
        share = (noise_sd / max(value.std(), 1e-9)) ** 2
        noise += np.clip(value * share, -_MOST_NOISE_SDS * noise_sd, _MOST_NOISE_SDS * noise_sd)
        rest = slower
    return noise

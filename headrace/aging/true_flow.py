"""Flow with its meter's noise shrunk away (regression calibration).

Fitted against a noisy flow, a curve comes out too flat, and a move along it then looks like wear. Where the duty is
narrow this error outweighs all others. So flow is predicted from its causes, such as speed and lift. What is left is
split by time scale, from single rows to weeks, and of each scale only that share is kept which also shows in the
effects of flow, such as head and power. The effects set nothing but that share, since their own noise must stay out.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from headrace.aging.cleaning import LEAST_GROUP_ROWS, by_duty, local_mean, ridge
from headrace.aging.days import Days
from headrace.hydraulics import Array

_LONGEST_WANDER_DAYS = 60
_ROWS_PER_TERM = 30
_MOST_NOISE_SDS = 4.0


def true_log_flow(day: Days, running_count: Array, log_flow: Array, causes: Array, effects: Array) -> Array:
    result = log_flow.copy()
    for rows in by_duty(running_count):
        if rows.sum() >= LEAST_GROUP_ROWS:
            result[rows] -= _noise(day[rows], np.column_stack([log_flow, effects])[rows], causes[rows])
    return result


def _left_over(columns: Array, value: Array) -> Array:
    return np.asarray(value - columns @ ridge(columns, value, 1e-4))


def _noise(day: Days, flow_and_effects: Array, causes: Array) -> Array:
    count, span_days = len(day), max(int(np.ptp(day)), 1)
    slow_rows = int(np.clip(count * _LONGEST_WANDER_DAYS / span_days, 9, count)) | 1
    age = 2 * (day - day[0]) / span_days - 1
    causes = (causes - causes.mean(axis=0))[:, np.ptp(causes, axis=0) > 0]

    def unexplained(columns: Array) -> Array:
        quick, target = (part - local_mean(part, slow_rows) for part in (columns, flow_and_effects))
        return np.asarray(flow_and_effects - columns @ ridge(quick, target, 1e-4))

    # Wear and fouling change how flow answers its causes, so that answer may bend, and change with time.
    caused = (flow_and_effects - unexplained(causes))[:, :1]
    terms = np.hstack([causes, caused**2, caused**2 * caused])
    in_time = legvander(age, min(count // (_ROWS_PER_TERM * terms.shape[1]), 3))
    rest = unexplained((terms[:, :, None] * in_time[:, None, :]).reshape(count, -1))
    rest = _left_over(legvander(age, min(2 + span_days // 120, count // 10, 8)), rest)

    noise = np.zeros(count)
    for rows in np.geomspace(1, slow_rows, 1 + int(np.ceil(np.log(slow_rows) / np.log(5))))[1:]:
        slower = local_mean(rest, round(rows) | 1)
        flow, effects = (rest - slower)[:, 0], (rest - slower)[:, 1:]
        noise_sd = _left_over(np.hstack([effects, effects * age[:, None]]), flow).std()
        share = (noise_sd / max(flow.std(), 1e-9)) ** 2
        noise += np.clip(flow * share, -_MOST_NOISE_SDS * noise_sd, _MOST_NOISE_SDS * noise_sd)
        rest = slower
    return noise

"""What a machine's efficiency has lately been at each duty, and how far new samples fall short of that.

Duty is the machine's opening, Q/√H, and its head. A healthy machine's efficiency depends on little else at any speed,
and can change only so fast with them. So a loss that is steeper than that is a loss even where it moved the duty.

Samples are summed into cells of like duty, week by week, and two weeks are kept: long enough to hold a loss up against,
too short to see slow wear. All values are logarithms, in whole `UNIT`s, so that sums do not depend on batching.
"""

from copy import copy
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.hydraulics import Array, Mask
from headrace.readings.series import US_PER_S, Times

Integers = NDArray[np.int64]

UNIT = 1e-4
_WEEK_US = 7 * 86_400 * US_PER_S
_LONGEST_REST_WEEKS = 8
_CELL_OPENING, _CELL_HEAD = 400, 800  # widths, in units
_MOST_CELLS = 48  # a week
_COLUMNS = 8
_WEEK, _KEY, _FAMILY, _COUNT, _OPENING, _HEAD, _EFFICIENCY, _SQUARES = range(_COLUMNS)
_LIKE_DUTY = 0.02  # where duty could change efficiency by no more than this fraction
_LEAST_UNEXPLAINED = 0.015
_DENSE_US = 2 * 60 * US_PER_S
_DENSE_SCATTERS, _SPARSE_SCATTERS = 2.5, 3.0  # standard deviations that a loss must exceed; more where fewer agree
_URGENT_US = 20 * 60 * US_PER_S  # with samples further apart, a new duty can wait for the end of the round
_PRIOR_SCATTER, _PRIOR_SAMPLES = 0.01, 4  # so that the first few samples do not set the scatter
_LEAST_SAMPLES = 3
_WELL_KNOWN_SAMPLES = 9
_LONGEST_ROUND = 1000  # samples
_SHORTS_KEPT, _RUN = 10, 3  # samples


@dataclass(frozen=True)
class Samples:
    time_us: Times
    apart_us: Times  # from the sample before
    family: Integers  # samples of different families are never compared
    point: Integers  # rows of opening, head and efficiency
    slopes: Array  # how fast a healthy efficiency can fall with less opening, with more, and with head
    least_loss: Array
    learnable: Mask


class Baseline(msgspec.Struct, array_like=True):
    """Samples are judged against `cells`, and gather in `fresh`, which joins them at the end of each round."""

    week: int = 0
    cells: bytes = b""
    fresh: bytes = b""
    in_round: int = 0
    novel_in_round: int = 0
    shorts: list[bool] = msgspec.field(default_factory=lambda: [False] * _SHORTS_KEPT)  # of the latest samples
    fallen: bool = False  # then a duty that is not known yet may be no sound one to learn


@dataclass(frozen=True)
class Comparison:
    loss: Array  # NaN where nothing is known of the duty
    threshold: Array


def compare(samples: Samples, baseline: Baseline) -> tuple[Comparison, Baseline]:
    """Learning stops while samples fall short, so that a loss does not become the norm before its weeks are over."""
    now = copy(baseline)
    cells, fresh = _unpack(now.cells), _unpack(now.fresh)
    weeks = samples.time_us // _WEEK_US
    loss, threshold = np.empty((2, len(weeks)))
    start = 0
    while start < len(weeks):
        if weeks[start] != now.week:
            cells = _merge(cells, fresh)
            cells = cells[(cells[:, _WEEK] == now.week) & (weeks[start] - now.week <= _LONGEST_REST_WEEKS)]
            now.week, fresh, now.in_round, now.novel_in_round = int(weeks[start]), fresh[:0], 0, 0
            now.fallen &= bool(len(cells))
        round_size = min(max(int(cells[:, _COUNT].sum()), _LEAST_SAMPLES), _LONGEST_ROUND)
        rows = slice(start, min(start + round_size - now.in_round, int(weeks.searchsorted(now.week, "right"))))
        loss[rows], least, evidence, support = _losses(cells, samples, rows)
        threshold[rows] = least * np.sqrt(1 + _LEAST_SAMPLES / evidence)  # a mean of few samples is itself in doubt
        short = loss[rows] >= least
        in_doubt, fallen = _holds(now, short, sound=(loss[rows] < least) & np.isfinite(least))
        learned = samples.learnable[rows] & ~(short | in_doubt | fallen)
        novel = learned & (samples.apart_us[rows] <= _URGENT_US) & (support < _WELL_KNOWN_SAMPLES)
        novel_so_far = now.novel_in_round + novel.cumsum()
        size = min(int(novel_so_far.searchsorted(_LEAST_SAMPLES)) + 1, len(novel))  # a new duty ends the round early

        fresh = _merge(fresh, _as_cells(samples, start + np.flatnonzero(learned[:size]), now.week))
        now.shorts = (now.shorts + short[:size][-_SHORTS_KEPT:].tolist())[-_SHORTS_KEPT:]
        now.fallen, now.novel_in_round = bool(fallen[size - 1]), int(novel_so_far[size - 1])
        start, now.in_round = start + size, now.in_round + size
        if now.in_round >= round_size or now.novel_in_round >= _LEAST_SAMPLES:
            cells, fresh, now.in_round, now.novel_in_round = _largest(_merge(cells, fresh), now.week), fresh[:0], 0, 0
    now.cells, now.fresh = _pack(cells), _pack(fresh)
    return Comparison(loss, threshold), now


def _losses(cells: Integers, samples: Samples, rows: slice) -> tuple[Array, Array, Array, Array]:
    """Each sample's mean loss against the cells that can speak of it, and the least that counts.

    Then how many samples those cells hold, and how many of these are of like duty.
    """
    count = cells[:, _COUNT].astype(float)
    opening, head, efficiency = cells[:, _OPENING : _EFFICIENCY + 1].T * UNIT / count
    point = samples.point[:, rows, None] * UNIT
    squares = (cells[:, _SQUARES] * UNIT**2 - count * efficiency**2).sum() + _PRIOR_SAMPLES * _PRIOR_SCATTER**2
    scatter = np.sqrt(squares / (count.sum() - len(count) + _PRIOR_SAMPLES))
    noise = np.where(samples.apart_us[rows] <= _DENSE_US, _DENSE_SCATTERS, _SPARSE_SCATTERS) * scatter
    threshold = np.maximum(samples.least_loss[rows], noise)

    down, up, by_head = samples.slopes[:, rows, None]
    moved = point[0] - opening
    allowance = np.where(moved < 0, -down, up) * moved + moved**2 / 2 + by_head * np.abs(point[1] - head)
    loss = efficiency - point[2]
    weight = count * (samples.family[rows, None] == cells[:, _FAMILY])
    alike = allowance <= _LIKE_DUTY
    support = (weight * alike).sum(axis=1)
    weight *= alike | (
        loss >= np.maximum(threshold[:, None], allowance + np.maximum(noise, _LEAST_UNEXPLAINED)[:, None])
    )
    total = weight.sum(axis=1)
    total[total < _LEAST_SAMPLES] = np.nan
    return (weight * loss).sum(axis=1) / total, threshold, total, support


def _holds(baseline: Baseline, short: Mask, sound: Mask) -> tuple[Mask, Mask]:
    """Where two of the latest samples were short, and where none has been found sound since a run of them was."""
    so_far = np.concatenate((baseline.shorts, short)).cumsum()
    latest = so_far[_SHORTS_KEPT:]
    fell = latest - so_far[_SHORTS_KEPT - _RUN : -_RUN] == _RUN
    place = np.arange(1, len(short) + 1)
    last_fell = np.maximum.accumulate(np.where(fell, place, int(baseline.fallen) - 1))
    return latest - so_far[:-_SHORTS_KEPT] >= 2, last_fell >= np.maximum.accumulate(place * sound)


def _as_cells(samples: Samples, rows: Integers, week: int) -> Integers:
    family, (opening, head, efficiency) = samples.family[rows], samples.point[:, rows]
    key = (family << 26) + ((opening // _CELL_OPENING + 4096) << 13) + head // _CELL_HEAD + 4096
    ones = np.ones_like(key)
    return np.array([week * ones, key, family, ones, opening, head, efficiency, efficiency**2]).T


def _merge(cells: Integers, more: Integers) -> Integers:
    if not len(more):
        return cells
    both = np.concatenate((cells, more))
    identity = (both[:, _WEEK] << 44) + both[:, _KEY]
    order = identity.argsort()
    both, identity = both[order], identity[order]
    firsts = np.flatnonzero(np.concatenate(((True,), identity[1:] != identity[:-1])))
    merged = both[firsts]
    merged[:, _COUNT:] = np.add.reduceat(both[:, _COUNT:], firsts)
    return merged


def _largest(cells: Integers, week: int) -> Integers:
    """Without the week's smallest cells, where it has too many: the state is stored at every step."""
    own = np.flatnonzero(cells[:, _WEEK] == week)
    if len(own) <= _MOST_CELLS:
        return cells
    return np.delete(cells, own[cells[own, _COUNT].argsort(kind="stable")[:-_MOST_CELLS]], axis=0)


def _pack(cells: Integers) -> bytes:
    return msgspec.msgpack.encode(cells.ravel().tolist())


def _unpack(packed: bytes) -> Integers:
    return np.array(msgspec.msgpack.decode(packed) if packed else [], dtype=np.int64).reshape(-1, _COLUMNS)

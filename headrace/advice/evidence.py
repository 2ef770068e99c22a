"""A machine's steady, measured hours, and how they stand against a model of it."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace.advice.results import Mode
from headrace.hydraulics import Array, Mask
from headrace.plant.model import Asset

MEMORY = timedelta(days=365)  # of the shape of a learned curve, and of the speeds seen
_RECENT = timedelta(days=30)  # up to a machine's last evidence, for its condition
_LEAST_HOURS_TO_CORRECT = 12
_CREDIBLE_RATIOS = (0.5, 1.5)  # beyond these, an instrument or the curve is wrong
_SPREAD_FOR_HALF_A_TILT = 0.05
_VARIABLE_SPEED_SPREAD = 0.02


class Evidence(NamedTuple):
    recent: Mask
    flow_m3_s: Array
    head_m: Array
    speed_rpm: Array
    shaft_power_kw: Array
    electrical_power_kw: Array
    efficiency: Array


def evidence_of(
    asset: Asset, hours: pd.DataFrame, mode: Mode, logged_overhauls: Mapping[str, Iterable[date]], until: pd.Timestamp
) -> Evidence:
    """From the asset's own hours: the steady, measured points of the last year since its overhaul."""
    overhauls = [pd.Timestamp(day, tz="UTC") for day in (*asset.entry.overhauls, *logged_overhauls.get(asset.name, ()))]
    since = max([until - MEMORY, *(overhaul for overhaul in overhauls if overhaul <= until)])
    time = hours["time"].to_numpy("datetime64[us]")
    rows = (time >= since.to_datetime64()) & (time <= until.to_datetime64())
    rows &= (hours["flow_m3_s"] > 0).to_numpy() & (hours["generating"].eq(True).to_numpy() == (mode == "turbine"))
    recent = time[rows] >= time[rows].max() - np.timedelta64(_RECENT) if rows.any() else rows[:0]
    return Evidence(recent, *(hours[name].to_numpy(float)[rows] for name in Evidence._fields[1:]))


def correction(place: Array, ratio: Array, *, may_rise: bool = True) -> Callable[[Array], Array] | None:
    """Measured over modelled, as a level and a tilt along the curve. It is held beyond the places seen.

    The tilt runs through the medians of the outer thirds, and shrinks to nothing as the places crowd together.
    """
    known = np.isfinite(place) & np.isfinite(ratio)
    if known.sum() < _LEAST_HOURS_TO_CORRECT or not _CREDIBLE_RATIOS[0] < np.median(ratio[known]) < _CREDIBLE_RATIOS[1]:
        return None
    order = np.argsort(place[known])
    place, ratio, third = place[known][order], ratio[known][order], len(order) // 3
    apart = np.median(place[-third:]) - np.median(place[:third])
    rise = np.median(ratio[-third:]) - np.median(ratio[:third])
    tilt = float(rise * apart / (apart**2 + (_SPREAD_FOR_HALF_A_TILT * np.median(place)) ** 2))
    tilt = tilt if may_rise else min(tilt, 0.0)
    ends = np.quantile(place, [0.02, 0.98])
    at_ends = np.median(ratio - tilt * place) + tilt * ends
    return lambda places: np.interp(places, ends, at_ends)


def speed_ratios_seen(ratio: Array) -> tuple[float, float]:
    least, usual, most = np.nanquantile(ratio, [0.01, 0.5, 0.99])
    return (least, most) if most - least > _VARIABLE_SPEED_SPREAD else (usual, usual)

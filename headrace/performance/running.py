"""Whether machines run, whether they run steadily, and which way things move.

A station's assets are judged together. A duty is an array of power, flow and speed, by asset and by instant.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import msgspec
import numpy as np

from headrace.hydraulics import Array, Mask
from headrace.performance.frame import Frame, first_known
from headrace.plant.model import Asset, Station
from headrace.readings.series import NEVER_US, US_PER_S, Times

_STATES = ("unknown", "stopped", "transient", "steady")
_SETTLING_US = 120 * US_PER_S
_LOOK_BACK_US = 30 * US_PER_S  # a row is compared with the one before it, and with one 30 to 60 s earlier
_DENSE_US = 4 * _LOOK_BACK_US
_AVERAGED_US = 1800 * US_PER_S  # rows further apart than this say nothing of each other
_ERA_US = 90 * 86_400 * US_PER_S  # a peak is forgotten in the second era after it, so a wrong one does not last
_SMALL_POWER_KW = 2.0  # on a machine of unknown size, this may be no more than its heaters
_SLOWING = 0.98
_TURNING_FROM_HZ, _OPEN_FROM = 3.0, 0.03


def _of_duty(power: float, flow: float, speed: float) -> Array:
    return np.array([power, flow, speed])[:, None, None]


_DEADBAND = _of_duty(0.03, 0.04, 0.05)  # of the machine's size
_DEADBAND_FLOOR = _of_duty(0.1, 1e-4, 60.0)  # where that is not known
_DENSE_TOLERANCE = _of_duty(0.08, 0.08, 0.025)
_AVERAGED_TOLERANCE = _of_duty(np.inf, 0.25, 0.05)


class AssetMemory(msgspec.Struct, array_like=True):
    duty: Sequence[float] = (np.nan,) * 9  # at the remembered times
    peaks: Sequence[float] = (0.0,) * 6  # of the era before, and of this one
    running: bool = False
    stopped: bool = False
    running_since_us: int = NEVER_US


class RunningMemory(msgspec.Struct):
    time_us: Sequence[int] = (NEVER_US,) * 3
    assets: dict[str, AssetMemory] = {}


@dataclass(frozen=True)
class _Machines:
    """What does not change, with a row per asset."""

    size: Array
    unsized: Mask
    pumps: Mask
    reversible: Mask
    least_flow_m3_s: Array  # that shows a direction


@lru_cache(maxsize=1024)
def _machines(station: Station) -> _Machines:
    assets = station.assets.values()
    size = np.array([asset.size for asset in assets]).T[:, :, None]
    return _Machines(
        size,
        np.isnan(size),
        np.array([[asset.pumps] for asset in assets]),
        np.array([[asset.pumps and asset.generates] for asset in assets]),
        np.array([[_least_flow_m3_s(asset)] for asset in assets]),
    )


def _least_flow_m3_s(asset: Asset) -> float:
    """A meter's offset must not pass for flow on a machine with no curve that has not been seen to run."""
    power_kw, flow_m3_s, _ = asset.size
    if np.isfinite(flow_m3_s):
        return 0.0
    if asset.generates:
        return 0.2
    return 0.002 if np.isnan(power_kw) else power_kw * 3e-5  # the deadband of a pump that lifts 100 m


def judge_running(station: Station, frames: Sequence[Frame], memory: RunningMemory) -> RunningMemory:
    """Sets `state`, and the masks `running`, `stopped`, `started`, `settled` (past its start), `steady`, `generating`,
    and those of `_directions`."""
    machines, time_us, after_gap = _machines(station), frames[0].time_us, frames[0].after_gap
    carried = [memory.assets.get(name) or AssetMemory() for name in station.assets]
    duty = _duty(station, frames)
    times_us = np.concatenate((memory.time_us, time_us))
    duties = np.concatenate((_unpacked([one.duty for one in carried]), duty), axis=2)
    before = duties[:, :, 2:-1]

    size, peaks = _size(machines, duty, before, times_us[2:], _unpacked([one.peaks for one in carried]))
    deadband = np.maximum(size * _DEADBAND, _DEADBAND_FLOOR * machines.unsized)
    masks = _directions(machines, duty, before, deadband, time_us - times_us[2:-1])
    running, stopped = _running_or_stopped(machines, frames, duty, size, deadband, masks)

    began = running & (~_shifted([one.running for one in carried], running) | after_gap)
    since_us = np.maximum.accumulate(np.where(began, time_us, [[one.running_since_us] for one in carried]), axis=1)
    settled = running & (time_us - since_us >= _SETTLING_US)
    earlier = times_us.searchsorted((time_us // _LOOK_BACK_US - 1) * _LOOK_BACK_US) - 1
    moved = _moved(duty, before, time_us - times_us[2:-1]) | _moved(
        duty, duties[:, :, earlier], time_us - times_us[earlier]
    )
    backwards = first_known(duty[0], duty[1]) < 0
    masks |= {
        "running": running,
        "stopped": stopped,
        "started": running & _shifted([one.stopped for one in carried], stopped) & ~after_gap,
        "settled": settled,
        "steady": settled & ~moved,
        "generating": running & (~machines.pumps | (machines.reversible & backwards)),
    }
    states = stopped + 2 * running + masks["steady"]
    for frame, state, *rows in zip(frames, states, *masks.values(), strict=True):
        frame.masks.update(zip(masks, rows, strict=True))
        frame.labels["state"] = (_STATES, state)

    kept = [earlier[-1], times_us.searchsorted(time_us[-1] // _LOOK_BACK_US * _LOOK_BACK_US) - 1, -1]
    last = (running[:, -1].tolist(), stopped[:, -1].tolist(), since_us[:, -1].tolist())
    assets = map(AssetMemory, _packed(duties[:, :, kept]), _packed(peaks), *last)
    return RunningMemory(times_us[kept].tolist(), dict(zip(station.assets, assets, strict=True)))


def _packed(duty: Array) -> list[list[float]]:
    return list(duty.transpose(1, 0, 2).reshape(duty.shape[1], -1).tolist())


def _unpacked(by_asset: list[Sequence[float]]) -> Array:
    return np.array(by_asset).reshape(len(by_asset), 3, -1).transpose(1, 0, 2)


def _shifted(carried: list[bool], rows: Mask) -> Mask:
    return np.column_stack((carried, rows[:, :-1]))


def _duty(station: Station, frames: Sequence[Frame]) -> Array:
    pairs = zip(station.assets.values(), frames, strict=True)
    return np.array(
        [
            [frame["electrical_power_kw"] for frame in frames],
            [frame["flow_m3_s"] for frame in frames],
            [frame["speed_rpm"] if asset.measures_speed else frame.unknown for asset, frame in pairs],
        ]
    )


def _size(machines: _Machines, duty: Array, before: Array, times_us: Times, peaks: Array) -> tuple[Array, Array]:
    """The rated duty, or else the largest seen lately; and the peaks to carry on. The times start a row early."""
    # A peak must last two rows, so that a spike does not become the yardstick. Only its power of two is kept, so
    # that a changed reading seldom changes the state.
    fraction, exponent = np.frexp(np.fmax(np.minimum(np.abs(duty), np.abs(before)), 0.0) * machines.unsized)
    seen = np.ldexp(0.7 * (fraction > 0), exponent)
    former, present = peaks[:, :, :1], peaks[:, :, 1:]
    new_eras = np.flatnonzero(np.diff(times_us // _ERA_US)).tolist()
    for start, end in pairwise(sorted({0, *new_eras, duty.shape[2]})):
        if start in new_eras:
            former, present = present, np.zeros_like(present)
        so_far = np.maximum(np.maximum.accumulate(seen[:, :, start:end], axis=2), present)
        seen[:, :, start:end], present = np.maximum(so_far, former), so_far[:, :, -1:]
    return np.where(machines.unsized, seen, machines.size), np.concatenate((former, present), axis=2)


def _directions(machines: _Machines, duty: Array, before: Array, deadband: Array, apart_us: Times) -> dict[str, Mask]:
    """Each as the machine's own meters count. Within the deadband, a reading has no direction."""
    power_kw, flow_m3_s, speed_rpm = duty
    least_m3_s = np.maximum(deadband[1], machines.least_flow_m3_s)
    return {
        "power_forward": power_kw > deadband[0],
        "power_backward": power_kw < -deadband[0],
        "flow_forward": flow_m3_s > least_m3_s,
        "flow_backward": flow_m3_s < -least_m3_s,
        "turning": np.abs(speed_rpm) > deadband[2],
        "turning_backward": speed_rpm < -deadband[2],
        "slowing": (speed_rpm < _SLOWING * before[2]) & (apart_us < _DENSE_US),
    }


def _running_or_stopped(
    machines: _Machines, frames: Sequence[Frame], duty: Array, size: Array, deadband: Array, masks: dict[str, Mask]
) -> tuple[Mask, Mask]:
    """By the best witness at hand: the running signal, power, a pump's speed or a turbine's flow, a pump's head.

    Also sets the mask `powered`. A witness is above zero for running, and NaN where it cannot tell.
    """

    def signal(name: str) -> Array:
        return np.array([frame.signal(name) for frame in frames])

    power_kw, flow_m3_s, speed_rpm = duty
    by_speed = speed_rpm - 2 * deadband[2]
    by_flow = np.where(machines.reversible, np.abs(flow_m3_s), flow_m3_s) - deadband[1]
    # A turbine's speed sensor often reads synchronous speed at rest, so it comes last.
    by_motion = np.where(
        machines.pumps,
        first_known(first_known(by_speed, signal("drive_frequency") - _TURNING_FROM_HZ), by_flow),
        first_known(first_known(by_flow, signal("gate_opening") - _OPEN_FROM), by_speed),
    )
    # A slowed pump draws very little, and one that water drives may give power back.
    slowed = np.where(machines.pumps & (by_speed > 0), np.clip(10 * (speed_rpm / size[2]) ** 3, 0.2, 1.0), 1.0)
    moving = masks["flow_forward"] | masks["flow_backward"] | masks["turning"]
    either_way = machines.reversible | (machines.pumps & moving)
    by_power = np.where(either_way, np.abs(power_kw), power_kw) - deadband[0] * slowed
    doubtful = machines.unsized[0] & (np.abs(power_kw) < _SMALL_POWER_KW) & (by_motion <= 0)
    by_power[doubtful] = -1.0
    masks["powered"] = by_power > 0
    verdict = first_known(first_known(signal("running") - 0.5, by_power), by_motion)
    verdict = first_known(verdict, np.array([frame["running_by_head"] for frame in frames]))
    return verdict > 0, verdict <= 0


def _moved(duty: Array, reference: Array, apart_us: Times) -> Mask:
    tolerance = np.where(apart_us < _DENSE_US, _DENSE_TOLERANCE[:, 0], _AVERAGED_TOLERANCE[:, 0])[:, None]
    moved = (np.abs(duty - reference) > tolerance * np.abs(reference)).any(axis=0)
    return np.asarray(moved & (apart_us <= _AVERAGED_US))

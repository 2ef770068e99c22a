"""Whether a machine runs, and whether it runs steadily."""

from collections.abc import Sequence

import msgspec
import numpy as np

from headrace.hydraulics import Array, Mask
from headrace.performance.frame import Frame, first_known
from headrace.plant.model import Asset
from headrace.readings.series import NEVER_US, US_PER_S, Times

_STATES = ("unknown", "stopped", "transient", "steady")
_SETTLING_US = 120 * US_PER_S
_LOOK_BACK_US = 30 * US_PER_S  # a row is compared with the one before it, and with one 30 to 60 s earlier
_DENSE_US = 4 * _LOOK_BACK_US
_AVERAGED_US = 1800 * US_PER_S  # rows further apart than this say nothing of each other
# Of power, flow and speed, in that order.
_RUNNING_FRACTION = np.array([[0.03], [0.05], [0.1]])
_RUNNING_FLOOR = np.array([[0.1], [1e-4], [60.0]])
_DENSE_TOLERANCE = np.array([[0.08], [0.08], [0.025]])
_AVERAGED_TOLERANCE = np.array([[np.inf], [np.inf], [0.05]])


class RunningMemory(msgspec.Struct, array_like=True):
    time_us: Sequence[int] = (NEVER_US,)
    duty: Sequence[Sequence[float]] = ((np.nan,),) * 3  # power, flow and speed at those times
    peak: Sequence[float] = (0.0, 0.0, 0.0)
    running: bool = False
    stopped: bool = False
    running_since_us: int = NEVER_US


def judge_running(asset: Asset, frame: Frame, memory: RunningMemory) -> RunningMemory:
    """Sets `state`, and the masks `running`, `stopped`, `started`, `settled` (past its start) and `steady`."""
    power_kw = first_known(frame["electrical_power_kw"], frame["shaft_power_kw"])
    measures_speed = "speed" in frame.held or "drive_frequency" in frame.held
    duty = np.array([power_kw, frame.signal("flow"), frame["speed_rpm"] if measures_speed else frame.unknown])
    times_us = np.concatenate((memory.time_us, frame.time_us))
    duties = np.concatenate((memory.duty, duty), axis=1)
    before = np.arange(len(memory.time_us) - 1, len(times_us) - 1)

    # A peak must last two rows, so that a spike does not become the yardstick.
    peak = np.fmax(np.fmax.accumulate(np.minimum(duty, duties[:, before]), axis=1), np.array(memory.peak)[:, None])
    running, stopped = _running_or_stopped(asset, frame, duty, peak)
    began = running & (~np.append(memory.running, running[:-1]) | frame.after_gap)
    since_us = np.maximum(np.maximum.accumulate(np.where(began, frame.time_us, NEVER_US)), memory.running_since_us)
    settled = running & (frame.time_us - since_us >= _SETTLING_US)

    earlier = times_us.searchsorted((frame.time_us // _LOOK_BACK_US - 1) * _LOOK_BACK_US) - 1
    steady = settled.copy()
    for reference in (before, earlier):
        steady &= ~_moved(duty, duties[:, reference], frame.time_us - times_us[reference])

    started = running & np.append(memory.stopped, stopped[:-1]) & ~frame.after_gap
    frame.masks |= {"running": running, "stopped": stopped, "started": started, "settled": settled, "steady": steady}
    frame.labels["state"] = (_STATES, stopped + 2 * running + steady)
    kept = sorted(
        {earlier[-1], times_us.searchsorted(times_us[-1] // _LOOK_BACK_US * _LOOK_BACK_US) - 1, before[-1] + 1}
    )
    return RunningMemory(
        times_us[kept].tolist(),
        duties[:, kept].tolist(),
        peak[:, -1].tolist(),
        bool(running[-1]),
        bool(stopped[-1]),
        int(since_us[-1]),
    )


def _running_or_stopped(asset: Asset, frame: Frame, duty: Array, peak: Array) -> tuple[Mask, Mask]:
    """By the best witness at hand: the running signal, then power, then a pump's speed or a turbine's flow."""
    curve, entry = asset.pump_curve, asset.entry
    rated_kw = entry.motor.rated_power_kw or entry.generator.rated_power_kw or (curve and curve.bep_shaft_power_kw)
    characteristic = curve or asset.hill_chart
    rated = np.array([[rated_kw], [characteristic and characteristic.bep_flow_m3_s], [asset.rated_speed_rpm]], float)
    threshold = np.maximum(np.where(np.isnan(rated), peak, rated) * _RUNNING_FRACTION, _RUNNING_FLOOR)
    by_power, by_flow, by_speed = duty - threshold
    if asset.is_pump:
        # A slowed pump draws very little.
        by_power = np.where(by_speed > 0, duty[0] - threshold[0] / 5, by_power)
        witnesses = (by_power, by_speed, frame.signal("drive_frequency") - 3.0, by_flow)
    else:
        # A turbine's speed sensor often reads synchronous speed at rest, so it comes last.
        witnesses = (by_power, by_flow, frame.signal("gate_opening") - 0.03, by_speed)
    verdict = frame.signal("running") - 0.5
    for witness in witnesses:
        verdict = first_known(verdict, witness)
    return verdict > 0, verdict <= 0


def _moved(duty: Array, reference: Array, apart_us: Times) -> Mask:
    tolerance = np.where(apart_us < _DENSE_US, _DENSE_TOLERANCE, _AVERAGED_TOLERANCE)
    moved = (np.abs(duty - reference) > tolerance * np.abs(reference)).any(axis=0)
    return np.asarray(moved & (apart_us <= _AVERAGED_US))

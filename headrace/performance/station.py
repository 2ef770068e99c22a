"""The metrics of a station's assets, and of the station as a whole."""

from dataclasses import replace

import msgspec
import numpy as np

from headrace.hydraulics import Mask
from headrace.performance.ambient import ambient_of
from headrace.performance.cavitation import compute_cavitation
from headrace.performance.duty import compute_duty, flag_assumed_duty
from headrace.performance.frame import Frame, first_known
from headrace.performance.inferred_flow import infer_flows, running_by_head
from headrace.performance.operating_point import compare_with_curves, compute_efficiency
from headrace.performance.running import RunningMemory, judge_running
from headrace.performance.sides import compute_heads
from headrace.performance.totals import add_up
from headrace.performance.uncertainty import compute_uncertainty
from headrace.performance.zones import judge_zone
from headrace.plant.model import Station


class PerformanceMemory(msgspec.Struct):
    running: RunningMemory = msgspec.field(default_factory=RunningMemory)


def compute_metrics(
    station: Station, whole: Frame, by_asset: dict[str, Frame], memory: PerformanceMemory
) -> PerformanceMemory:
    """Fill in each asset's frame and the station's own."""
    frames = list(by_asset.values())
    ambients = [ambient_of(station, frame) for frame in frames]
    machines = list(zip(station.assets.values(), frames, ambients, strict=True))
    price = first_known(whole.signal("energy_price"), np.nan if station.energy_price is None else station.energy_price)
    whole["energy_price"] = price

    for asset, frame, ambient in machines:
        frame["energy_price"] = price
        compute_duty(asset, frame, ambient)
        if asset.runs_by_head:
            frame["running_by_head"] = running_by_head(station, asset, frame, ambient)
            frame.flag("state_inferred", np.isfinite(frame["running_by_head"]))
    running = judge_running(station, frames, memory.running)
    for asset, frame, ambient in machines:
        if _drop_frozen(frame, frame.mask("stopped"), whole.mask("all_frozen")):
            compute_duty(asset, frame, ambient)
        flag_assumed_duty(asset, frame)
    all_stopped = np.asarray(np.all([frame.mask("stopped") for frame in frames], axis=0))
    _drop_frozen(whole, all_stopped, whole.mask("all_frozen"))

    infer_flows(station, whole, frames, ambients)
    for asset, frame, ambient in machines:
        compute_heads(asset, frame, ambient)
        judge_zone(asset, frame)
        compute_efficiency(asset, frame, ambient)
        compute_uncertainty(asset, frame, ambient)
        compare_with_curves(asset, frame)
        compute_cavitation(asset, frame, ambient)
    add_up(station, whole, frames)
    return PerformanceMemory(running)


def _drop_frozen(frame: Frame, stopped: Mask, all_frozen: Mask) -> bool:
    """Forget the values that stick while water moves, and say whether there were any.

    Those that all froze together still agree with each other, so they are only flagged.
    """
    frozen = {name: held.faults["frozen"] & ~stopped for name, held in frame.held.items() if "frozen" in held.faults}
    for name, rows in frozen.items():
        frame.flag(f"{name}_frozen", rows)
        frame.held[name] = replace(frame.held[name], value=np.where(rows & ~all_frozen, np.nan, frame.signal(name)))
        frame.masks["all_frozen"] = all_frozen
    return bool(frozen)

"""The metrics of a station's assets, and of the station as a whole."""

import msgspec
import numpy as np

from headrace.hydraulics import Array
from headrace.performance.drivetrain import compute_drivetrain
from headrace.performance.frame import Frame, first_known
from headrace.performance.operating_point import compute_operating_point
from headrace.performance.running import RunningMemory, judge_running
from headrace.performance.sides import ambient_of, compute_heads
from headrace.plant.model import Station


class PerformanceMemory(msgspec.Struct):
    running: dict[str, RunningMemory] = {}


def compute_metrics(
    station: Station, whole: Frame, frames: dict[str, Frame], memory: PerformanceMemory
) -> PerformanceMemory:
    """Fill in each asset's frame and the station's own."""
    price = first_known(whole.signal("energy_price"), np.nan if station.energy_price is None else station.energy_price)
    running = {}
    for name, frame in frames.items():
        asset = station.assets[name]
        frame["flow_m3_s"], frame["energy_price"] = frame.signal("flow"), price
        compute_drivetrain(asset, frame)
        running[name] = judge_running(asset, frame, memory.running.get(name) or RunningMemory())
        ambient = ambient_of(station, frame)
        compute_heads(asset, frame, ambient)
        compute_operating_point(asset, frame, ambient)
    whole["energy_price"] = price
    _add_up(station, whole, list(frames.values()))
    return PerformanceMemory(running)


def _add_up(station: Station, whole: Frame, frames: list[Frame]) -> None:
    def total(column: str) -> Array:
        return np.asarray(sum(np.where(frame.mask("stopped"), 0.0, frame[column]) for frame in frames))

    whole["metered_flow_m3_s"] = whole.signal("station_flow")
    flow_m3_s = whole["flow_m3_s"] = first_known(whole.signal("station_flow"), total("flow_m3_s"))
    power_kw = whole["electrical_power_kw"] = first_known(whole.signal("station_power"), total("electrical_power_kw"))
    whole["running_count"] = np.sum([frame.mask("running") for frame in frames], axis=0, dtype=float)
    ratio = total("hydraulic_power_kw") / power_kw
    pumps = all(asset.is_pump for asset in station.assets.values())
    whole["overall_efficiency"] = np.where(ratio > 0, ratio if pumps else 1 / ratio, np.nan)
    whole["specific_energy_kwh_m3"] = np.where((flow_m3_s > 0) & (power_kw > 0), power_kw / flow_m3_s / 3600, np.nan)

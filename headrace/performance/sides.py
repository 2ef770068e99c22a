"""Total head on each side of a machine, from its gauge or else from its level."""

from dataclasses import dataclass

import numpy as np

from headrace.hydraulics import Array, water
from headrace.hydraulics.heads import npsh_available_m, pressure_head_m, velocity_head_m
from headrace.performance.frame import Frame, first_known
from headrace.plant.asset import Side
from headrace.plant.model import Asset, Station


@dataclass(frozen=True)
class Ambient:
    density_kg_m3: Array
    vapour_pressure_pa: Array
    barometric_pa: Array


def ambient_of(station: Station, frame: Frame) -> Ambient:
    liquid = station.entry.liquid
    temperature_c = first_known(frame.signal("water_temperature"), water.DEFAULT_TEMPERATURE_C)
    stated_vapour_pa = frame.unknown if liquid.vapour_pressure_pa is None else liquid.vapour_pressure_pa
    return Ambient(
        first_known(np.asarray(liquid.density_kg_m3 or np.nan), water.density_kg_m3(temperature_c)),
        first_known(np.asarray(stated_vapour_pa), water.vapour_pressure_pa(temperature_c)),
        first_known(frame.signal("barometric_pressure"), water.barometric_pressure_pa(station.entry.elevation_m)),
    )


def compute_heads(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    entry = asset.entry
    if asset.is_pump:
        low = _side_head_m(asset, frame, ambient, entry.suction, "suction_pressure", "suction_level", -1)
        high = _side_head_m(asset, frame, ambient, entry.discharge, "discharge_pressure", "discharge_level", 1)
        gauges = ("suction_pressure" in frame.held, "discharge_pressure" in frame.held)
    else:
        low = _side_head_m(asset, frame, ambient, entry.outlet, "outlet_pressure", "tailwater_level", 1)
        high = _side_head_m(asset, frame, ambient, entry.inlet, "inlet_pressure", "headwater_level", -1)
        gauges = ("outlet_pressure" in frame.held, "inlet_pressure" in frame.held)
    has_datum = entry.datum_elevation_m is not None
    frame["head_m"] = high - low if has_datum or gauges[0] == gauges[1] else frame.unknown
    frame["gauge_head_m"] = high if gauges[1] else frame.unknown
    frame["upper_level_m"] = frame.signal("discharge_level" if asset.is_pump else "headwater_level")
    frame["lower_level_m"] = frame.signal("suction_level" if asset.is_pump else "tailwater_level")
    if asset.is_pump and (has_datum or gauges[0]):
        absolute_m = low + pressure_head_m(ambient.barometric_pa, ambient.density_kg_m3)
        frame["npsh_available_m"] = npsh_available_m(absolute_m, ambient.vapour_pressure_pa, ambient.density_kg_m3)


def _side_head_m(
    asset: Asset, frame: Frame, ambient: Ambient, side: Side, gauge: str, level: str, loss_sign: int
) -> Array:
    flow_m3_s = frame["flow_m3_s"]
    if gauge in frame.held:
        pressure_pa = frame.signal(gauge) - (ambient.barometric_pa if asset.signals[gauge].absolute else 0.0)
        velocity_m = velocity_head_m(flow_m3_s, side.diameter_m) if side.diameter_m else 0.0
        return pressure_head_m(pressure_pa, ambient.density_kg_m3) + side.gauge_height_m + velocity_m
    loss_m = side.resistance_s2_m5 * flow_m3_s * np.abs(flow_m3_s) if side.resistance_s2_m5 else 0.0
    return frame.signal(level) - (asset.entry.datum_elevation_m or 0.0) + loss_sign * loss_m

"""The liquid that a machine handles, and the air above it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from headrace.hydraulics import Values, water
from headrace.performance.frame import Frame, first_known
from headrace.plant.model import Station

_STAND_INS = ("water_temperature", "barometric_pressure")


@dataclass(frozen=True, slots=True)
class Ambient:
    density_kg_m3: Values
    vapour_pressure_pa: Values
    barometric_pa: Values


def ambient_of(station: Station, frame: Frame) -> Ambient:
    """Where a sensor for them is out, the defaults stand in, with a flag."""
    usual, liquid = _without_sensors(station), station.entry.liquid
    density_kg_m3, vapour_pa, barometric_pa = usual.density_kg_m3, usual.vapour_pressure_pa, usual.barometric_pa
    if "water_temperature" in frame.held:
        temperature_c = first_known(frame.signal("water_temperature"), water.DEFAULT_TEMPERATURE_C)
        density_kg_m3 = liquid.density_at_kg_m3(temperature_c)
        vapour_pa = liquid.vapour_pressure_at_pa(temperature_c)
    if "barometric_pressure" in frame.held:
        barometric_pa = first_known(frame.signal("barometric_pressure"), barometric_pa)
    for name in _STAND_INS:
        if name in frame.held:
            frame.flag(f"{name}_assumed", np.isnan(frame.signal(name)))
    return Ambient(density_kg_m3, vapour_pa, barometric_pa)


@lru_cache(maxsize=1024)
def _without_sensors(station: Station) -> Ambient:
    liquid, temperature_c = station.entry.liquid, water.DEFAULT_TEMPERATURE_C
    return Ambient(
        float(liquid.density_at_kg_m3(temperature_c)),
        float(liquid.vapour_pressure_at_pa(temperature_c)),
        water.barometric_pressure_pa(station.entry.elevation_m),
    )

"""Properties of water and of the atmosphere."""

from functools import cache

import numpy as np

from headrace.hydraulics import Array, Values

DEFAULT_TEMPERATURE_C = 15.0
_TEMPERATURES_C = np.arange(-5.0, 180.5, 0.5)
_KELVIN_AT_0_C = 273.15
_SEA_LEVEL_PRESSURE_PA = 101325.0


@cache
def _tables() -> tuple[Array, Array]:
    from chemicals.iapws import iapws95_Psat, iapws95_rhol_sat

    kelvins = (_TEMPERATURES_C + _KELVIN_AT_0_C).tolist()
    return np.array([iapws95_rhol_sat(t) for t in kelvins]), np.array([iapws95_Psat(t) for t in kelvins])


def density_kg_m3(temperature_c: Values) -> Array:
    """Density of saturated liquid water by IAPWS-95, from -5 to 180 °C.

    >>> round(float(density_kg_m3(15.0)), 1)
    999.1
    """
    return np.asarray(np.interp(temperature_c, _TEMPERATURES_C, _tables()[0], left=np.nan, right=np.nan))


def vapour_pressure_pa(temperature_c: Values) -> Array:
    """Vapour pressure of water by IAPWS-95, from -5 to 180 °C.

    >>> round(float(vapour_pressure_pa(20.0)))
    2339
    """
    return np.asarray(np.interp(temperature_c, _TEMPERATURES_C, _tables()[1], left=np.nan, right=np.nan))


def barometric_pressure_pa(elevation_m: float) -> float:
    """Pressure of the standard atmosphere, up to 11 km.

    >>> round(barometric_pressure_pa(1000.0), -1)
    89870.0
    """
    return float(_SEA_LEVEL_PRESSURE_PA * (1 - 2.25577e-5 * elevation_m) ** 5.25588)

"""Heads and hydraulic power."""

import math

import numpy as np

from headrace.hydraulics import GRAVITY_M_S2, Array, Values


def pressure_head_m(pressure_pa: Values, density_kg_m3: Values) -> Array:
    """Height of the liquid column that exerts a pressure.

    >>> round(float(pressure_head_m(100e3, 1000.0)), 3)
    10.197
    """
    return np.asarray(pressure_pa / (density_kg_m3 * GRAVITY_M_S2))


def velocity_head_m(flow_m3_s: Values, diameter_m: float) -> Array:
    """V²/2g in a full round pipe.

    >>> round(float(velocity_head_m(0.1, 0.2)), 3)
    0.517
    """
    return np.asarray((flow_m3_s / (math.pi / 4 * diameter_m**2)) ** 2 / (2 * GRAVITY_M_S2))


def hydraulic_power_kw(flow_m3_s: Values, head_m: Values, density_kg_m3: Values) -> Array:
    """ρgQH: the power that the liquid gains or gives up.

    >>> round(float(hydraulic_power_kw(1.0, 10.0, 1000.0)), 2)
    98.07
    """
    return np.asarray(density_kg_m3 * GRAVITY_M_S2 / 1000 * flow_m3_s * head_m)


def npsh_available_m(total_head_abs_m: Values, vapour_pressure_pa: Values, density_kg_m3: Values) -> Array:
    """Suction head above vapour pressure, at the impeller datum.

    >>> round(float(npsh_available_m(8.0, 2339.0, 998.2)), 2)
    7.76
    """
    return np.asarray(total_head_abs_m - pressure_head_m(vapour_pressure_pa, density_kg_m3))


def thoma_sigma(
    atmospheric_pa: Values, vapour_pressure_pa: Values, density_kg_m3: Values, setting_m: Values, net_head_m: Values
) -> Array:
    """Thoma's cavitation number, for a runner `setting_m` above the tailwater.

    >>> round(float(thoma_sigma(101325.0, 2339.0, 998.2, 2.0, 50.0)), 3)
    0.162
    """
    return np.asarray((pressure_head_m(atmospheric_pa - vapour_pressure_pa, density_kg_m3) - setting_m) / net_head_m)

"""What similar machines have in common, and what follows from it where a maker gives no figure."""

import numpy as np

from headrace.hydraulics import Array, Mask, Values

_MOODY_EXPONENT = 0.2
# Specific speed and critical sigma. The outer points carry the trend a little further.
_FRANCIS = np.log([[45.0, 76, 153, 229, 305, 381, 460], [0.009, 0.025, 0.10, 0.23, 0.40, 0.64, 0.95]])
_PROPELLER = np.log([[280.0, 381, 572, 763, 950], [0.29, 0.43, 0.73, 1.5, 2.6]])


def specific_speed(speed_rpm: float, flow_m3_s: float, head_m: float) -> float:
    """A pump's nq, from the flow through one eye and the head of one stage at its best point.

    >>> round(specific_speed(1450, 0.1, 50), 1)
    24.4
    """
    return float(speed_rpm * np.sqrt(flow_m3_s) / np.power(head_m, 0.75))


def power_specific_speed(speed_rpm: Values, shaft_power_kw: Values, head_m: Values) -> Array:
    """A turbine's ns, at its rated point.

    >>> round(float(power_specific_speed(375, 130_000, 385)))
    79
    """
    return np.asarray(speed_rpm * np.sqrt(shaft_power_kw) / np.power(head_m, 1.25))


def stepped_up_efficiency(model_efficiency: Values, diameter_ratio: float) -> Array:
    """Moody's efficiency of a machine `diameter_ratio` times the size of its model. Not for Pelton wheels.

    >>> round(float(stepped_up_efficiency(0.9, 32.0)), 3)
    0.95
    """
    return np.asarray(1 - (1 - model_efficiency) * diameter_ratio**-_MOODY_EXPONENT)


def pump_sigma_critical(nq: float) -> float:
    """NPSH required over the head of one stage, at the best point.

    >>> round(pump_sigma_critical(39), 2)
    0.1
    """
    # Beyond the three known points it follows nq^(4/3), which is a constant suction specific speed.
    known_nq, known_sigma = np.array([19.0, 39.0, 77.0]), np.array([0.05, 0.10, 0.30])
    return float(np.interp(np.log(nq), np.log(known_nq), known_sigma / known_nq ** (4 / 3)) * nq ** (4 / 3))


def turbine_sigma_critical(ns: Values, propeller: Mask | bool) -> Array:
    """Thoma's critical sigma of a typical Francis or propeller runner; NaN far from the speeds such runners have.

    >>> round(float(turbine_sigma_critical(229, propeller=False)), 2)
    0.23
    """
    as_francis, as_propeller = (np.interp(np.log(ns), x, y, np.nan, np.nan) for x, y in (_FRANCIS, _PROPELLER))
    return np.asarray(np.exp(np.where(propeller, as_propeller, as_francis)))

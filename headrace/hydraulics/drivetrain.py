"""Losses between a machine's shaft and its terminals."""

import numpy as np

from headrace.hydraulics import Array, Values

LOADS = np.linspace(0.02, 1.5, 297)  # output over rated power; efficiency is held beyond these
_RATED_KW = np.log([0.75, 7.5, 75, 250, 2000, 10_000, 100_000])
_FULL_LOAD_EFFICIENCY = [0.825, 0.904, 0.95, 0.96, 0.968, 0.976, 0.985]
_FIXED_LOSS_SHARE = 0.35  # iron, friction and windage; the rest is copper loss


def machine_efficiency(load: Values, rated_power_kw: float) -> Array:
    """A typical motor or generator: a fixed loss, and one that grows with the square of the load.

    >>> machine_efficiency(np.array([0.25, 0.5, 1.0]), 75.0).round(3).tolist()
    [0.924, 0.949, 0.95]
    """
    full_load_loss = 1 / np.interp(np.log(rated_power_kw), _RATED_KW, _FULL_LOAD_EFFICIENCY) - 1
    return np.asarray(load / (load + full_load_loss * (_FIXED_LOSS_SHARE + (1 - _FIXED_LOSS_SHARE) * load**2)))


def drive_efficiency(load: Values) -> Array:
    """A typical large variable-frequency drive.

    >>> float(drive_efficiency(0.25))
    0.95
    """
    return np.asarray(np.interp(load, [0.02, 0.125, 0.25, 0.5, 1.0], [0.65, 0.91, 0.95, 0.96, 0.97]))


class Drivetrain:
    """Converts between power at the shaft and at the terminals. Negative power passes the other way."""

    def __init__(self, output_kw: Array, efficiency: Array, *, generating: bool, assumed: tuple[str, ...]) -> None:
        """`assumed` names the stages whose efficiency is an estimate. A single point stands for a constant."""
        self.assumed = assumed
        share = 1 / efficiency if generating else efficiency  # shaft over electrical
        shaft_kw = output_kw * share if generating else output_kw
        self._shaft_share = np.append(1 / share[::-1], share)
        self._shaft_kw = np.append(-shaft_kw[::-1], shaft_kw)
        self._electrical_kw = self._shaft_kw / self._shaft_share

    def shaft_power_kw(self, electrical_power_kw: Values) -> Array:
        return np.asarray(electrical_power_kw * np.interp(electrical_power_kw, self._electrical_kw, self._shaft_share))

    def electrical_power_kw(self, shaft_power_kw: Values) -> Array:
        return np.asarray(shaft_power_kw / np.interp(shaft_power_kw, self._shaft_kw, self._shaft_share))

"""How far the instruments' accuracy leaves the efficiency in doubt. Their errors are taken as independent."""

import numpy as np

from headrace.hydraulics import Array, Values
from headrace.hydraulics.heads import pressure_head_m
from headrace.performance.ambient import Ambient
from headrace.performance.frame import Frame, first_known
from headrace.plant.model import Asset

_STATED_DRIVETRAIN_ERROR, _ASSUMED_STAGE_ERROR = 0.01, 0.025
_CALIBRATED_TAPS_ERROR, _UNCALIBRATED_TAPS_ERROR = 0.015, 0.05
_FIXED_SPEED_ERROR = 0.01


def compute_uncertainty(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    if not asset.sides.head_signals:
        return
    head_variance_m2: Values = 0.0
    for name in asset.sides.head_signals:
        error = asset.signals[name].error(frame.signal(name))
        error_m = error if name.endswith("_level") else pressure_head_m(error, ambient.density_kg_m3)
        head_variance_m2 = head_variance_m2 + error_m**2
    variance = head_variance_m2 / frame["head_m"] ** 2 + _flow_error(asset, frame) ** 2 + _power_variance(asset, frame)
    frame["efficiency_uncertainty"] = frame["efficiency"] * np.sqrt(variance)


def _relative_error(asset: Asset, frame: Frame, name: str) -> Array:
    """NaN where the signal is unknown."""
    if name not in frame.held:
        return frame.unknown
    return asset.signals[name].error(frame.signal(name)) / np.abs(frame.signal(name))


def _flow_error(asset: Asset, frame: Frame) -> Array:
    if not asset.has_flow_meter:
        return frame["flow_error"]
    error = _relative_error(asset, frame, "flow")
    if taps := asset.entry.winter_kennedy:
        of_reading = taps.exponent * _relative_error(asset, frame, "winter_kennedy_pressure")
        of_coefficient = _CALIBRATED_TAPS_ERROR if taps.calibrated else _UNCALIBRATED_TAPS_ERROR
        error = first_known(error, np.hypot(of_reading, of_coefficient))
    return error


def _power_variance(asset: Asset, frame: Frame) -> Array:
    """Of the shaft power, by whichever instrument gave it."""
    pumping, generating = (
        len(train.assumed) * _ASSUMED_STAGE_ERROR**2 or _STATED_DRIVETRAIN_ERROR**2
        for train in (asset.motor, asset.generator)
    )
    variance = _relative_error(asset, frame, "electrical_power") ** 2
    variance = variance + np.where(frame.mask("generating"), generating, pumping)
    if "torque" in frame.held:
        speed_error = first_known(_relative_error(asset, frame, "speed"), _FIXED_SPEED_ERROR)
        variance = first_known(_relative_error(asset, frame, "torque") ** 2 + speed_error**2, variance)
    if "shaft_power" in frame.held:
        variance = first_known(_relative_error(asset, frame, "shaft_power") ** 2, variance)
    return variance

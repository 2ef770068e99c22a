"""Flow, speed, and power at the shaft and at the terminals, as far as a machine's own instruments give them."""

import math

import numpy as np

from headrace.hydraulics import Array
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.performance.ambient import Ambient
from headrace.performance.frame import Frame, first_known
from headrace.performance.sides import still_head_m
from headrace.plant.model import Asset

# Power over the water's. Outside these bounds the energy balance shows a pump-turbine's mode, whatever the signs.
_SURELY_GENERATING = (0.3, 0.95)
_SURELY_PUMPING = (1.05, 3.0)


def compute_duty(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    frame["flow_m3_s"] = _flow_m3_s(asset, frame)
    frame["speed_rpm"] = _speed_rpm(asset, frame)
    frame["electrical_power_kw"] = frame.signal("electrical_power")
    frame["shaft_power_kw"] = frame.signal("shaft_power")
    if "torque" in frame.held:
        speed_rpm = frame["speed_rpm"] if asset.pumps else np.abs(frame["speed_rpm"])
        by_torque_kw = frame.signal("torque") * speed_rpm * (math.pi / 30_000)
        frame["shaft_power_kw"] = first_known(frame["shaft_power_kw"], by_torque_kw)
    if asset.pumps and asset.generates:
        _orient(asset, frame, ambient)
    _fill_in_power(asset, frame)


def flag_assumed_duty(asset: Asset, frame: Frame) -> None:
    """Once it is known when the machine runs."""
    running, generating = frame.mask("running"), frame.mask("generating")
    if asset.fixed_speed_rpm:
        frame["speed_rpm"] = np.where(running, frame["speed_rpm"], np.nan)
    if asset.rated_frequency_assumed and asset.rated_frequency_hz and "drive_frequency" in frame.held:
        frame.flag("rated_frequency_assumed", running & np.isnan(frame.signal("speed")))
    if asset.entry.winter_kennedy and not asset.entry.winter_kennedy.calibrated:
        frame.flag("flow_uncalibrated", running & np.isnan(frame.signal("flow")) & np.isfinite(frame["flow_m3_s"]))
    if "mode_by_balance" in frame.masks:
        frame.flag("mode_inferred", running & frame.mask("mode_by_balance"))
    for stage in asset.motor.assumed if asset.pumps else ():
        frame.flag(f"{stage}_efficiency_assumed", running & ~generating & frame.mask("power_derived"))
    for stage in asset.generator.assumed if asset.generates else ():
        frame.flag(f"{stage}_efficiency_assumed", generating & frame.mask("power_derived"))


def _flow_m3_s(asset: Asset, frame: Frame) -> Array:
    taps = asset.entry.winter_kennedy
    if taps is None:
        return frame.signal("flow")
    share = np.maximum(frame.signal("winter_kennedy_pressure"), 0.0) / taps.pressure_pa
    direction = -1 if asset.pumps else 1
    return first_known(frame.signal("flow"), direction * taps.flow_m3_s * share**taps.exponent)


def _speed_rpm(asset: Asset, frame: Frame) -> Array:
    if asset.fixed_speed_rpm:
        return np.full(len(frame.time_us), asset.fixed_speed_rpm)
    if "drive_frequency" in frame.held and asset.rated_speed_rpm and asset.rated_frequency_hz:
        rpm_per_hz = asset.rated_speed_rpm / asset.rated_frequency_hz
        return first_known(frame.signal("speed"), frame.signal("drive_frequency") * rpm_per_hz)
    return frame.signal("speed")


def _orient(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    """Make a pump-turbine's flow and power negative while it generates, whichever way its meters count."""
    flow_m3_s, speed_rpm = frame["flow_m3_s"], frame["speed_rpm"]
    power_kw = first_known(frame["electrical_power_kw"], frame["shaft_power_kw"])
    water_kw = hydraulic_power_kw(flow_m3_s, still_head_m(asset, frame, ambient), ambient.density_kg_m3)
    balance = np.abs(power_kw / water_kw)
    gives, takes = ((balance > least) & (balance < most) for least, most in (_SURELY_GENERATING, _SURELY_PUMPING))
    # Flow against a running motor is no generation, but backflow.
    by_sign = (power_kw < 0) | (speed_rpm < 0) | ((flow_m3_s < 0) & ~(balance >= 1))
    generating = gives | (by_sign & ~takes)
    frame.masks["mode_by_balance"] = generating != by_sign
    oriented = generating | by_sign
    for column in ("flow_m3_s", "electrical_power_kw", "shaft_power_kw"):
        frame[column] = np.where(oriented, np.abs(frame[column]) * (1 - 2 * generating), frame[column])
    frame["speed_rpm"] = np.abs(speed_rpm)
    frame.masks["reversible"] = ~frame.nowhere


def _fill_in_power(asset: Asset, frame: Frame) -> None:
    """Each power from the other, through the motor or generator."""
    electrical_kw, shaft_kw = frame["electrical_power_kw"], frame["shaft_power_kw"]
    frame.masks["power_derived"] = np.isnan(shaft_kw) != np.isnan(electrical_kw)
    train = asset.motor if asset.pumps else asset.generator
    if electrical_kw is not frame.unknown:
        derived_kw = train.shaft_power_kw(electrical_kw)
        if asset.pumps and asset.generates:
            derived_kw = np.where(electrical_kw < 0, -asset.generator.shaft_power_kw(-electrical_kw), derived_kw)
        frame["shaft_power_kw"] = first_known(shaft_kw, derived_kw)
    if shaft_kw is not frame.unknown:
        derived_kw = train.electrical_power_kw(shaft_kw)
        if asset.pumps and asset.generates:
            derived_kw = np.where(shaft_kw < 0, -asset.generator.electrical_power_kw(-shaft_kw), derived_kw)
        frame["electrical_power_kw"] = first_known(electrical_kw, derived_kw)

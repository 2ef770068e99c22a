"""Speed, and power at the shaft and at the terminals."""

import math

import numpy as np

from headrace.performance.frame import Frame, first_known
from headrace.plant.model import Asset

_ASSUMED_EFFICIENCY = {"motor": 0.94, "drive": 0.97, "generator": 0.98}


def compute_drivetrain(asset: Asset, frame: Frame) -> None:
    entry = asset.entry
    speed_rpm = frame.signal("speed")
    if "drive_frequency" in frame.held and asset.rated_speed_rpm and asset.rated_frequency_hz:
        rpm_per_hz = asset.rated_speed_rpm / asset.rated_frequency_hz
        speed_rpm = first_known(speed_rpm, frame.signal("drive_frequency") * rpm_per_hz)
    elif "speed" not in frame.held and asset.rated_speed_rpm and not entry.speed_range_rpm:
        speed_rpm = np.full_like(speed_rpm, asset.rated_speed_rpm)
    frame["speed_rpm"] = speed_rpm

    stages = {"motor": entry.motor.efficiency} if asset.is_pump else {"generator": entry.generator.efficiency}
    if asset.is_pump and (entry.drive or entry.speed_range_rpm or "drive_frequency" in frame.held):
        stages["drive"] = entry.drive.efficiency if entry.drive else None
    efficiency = math.prod(stated or _ASSUMED_EFFICIENCY[stage] for stage, stated in stages.items())
    shaft_per_electrical = efficiency if asset.is_pump else 1 / efficiency
    electrical_kw = frame.signal("electrical_power")
    shaft_kw = first_known(frame.signal("shaft_power"), frame.signal("torque") * speed_rpm * math.pi / 30_000)
    frame["shaft_power_kw"] = first_known(shaft_kw, electrical_kw * shaft_per_electrical)
    frame["electrical_power_kw"] = first_known(electrical_kw, shaft_kw / shaft_per_electrical)
    for stage, stated in stages.items():
        if stated is None:
            frame.flag(f"{stage}_efficiency_assumed", np.isnan(shaft_kw) != np.isnan(electrical_kw))

"""The four-quadrant zone that a machine is in, and signals that cannot all be true."""

import numpy as np

from headrace.hydraulics import Mask
from headrace.hydraulics.zones import ZONES, zone_index
from headrace.performance.frame import Frame
from headrace.plant.model import Asset

_LABELS = (None, *ZONES)
_PUMPING, _WINDMILLING, _GENERATING = (_LABELS.index(zone) for zone in "ACG")
_HEAD_DEADBAND, _HEAD_DEADBAND_M = 0.02, 0.3  # of the best point's head, and where there is no curve
_SPEED_MISMATCH = 0.1  # of rated speed
_MOST_OUTPUT = 1.02  # of a motor's or generator's input


def judge_zone(asset: Asset, frame: Frame) -> None:
    """Sets `zone`, and the masks `contradictory`, `abnormal_zone` and those of its causes."""
    running, generating = frame.mask("running"), frame.mask("generating")
    best_head_m = asset.pump_curve.bep_head_m if asset.pump_curve else np.nan
    reverse_head = frame["head_m"] < -(_HEAD_DEADBAND * best_head_m if best_head_m > 0 else _HEAD_DEADBAND_M)
    if asset.sides.static_only:
        reverse_head &= ~running  # a booster on a falling main works against losses that nothing measures
    _find_contradictions(asset, frame, reverse_head)
    normal = np.where(generating, _GENERATING, _PUMPING)
    backward = frame.mask("flow_backward") | frame.mask("power_backward") | frame.mask("turning_backward")
    if not np.count_nonzero(backward | reverse_head):
        frame.labels["zone"] = (_LABELS, normal * (generating | (running & np.isfinite(frame["flow_m3_s"]))))
        return

    known, *signs = _pump_signs(asset, frame, reverse_head) if asset.pumps else _turbine_signs(frame, reverse_head)
    zone = (zone_index(*signs) + 1) * known
    frame.labels["zone"] = (_LABELS, zone)
    # Water that runs through a pump-turbine at rest is how it starts to generate.
    expected = (zone == normal) | (asset.generates & (zone == _GENERATING))
    reverse_flow = frame.mask("flow_backward") & ~expected
    spun_back = (zone == _GENERATING) & frame.mask("turning")
    causes = {
        "reverse_flow": reverse_flow,
        "reverse_rotation": asset.is_pump & (frame.mask("turning_backward") | spun_back),
        "windmilling": zone == _WINDMILLING,
    }
    frame.masks |= causes | {"abnormal_zone": (known & ~expected) | causes["reverse_rotation"]}
    for name, rows in causes.items():
        frame.flag(name, rows)


def _pump_signs(asset: Asset, frame: Frame, reverse_head: Mask) -> tuple[Mask, Mask, Mask, Mask, Mask]:
    """Where the zone is known, and where speed, flow, head and torque are negative."""
    running, generating = frame.mask("running"), frame.mask("generating")
    unpowered = np.isfinite(frame["shaft_power_kw"]) & ~frame.mask("powered")
    driven = running & ~generating & ~unpowered & ~frame.mask("power_backward")
    reverse_flow = frame.mask("flow_backward") | generating
    # Most speed sensors have no sign. Backflow spins a free rotor backwards, once it has run down.
    reverse_speed = frame.mask("turning_backward") | generating
    reverse_speed |= reverse_flow & ~driven & ~(frame.mask("slowing") & frame.mask("turning"))
    reverse_torque = driven == reverse_speed
    if asset.is_pump and "torque" in frame.held:
        torque = frame.signal("torque")
        reverse_torque = np.where(np.abs(torque) > 0, torque < 0, reverse_torque)
    pushed_through = frame.mask("flow_forward") & (reverse_head | frame.mask("turning_backward"))
    known = (running & np.isfinite(frame["flow_m3_s"])) | reverse_flow | pushed_through
    return known, reverse_speed, reverse_flow, reverse_head, reverse_torque


def _turbine_signs(frame: Frame, reverse_head: Mask) -> tuple[Mask, Mask, Mask, Mask, Mask]:
    """A turbine's meters count the opposite way to a pump's, and its runner turns one way only."""
    motoring, pumping = frame.mask("power_backward"), frame.mask("flow_backward")
    known = frame.mask("running") | pumping | (motoring & frame.mask("flow_forward"))
    return known, ~frame.nowhere, ~pumping, reverse_head, motoring


def _find_contradictions(asset: Asset, frame: Frame, reverse_head: Mask) -> None:
    held, powered = frame.held, frame.mask("powered")
    found = {}
    if asset.measures_speed:
        found["speed_contradicts_power"] = powered & ~frame.mask("turning") & np.isfinite(frame["speed_rpm"])
    if "running" in held:
        disagree = powered != frame.mask("running")
        found["running_contradicts_power"] = disagree & np.isfinite(frame.signal("running") + frame["shaft_power_kw"])
    if "speed" in held and "drive_frequency" in held and asset.rated_speed_rpm and asset.rated_frequency_hz:
        gap = frame.signal("speed") / asset.rated_speed_rpm - frame.signal("drive_frequency") / asset.rated_frequency_hz
        found["speed_contradicts_frequency"] = powered & (np.abs(gap) > _SPEED_MISMATCH)
    if "electrical_power" in held and ("shaft_power" in held or "torque" in held):
        gain = frame["shaft_power_kw"] / frame["electrical_power_kw"]
        gain = np.where(frame.mask("generating") | frame.mask("power_backward"), 1 / gain, gain)
        found["shaft_contradicts_electrical"] = powered & (gain > _MOST_OUTPUT)
    if asset.is_pump and asset.has_flow_meter:
        uphill = frame.mask("flow_forward") & ~reverse_head
        found["flow_contradicts_state"] = uphill & frame.mask("stopped") & ~powered
        found["flow_contradicts_power"] = uphill & frame.mask("power_backward")
    contradictory = frame.nowhere
    for name, rows in found.items():
        frame.flag(name, rows)
        contradictory = contradictory | rows
    frame.masks["contradictory"] = contradictory

"""Total head on each side of a machine, from its gauge or else from its level."""

import numpy as np

from headrace.hydraulics import Array
from headrace.hydraulics.heads import pressure_head_m
from headrace.performance.ambient import Ambient
from headrace.performance.frame import Frame
from headrace.plant.model import Asset
from headrace.plant.sides import Tapping


def still_head_m(asset: Asset, frame: Frame, ambient: Ambient) -> Array:
    """The head without the terms that need the flow: velocity heads and losses."""
    return _still_heads_m(asset, frame, ambient)[2]


def compute_heads(asset: Asset, frame: Frame, ambient: Ambient) -> None:
    """Also sets `suction_head_m`, the total head above the datum on the low side."""
    sides = asset.sides
    low_m, high_m, head_m = _still_heads_m(asset, frame, ambient)
    flow_m3_s = frame["flow_m3_s"]
    flow_m3_s = np.where(frame.mask("stopped") & np.isnan(flow_m3_s), 0.0, flow_m3_s)
    squared = flow_m3_s * flow_m3_s
    upwards = np.copysign(squared, flow_m3_s if asset.pumps else -flow_m3_s)

    def plus(head_m: Array, coefficient_s2_m5: float, flow_squared: Array) -> Array:
        return head_m + coefficient_s2_m5 * flow_squared if coefficient_s2_m5 else head_m

    frame["head_m"] = plus(plus(head_m, sides.velocity_s2_m5, squared), sides.resistance_s2_m5, upwards)
    if sides.high.gauge:
        frame["gauge_head_m"] = plus(high_m, sides.high.velocity_s2_m5, squared)
    if sides.suction_gauged:
        frame["suction_head_m"] = plus(low_m, sides.low.velocity_s2_m5, squared)
    elif sides.has_suction_head:
        frame["suction_head_m"] = plus(low_m, -sides.low.resistance_s2_m5, upwards)
    for column, side in (("upper_level_m", sides.high), ("lower_level_m", sides.low)):
        if side.level:
            frame[column] = frame.signal(side.level)
    if sides.static_only:
        frame.flag("static_head", frame.mask("running"))


def _still_heads_m(asset: Asset, frame: Frame, ambient: Ambient) -> tuple[Array, Array, Array]:
    """Of the low side, the high side and the machine."""
    sides = asset.sides
    low_m, high_m = (_side_m(asset, frame, ambient, side) for side in (sides.low, sides.high))
    if sides.differential:
        head_m = pressure_head_m(frame.signal("differential_pressure"), ambient.density_kg_m3)
        if sides.high.gauge:
            return high_m - head_m, high_m, head_m
        # Heights count only if they are not those of another gauge.
        return low_m, high_m, head_m + (0 if sides.low.gauge else sides.high.gauge_height_m - sides.low.gauge_height_m)
    if not sides.head_signals:
        return low_m, high_m, frame.unknown
    return low_m, high_m, high_m if sides.free_jet else high_m - low_m


def _side_m(asset: Asset, frame: Frame, ambient: Ambient, side: Tapping) -> Array:
    if side.gauge:
        pressure_pa = frame.signal(side.gauge)
        if asset.signals[side.gauge].absolute:
            pressure_pa = pressure_pa - ambient.barometric_pa
        return pressure_head_m(pressure_pa, ambient.density_kg_m3) + side.gauge_height_m
    return frame.signal(side.level) - (asset.entry.datum_elevation_m or 0.0) if side.level else frame.unknown

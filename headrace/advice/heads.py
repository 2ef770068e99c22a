"""Where a station's head comes from: given, learned, stated, or from its levels and gauges."""

from dataclasses import dataclass

import numpy as np

from headrace.advice.results import HeadSource, Mode
from headrace.advice.situation import Situation, temperature_c
from headrace.aging.mains import present_system
from headrace.errors import InputError
from headrace.hydraulics.system_curve import Pipe, SystemCurve, kinematic_viscosity_m2_s
from headrace.plant.model import Asset, Station


@dataclass(frozen=True)
class Head:
    curve: SystemCurve
    source: HeadSource
    adds_branches: bool  # the curve leaves out the losses that the plant file gives for each machine's sides


def branch_resistance_s2_m5(station: Station, asset: Asset) -> float:
    sides = (asset.sides.low, asset.sides.high)
    return 0.0 if station.entry.arrangement == "series" else sum(side.resistance_s2_m5 for side in sides)


def head_of(station: Station, assets: list[Asset], mode: Mode, situation: Situation, *, fitted: bool) -> Head:
    """`fitted` says that the machines' curves were fitted to the measured head, so they need that same head."""
    lift_m = situation.lift_m(assets)
    gauged = any(
        name.endswith("_pressure") for asset in assets for name in asset.signals.keys() - {"barometric_pressure"}
    )
    if fitted and not gauged and np.isfinite(lift_m):
        return Head(SystemCurve(lift_m), "levels", adds_branches=True)
    one_way = len({role for asset in station.assets.values() for role in asset.entry.roles}) == 1
    if gauged and one_way and situation.hours and (learned := present_system(station, situation.hours)):
        loss_m = learned.resistance_s2_m5 * (situation.station_flow_m3_s or np.nan) ** 2
        by_gauges_m = _measured_head_m(station, assets, mode, situation) + (-loss_m if mode == "pump" else loss_m)
        static_m = next(filter(np.isfinite, (lift_m, by_gauges_m, learned.static_head_m)))
        return Head(SystemCurve(static_m, learned.resistance_s2_m5), "learned_system", adds_branches=False)
    if stated := _stated(station, assets, lift_m):
        return stated
    if np.isfinite(measured_m := _measured_head_m(station, assets, mode, situation)):
        return Head(SystemCurve(measured_m), "measured", adds_branches=False)
    has_instruments = any(asset.sides.head_signals for asset in assets)
    mend = "give readings of its levels or gauges" if has_instruments else "add both levels to its `signals`"
    raise InputError(
        f"The head at '{station.name}' is not known. "
        f"Give a head, or {mend}, or state its `system` with a `static_head`."
    )


def _stated(station: Station, assets: list[Asset], lift_m: float) -> Head | None:
    """Measured levels take the place of a stated static head; constant ones only of a missing one."""
    system = station.entry.system
    measured = any(signal.tag for asset in assets for name, signal in asset.signals.items() if name.endswith("_level"))
    by_levels = bool(np.isfinite(lift_m)) and (measured or system.static_head_m is None)
    if (static_m := lift_m if by_levels else system.static_head_m) is None:
        return None
    curve = SystemCurve(
        static_m,
        system.resistance_s2_m5 or 0.0,
        tuple(Pipe(**pipe.model_dump()) for pipe in system.pipes),
        kinematic_viscosity_m2_s(temperature_c(assets[0])),
    )
    has_losses = system.resistance_s2_m5 is not None or bool(system.pipes)
    return Head(curve, "levels" if by_levels and not has_losses else "stated_system", adds_branches=not has_losses)


def _measured_head_m(station: Station, assets: list[Asset], mode: Mode, situation: Situation) -> float:
    running = [asset for asset in assets if situation.is_running(asset) and situation.mode_of(asset) == mode]
    heads_m = [situation.value(asset, "head_m") for asset in running]
    if not running or any(situation.latest[asset.name]["state"] != "steady" for asset in running):
        return np.nan
    head_m = float(np.sum(heads_m) if station.entry.arrangement == "series" else np.median(heads_m))
    return head_m if head_m > 0 else np.nan

"""Where a station's head comes from: given, learned, stated, or from its levels and gauges."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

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


def with_stated_losses(station: Station, asset: Asset, mode: Mode, hours: pd.DataFrame) -> pd.DataFrame:
    """An asset's hours with the head that it really had, where levels alone gave one without the main's losses."""
    signals = asset.sides.head_signals
    if hours.empty or not (station.entry.system.has_losses and signals and all(map(_is_level, signals))):
        return hours
    main = _stated_curve(station, asset, 0.0)
    loss_m = hours["station_flow_m3_s"].astype(float).map(main.loss_m, na_action="ignore")
    missed_m = loss_m - asset.sides.resistance_s2_m5 * hours["flow_m3_s"] ** 2
    head_m = hours["head_m"] + (missed_m if mode == "pump" else -missed_m)
    gain = head_m / hours["head_m"]
    return hours.assign(head_m=head_m, efficiency=hours["efficiency"] * (gain if mode == "pump" else 1 / gain))


def head_of(station: Station, assets: list[Asset], mode: Mode, situation: Situation, *, fitted: bool) -> Head:
    """`fitted` says that the machines' curves were fitted to the measured head, so they need that same head."""
    lift_m = situation.lift_m(assets)
    gauged = any(
        name.endswith("_pressure") for asset in assets for name in asset.signals.keys() - {"barometric_pressure"}
    )
    if fitted and not (gauged or station.entry.system.has_losses) and np.isfinite(lift_m):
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
    measured = any(signal.tag for asset in assets for name, signal in asset.signals.items() if _is_level(name))
    by_levels = bool(np.isfinite(lift_m)) and (measured or system.static_head_m is None)
    if (static_m := lift_m if by_levels else system.static_head_m) is None:
        return None
    source: HeadSource = "levels" if by_levels and not system.has_losses else "stated_system"
    return Head(_stated_curve(station, assets[0], static_m), source, adds_branches=not system.has_losses)


def _stated_curve(station: Station, asset: Asset, static_m: float) -> SystemCurve:
    system = station.entry.system
    pipes = tuple(Pipe(**pipe.model_dump()) for pipe in system.pipes)
    return SystemCurve(static_m, system.resistance_s2_m5 or 0.0, pipes, kinematic_viscosity_m2_s(temperature_c(asset)))


def _is_level(signal: str) -> bool:
    return signal.endswith("_level")


def _measured_head_m(station: Station, assets: list[Asset], mode: Mode, situation: Situation) -> float:
    running = [asset for asset in assets if situation.is_running(asset) and situation.mode_of(asset) == mode]
    heads_m = [situation.value(asset, "head_m") for asset in running]
    if not running or any(situation.latest[asset.name]["state"] != "steady" for asset in running):
        return np.nan
    head_m = float(np.sum(heads_m) if station.entry.arrangement == "series" else np.median(heads_m))
    return head_m if head_m > 0 else np.nan

"""What is known of a station beyond its plant file."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from headrace.advice.results import Mode
from headrace.hydraulics import Values, water
from headrace.hydraulics.heads import npsh_available_m, pressure_head_m
from headrace.performance.hours import Hours
from headrace.plant.model import Asset, Station


@dataclass(frozen=True)
class Situation:
    """Empty, it stands for the plant file alone."""

    hours: Hours | None = None
    latest: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # each asset's last row of metrics
    station_flow_m3_s: float | None = None
    out_of_service: Collection[str] = ()
    logged_overhauls: Mapping[str, Iterable[date]] = field(default_factory=dict)

    @property
    def time(self) -> datetime | None:
        return max((row["time"] for row in self.latest.values()), default=None)

    def value(self, asset: Asset, column: str) -> float:
        value = self.latest.get(asset.name, {}).get(column)
        return np.nan if value is None else float(value)

    def is_running(self, asset: Asset) -> bool:
        return self.latest.get(asset.name, {}).get("state") in ("steady", "transient")

    def is_stopped(self, asset: Asset) -> bool:
        return self.latest.get(asset.name, {}).get("state") == "stopped"

    def mode_of(self, asset: Asset) -> Mode:
        reversed_now = self.value(asset, "flow_m3_s") < 0 or self.value(asset, "electrical_power_kw") < 0
        return "pump" if asset.pumps and not (asset.generates and reversed_now) else "turbine"

    def lift_m(self, assets: Iterable[Asset]) -> float:
        """Upper level less lower level."""
        lifts_m = [self._upper_level_m(asset) - self._lower_level_m(asset) for asset in assets]
        known_m = [lift_m for lift_m in lifts_m if np.isfinite(lift_m)]
        return float(np.median(known_m)) if known_m else np.nan

    def suction_head_m(self, station: Station, asset: Asset, mode: Mode) -> float:
        """Over vapour pressure at the datum, with no flow: as measured, or else from the lower level."""
        measured_m = float(suction_head_from_m(asset, mode, lambda column: self.value(asset, column)))
        if np.isfinite(measured_m):
            return measured_m
        density = density_kg_m3(station, asset)
        barometric_pa = _constant(asset, "barometric_pressure", water.barometric_pressure_pa(station.entry.elevation_m))
        vapour_pa, low = station.entry.liquid.vapour_pressure_at_pa(temperature_c(asset)), asset.sides.low
        if low.gauge and np.isfinite(gauge_pa := _constant(asset, low.gauge)):
            absolute_pa = gauge_pa + (0.0 if asset.signals[low.gauge].absolute else barometric_pa)
            above_datum_m = low.gauge_height_m
        else:
            absolute_pa, above_datum_m = barometric_pa, self._lower_level_m(asset) - _datum_m(asset)
        return float(npsh_available_m(above_datum_m + pressure_head_m(absolute_pa, density), vapour_pa, density))

    def _upper_level_m(self, asset: Asset) -> float:
        return _constant(asset, asset.sides.high.level, self.value(asset, "upper_level_m"))

    def _lower_level_m(self, asset: Asset) -> float:
        """A Pelton wheel's head ends at its jets."""
        if asset.sides.free_jet:
            return _datum_m(asset)
        return _constant(asset, asset.sides.low.level, self.value(asset, "lower_level_m"))


def suction_head_from_m(asset: Asset, mode: Mode, column: Callable[[str], Values]) -> Values:
    """Over vapour pressure at the datum, with no flow, from the columns of metrics or of hours."""
    if mode == "turbine":
        return column("sigma") * column("head_m")
    return column("npsh_available_m") + asset.sides.low.resistance_s2_m5 * np.nan_to_num(column("flow_m3_s")) ** 2


def situation_of(hours: Hours, metrics: pa.Table, station_metrics: pa.Table) -> Situation:
    """From a station's hours, and its last few rows of metrics."""
    latest = {row["asset"]: row for row in metrics.sort_by("time").to_pylist()}
    flows_m3_s = station_metrics.sort_by("time")["flow_m3_s"]
    return Situation(hours, latest, flows_m3_s[-1].as_py() if len(flows_m3_s) else None)


def temperature_c(asset: Asset) -> float:
    return _constant(asset, "water_temperature", water.DEFAULT_TEMPERATURE_C)


def density_kg_m3(station: Station, asset: Asset) -> float:
    return float(station.entry.liquid.density_at_kg_m3(temperature_c(asset)))


def _datum_m(asset: Asset) -> float:
    return np.nan if asset.entry.datum_elevation_m is None else asset.entry.datum_elevation_m


def _constant(asset: Asset, name: str | None, default: float = np.nan) -> float:
    signal = asset.signals.get(name or "")
    return default if signal is None or signal.constant is None else signal.constant

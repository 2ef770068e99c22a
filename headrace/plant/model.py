"""The plant with its references resolved: what the rest of Headrace works from.

Each object's `entry` holds what the plant file says of it, in Headrace's own units.
"""

from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from headrace.errors import InputError, suggest
from headrace.hydraulics import Array, Mask, Values
from headrace.hydraulics.drivetrain import LOADS, Drivetrain, drive_efficiency, machine_efficiency
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import PumpCurve
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.asset import AssetEntry, Converter
from headrace.plant.document import PlantEntry
from headrace.plant.signals import SIGNAL_KINDS, Signal, resolve_signals
from headrace.plant.station import StationEntry

_DEFAULT_ALLOWABLE_REGION = (0.5, 1.35)
_UNRATED_EFFICIENCY = {"motor": 0.94, "drive": 0.97, "generator": 0.98}


@dataclass(frozen=True, eq=False)
class Asset:
    name: str
    station: str
    entry: AssetEntry
    signals: dict[str, Signal]  # its own, and those it shares with the station
    pump_curve: PumpCurve | None
    hill_chart: HillChart | None
    rated_speed_rpm: float | None
    rated_frequency_hz: float | None

    @cached_property
    def is_pump(self) -> bool:
        """Whether it only pumps. A pump-turbine both `pumps` and `generates`."""
        return not self.generates

    @cached_property
    def pumps(self) -> bool:
        return "pump" in self.entry.roles

    @cached_property
    def generates(self) -> bool:
        return "turbine" in self.entry.roles

    @cached_property
    def has_drive(self) -> bool:
        return self.pumps and bool(self.entry.drive or self.entry.speed_range_rpm or "drive_frequency" in self.signals)

    @cached_property
    def rated_power_kw(self) -> float | None:
        """As stated: a motor's at its shaft, a generator's at its terminals."""
        return self.entry.motor.rated_power_kw or self.entry.generator.rated_power_kw

    @cached_property
    def preferred_region(self) -> tuple[float, float]:
        """A pump's least and most flow, over its BEP flow at the same speed."""
        return self.entry.preferred_region or (self.pump_curve.preferred_region if self.pump_curve else (0.7, 1.2))

    @cached_property
    def allowable_region(self) -> tuple[float, float]:
        least, most = _DEFAULT_ALLOWABLE_REGION
        return self.entry.allowable_region or (
            min(least, self.preferred_region[0]),
            max(most, self.preferred_region[1]),
        )

    def npsh_wanted_m(self, required_m: Values, bep_flow_ratio: Values) -> Array:
        """NPSH required with its margin, which is wider outside the preferred region."""
        least, most = self.preferred_region
        outside = np.logical_or(bep_flow_ratio < least, bep_flow_ratio > most)
        margin = self.entry.npsh_margin
        ratio = 1.1 + 0.1 * outside if margin.ratio is None else margin.ratio
        head_m = 1.0 + 0.5 * outside if margin.head_m is None else margin.head_m
        return np.asarray(np.maximum(ratio * required_m, required_m + head_m))

    def sigma_critical(self, flow_m3_s: Values, head_m: Values) -> Array:
        """Thoma's critical sigma. NaN where nothing gives it."""
        return np.full(np.broadcast(flow_m3_s, head_m).shape, self.entry.sigma_critical or np.nan)

    def sigma_wanted(self, sigma_critical: Values) -> Array:
        return np.asarray(sigma_critical * self.entry.sigma_margin)

    def in_rough_zone(self, electrical_power_kw: Values) -> Mask:
        rough = np.zeros(np.shape(electrical_power_kw), dtype=bool)
        for least_kw, most_kw in self.entry.rough_zones_kw:
            rough |= (electrical_power_kw > least_kw) & (electrical_power_kw < most_kw)
        return rough

    @cached_property
    def motor(self) -> Drivetrain:
        """Its motor and drive together."""
        stages = {"motor": self.entry.motor} | ({"drive": self.entry.drive or Converter()} if self.has_drive else {})
        rated_kw = self.rated_power_kw or (self.pump_curve and 1.2 * self.pump_curve.bep_shaft_power_kw)
        return _drivetrain(stages, rated_kw)

    @cached_property
    def generator(self) -> Drivetrain:
        return _drivetrain({"generator": self.entry.generator}, self.rated_power_kw)


def _drivetrain(stages: dict[str, Converter], rated_kw: float | None) -> Drivetrain:
    """A stated efficiency is a constant. Others follow the load, where the machine's size is known."""
    assumed = tuple(name for name, stage in stages.items() if stage.efficiency is None)
    size_kw = rated_kw if assumed and rated_kw and np.isfinite(rated_kw) else None
    output_kw = LOADS * size_kw if size_kw else np.ones(1)
    efficiency = np.ones_like(output_kw)
    for name, stage in stages.items():
        if stage.efficiency or not size_kw:
            efficiency *= stage.efficiency or _UNRATED_EFFICIENCY[name]
        else:
            load = output_kw / (stage.rated_power_kw or size_kw)
            efficiency *= drive_efficiency(load) if name == "drive" else machine_efficiency(load, size_kw)
    return Drivetrain(output_kw, efficiency, generating="generator" in stages, assumed=assumed)


@dataclass(frozen=True, eq=False)
class Station:
    name: str
    entry: StationEntry
    signals: dict[str, Signal]
    assets: dict[str, Asset]
    energy_price: float | None  # the plant's, per kWh
    plant_alerts: AlertSettings

    @cached_property
    def tagged_signals(self) -> list[Signal]:
        owners = [self.signals, *(asset.signals for asset in self.assets.values())]
        return list(dict.fromkeys(signal for signals in owners for signal in signals.values() if signal.tag))

    @cached_property
    def tags(self) -> list[str]:
        return list(dict.fromkeys(signal.tag for signal in self.tagged_signals if signal.tag))


@dataclass(frozen=True)
class PlantSource:
    """The plant file and the files that it names: all that is needed to load it again."""

    text: str
    files: dict[str, bytes]


class Plant:
    def __init__(self, entry: PlantEntry, source: PlantSource) -> None:
        self.entry = entry
        self.source = source
        self.name = entry.name
        self.timezone = ZoneInfo(entry.timezone)
        self.stations = {name: _resolve_station(name, entry) for name in entry.stations}
        self.assets = {name: asset for station in self.stations.values() for name, asset in station.assets.items()}
        self.stations_of_tag: dict[str, list[str]] = {}
        for station in self.stations.values():
            for tag in station.tags:
                self.stations_of_tag.setdefault(tag, []).append(station.name)
        self.tags = set(self.stations_of_tag)

    def station(self, name: str) -> Station:
        if name not in self.stations:
            raise InputError(f"There is no station '{name}'. {suggest(name, self.stations)}")
        return self.stations[name]


def _resolve_station(name: str, plant: PlantEntry) -> Station:
    entry = plant.stations[name]
    signals = resolve_signals(entry.signals, entry.extra_signals)
    assets = {asset: _resolve_asset(asset, name, signals, plant) for asset in entry.assets}
    return Station(name, entry, signals, assets, plant.energy_price, plant.alerts)


def _resolve_asset(name: str, station: str, station_signals: dict[str, Signal], plant: PlantEntry) -> Asset:
    entry = plant.stations[station].assets[name]
    shared = {
        key: signal
        for key, signal in station_signals.items()
        if key in SIGNAL_KINDS and SIGNAL_KINDS[key].of in ("asset", *entry.roles)
    }
    curve = plant.curves[entry.curve] if entry.curve else None
    characteristic = curve.characteristic if curve else None
    return Asset(
        name=name,
        station=station,
        entry=entry,
        signals=shared | resolve_signals(entry.signals, entry.extra_signals),
        pump_curve=characteristic if isinstance(characteristic, PumpCurve) else None,
        hill_chart=characteristic if isinstance(characteristic, HillChart) else None,
        rated_speed_rpm=curve.speed_rpm if curve else None,
        rated_frequency_hz=curve.frequency_hz if curve else None,
    )

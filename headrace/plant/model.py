"""The plant with its references resolved: what the rest of Headrace works from.

Each object's `entry` holds what the plant file says of it, in Headrace's own units.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from headrace.errors import InputError, suggest
from headrace.hydraulics import Array, Mask, Values
from headrace.hydraulics.drivetrain import Drivetrain
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import PumpCurve
from headrace.hydraulics.similarity import power_specific_speed, turbine_sigma_critical
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.asset import AssetEntry, Converter, drivetrain_of
from headrace.plant.document import PlantEntry
from headrace.plant.sides import Sides, sides_of
from headrace.plant.signals import SIGNAL_KINDS, Signal, resolve_signals
from headrace.plant.station import StationEntry

_DEFAULT_ALLOWABLE_REGION = (0.5, 1.35)
_FASTEST_FRANCIS_NS = 381
_MOST_SLIP = 0.06
_MOTOR_RESERVE = 1.2  # a motor's usual rating, over its pump's power at the best point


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
    rated_frequency_assumed: bool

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
    def sides(self) -> Sides:
        return sides_of(self.entry, self.signals)

    @cached_property
    def has_flow_meter(self) -> bool:
        return "flow" in self.signals or "winter_kennedy_pressure" in self.signals

    @cached_property
    def measures_speed(self) -> bool:
        return "speed" in self.signals or bool("drive_frequency" in self.signals and self.rated_frequency_hz)

    @cached_property
    def fixed_speed_rpm(self) -> float | None:
        varies = self.entry.speed_range_rpm or "speed" in self.signals or "drive_frequency" in self.signals
        return None if varies else self.rated_speed_rpm

    @cached_property
    def runs_by_head(self) -> bool:
        """Whether nothing but a gauge of its own, against its curve, can tell that this pump runs."""
        own_gauges = {"discharge_pressure", "differential_pressure"} & self.entry.signals.keys()
        witnesses = {"running", "flow", "electrical_power", "shaft_power", "torque"} & self.signals.keys()
        gauged = not own_gauges.isdisjoint(self.sides.head_signals)
        return bool(self.is_pump and self.pump_curve and self.fixed_speed_rpm and gauged and not witnesses)

    @cached_property
    def size(self) -> tuple[float, float, float]:
        """Its rated or best power, flow and speed, to judge readings by. NaN where the plant file does not say."""
        curve = self.pump_curve or self.hill_chart
        return (
            self.rated_power_kw or (curve.bep_shaft_power_kw if curve else np.nan),
            curve.bep_flow_m3_s if curve else np.nan,
            self.rated_speed_rpm or (self.entry.speed_range_rpm or (np.nan, np.nan))[1],
        )

    @cached_property
    def rated_power_kw(self) -> float | None:
        """As stated: a motor's at its shaft, a generator's at its terminals."""
        return self.entry.motor.rated_power_kw or self.entry.generator.rated_power_kw

    @cached_property
    def preferred_region(self) -> tuple[float, float]:
        """A pump's least and most flow, over its BEP flow at the same speed."""
        least, most = self.pump_curve.preferred_region if self.pump_curve else (0.7, 1.2)
        allowable = self.entry.allowable_region or (least, most)
        return self.entry.preferred_region or (max(least, allowable[0]), min(most, allowable[1]))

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

    @cached_property
    def sigma_critical_assumed(self) -> bool:
        return not (self.entry.sigma_critical or (self.hill_chart and self.hill_chart.has_sigma_critical))

    def sigma_critical(
        self, flow_m3_s: Values, head_m: Values, speed_rpm: Values = np.nan, shaft_power_kw: Values = np.nan
    ) -> Array:
        """Thoma's critical sigma: from the chart, as stated, or else by specific speed. NaN where nothing gives it.

        Specific speed is that of the rated point. The present speed, power and head stand in for what is not known.
        """
        chart, kind, ones = self.hill_chart, self.entry.kind, np.ones(np.broadcast(flow_m3_s, head_m).shape)
        if chart and chart.has_sigma_critical:
            return chart.sigma_critical(flow_m3_s, head_m)
        if self.entry.sigma_critical or kind in ("pelton", "pump_as_turbine"):
            return ones * (self.entry.sigma_critical or np.nan)
        ns = ones * power_specific_speed(
            self.rated_speed_rpm or speed_rpm,
            self.rated_power_kw or (chart.bep_shaft_power_kw if chart else shaft_power_kw),
            chart.bep_head_m if chart else head_m,
        )
        propeller = ns > _FASTEST_FRANCIS_NS if kind == "turbine" else kind in ("kaplan", "propeller")
        return turbine_sigma_critical(ns, propeller)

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
        return drivetrain_of(stages, self.rated_power_kw or _MOTOR_RESERVE * self.size[0])

    @cached_property
    def generator(self) -> Drivetrain:
        return drivetrain_of({"generator": self.entry.generator}, self.size[0])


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
    curves = {plant.curves[curve].kind: plant.curves[curve] for curve in entry.curves}
    pump, turbine = curves.get("pump"), curves.get("turbine")
    curve_rpm = (pump and pump.speed_rpm) or (turbine and turbine.speed_rpm) or None
    rated_rpm = entry.rated_speed_rpm or curve_rpm
    pump_curve = pump.characteristic if pump and isinstance(pump.characteristic, PumpCurve) else None
    hill_chart = turbine.characteristic if turbine and isinstance(turbine.characteristic, HillChart) else None
    if pump_curve and entry.kind == "pump_as_turbine":
        speed_ratio = (rated_rpm or np.nan) / pump_curve.speed_rpm
        hill_chart = HillChart.of_reversed_pump(pump_curve, speed_ratio)
        pump_curve = None
    stated_hz = pump and pump.frequency_hz and rated_rpm and curve_rpm and pump.frequency_hz * rated_rpm / curve_rpm
    rated_hz = stated_hz or (rated_rpm and _mains_frequency_hz(rated_rpm)) or None
    signals = shared | resolve_signals(entry.signals, entry.extra_signals)
    if rated_rpm and "speed" in signals and signals["speed"].is_share_of_rated:
        signals["speed"] = signals["speed"].times(rated_rpm)
    asset = Asset(name, station, entry, signals, pump_curve, hill_chart, rated_rpm, rated_hz, not stated_hz)
    power_kw, flow_m3_s, speed_rpm = asset.size
    limits = {"electrical_power": 5 * power_kw, "shaft_power": 5 * power_kw, "flow": 5 * flow_m3_s}
    limits["speed"] = 3 * speed_rpm
    return replace(asset, signals={key: signal.within(limits.get(key, np.nan)) for key, signal in signals.items()})


def _mains_frequency_hz(rated_speed_rpm: float) -> float | None:
    """50 or 60 Hz, where only one of them gives a motor that speed."""
    slips = {hz: 1 - rated_speed_rpm * (60 * hz // rated_speed_rpm) / (60 * hz) for hz in (50.0, 60.0)}
    fitting = [hz for hz, slip in slips.items() if slip <= _MOST_SLIP]
    return fitting[0] if len(fitting) == 1 else None

"""The plant with its references resolved: what the rest of Headrace works from.

Each object's `entry` holds what the plant file says of it, in Headrace's own units.
"""

from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

from headrace.errors import InputError, suggest
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import PumpCurve
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.asset import AssetEntry
from headrace.plant.document import PlantEntry
from headrace.plant.signals import SIGNAL_KINDS, Signal, resolve_signals
from headrace.plant.station import StationEntry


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

    @property
    def is_pump(self) -> bool:
        return self.entry.kind == "pump"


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

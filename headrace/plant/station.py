"""A station in the plant file."""

from pydantic import Field

from headrace.plant.alert_settings import AlertSettings
from headrace.plant.asset import AssetEntry
from headrace.plant.section import Density, Elevation, Flow, Name, Pressure, Resistance, Section
from headrace.plant.signals import ExtraSignals, KnownSignals


class Liquid(Section):
    density_kg_m3: Density | None = Field(None, alias="density")
    vapour_pressure_pa: Pressure | None = Field(None, alias="vapour_pressure")


class SystemEntry(Section):
    static_head_m: Elevation | None = Field(None, alias="static_head")
    resistance_s2_m5: Resistance | None = Field(None, alias="resistance")


class StationEntry(Section):
    elevation_m: Elevation = Field(0.0, alias="elevation", ge=-500, le=9000)
    liquid: Liquid = Field(default_factory=Liquid)
    system: SystemEntry = Field(default_factory=SystemEntry)
    required_flow_m3_s: Flow | None = Field(None, alias="required_flow")
    signals: KnownSignals = {}
    extra_signals: ExtraSignals = {}
    alerts: AlertSettings = {}
    assets: dict[Name, AssetEntry] = Field(min_length=1)

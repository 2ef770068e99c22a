"""A pump or a hydro unit in the plant file."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from headrace.plant.alert_settings import AlertSettings
from headrace.plant.section import (
    Efficiency,
    Elevation,
    Fraction,
    Length,
    Name,
    PlantError,
    Power,
    Resistance,
    Section,
    Speed,
    rising,
)
from headrace.plant.signals import SIGNAL_KINDS, ExtraSignals, KnownSignals

AssetKind = Literal["pump", "turbine", "francis", "kaplan", "propeller", "pelton", "pump_turbine"]
_KEYS_OF = {
    "pump": ("suction", "discharge", "motor", "drive", "preferred_region", "allowable_region", "npsh_margin"),
    "turbine": ("inlet", "outlet", "generator", "power_range", "rough_zones", "sigma_critical", "sigma_margin"),
}
Region = Annotated[tuple[Fraction, Fraction], rising]
PowerBand = Annotated[tuple[Power, Power], rising]


class Side(Section):
    diameter_m: Length | None = Field(None, alias="diameter")
    gauge_height_m: Elevation = Field(0.0, alias="gauge_height")
    resistance_s2_m5: Resistance = Field(0.0, alias="resistance")


class Converter(Section):
    """A motor, drive or generator."""

    efficiency: Efficiency | None = None
    rated_power_kw: Power | None = Field(None, alias="rated_power")


class NpshMargin(Section):
    """NPSH available should be the larger of `ratio` times the required, and the required plus `head`."""

    ratio: Fraction | None = Field(None, ge=1)
    head_m: Elevation | None = Field(None, alias="head", ge=0)


class AssetEntry(Section):
    kind: AssetKind
    curve: Name | None = None
    datum_elevation_m: Elevation | None = Field(None, alias="datum_elevation")
    suction: Side = Field(default_factory=Side)
    discharge: Side = Field(default_factory=Side)
    inlet: Side = Field(default_factory=Side)
    outlet: Side = Field(default_factory=Side)
    motor: Converter = Field(default_factory=Converter)
    generator: Converter = Field(default_factory=Converter)
    drive: Converter | None = None
    speed_range_rpm: Annotated[tuple[Speed, Speed], rising] | None = Field(None, alias="speed_range")
    preferred_region: Region | None = None
    allowable_region: Region | None = None
    npsh_margin: NpshMargin = Field(default_factory=NpshMargin)
    power_range_kw: PowerBand | None = Field(None, alias="power_range")
    rough_zones_kw: list[PowerBand] = Field([], alias="rough_zones")
    sigma_critical: float | None = Field(None, gt=0)
    sigma_margin: Fraction = Field(1.1, ge=1)
    overhaul_cost: float | None = Field(None, gt=0)
    overhauls: list[date] = []
    signals: KnownSignals = {}
    extra_signals: ExtraSignals = {}
    alerts: AlertSettings = {}

    @property
    def roles(self) -> tuple[str, ...]:
        """Whether it pumps, generates or does both."""
        return {"pump": ("pump",), "pump_turbine": ("pump", "turbine")}.get(self.kind, ("turbine",))

    @model_validator(mode="after")
    def _check_against_kind(self) -> Self:
        own_keys = [key for role in self.roles for key in _KEYS_OF[role]]
        given = {AssetEntry.model_fields[name].alias or name for name in self.model_fields_set}
        for key in (*_KEYS_OF["pump"], *_KEYS_OF["turbine"]):
            if key in given and key not in own_keys:
                raise PlantError(f"a {self.kind} has no `{key}`. It has: {', '.join(own_keys)}.", key)
        for name in self.signals:
            if (owner := SIGNAL_KINDS[name].of) not in ("asset", *self.roles):
                raise PlantError(f"'{name}' is a signal of a {owner}, not of a {self.kind}.", "signals", name)
        return self

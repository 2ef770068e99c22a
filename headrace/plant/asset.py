"""A pump or a hydro unit in the plant file."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from headrace.plant.alert_settings import AlertSettings
from headrace.plant.section import Efficiency, Elevation, Length, Name, PlantError, Power, Resistance, Section, Speed
from headrace.plant.signals import SIGNAL_KINDS, ExtraSignals, KnownSignals

AssetKind = Literal["pump", "turbine", "francis", "kaplan", "propeller", "pelton", "pump_turbine"]
_KEYS_OF = {"pump": ("suction", "discharge", "motor", "drive"), "turbine": ("inlet", "outlet", "generator")}


class Side(Section):
    diameter_m: Length | None = Field(None, alias="diameter")
    gauge_height_m: Elevation = Field(0.0, alias="gauge_height")
    resistance_s2_m5: Resistance = Field(0.0, alias="resistance")


class Converter(Section):
    """A motor, drive or generator."""

    efficiency: Efficiency | None = None
    rated_power_kw: Power | None = Field(None, alias="rated_power")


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
    speed_range_rpm: tuple[Speed, Speed] | None = Field(None, alias="speed_range")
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
        for key in (*_KEYS_OF["pump"], *_KEYS_OF["turbine"]):
            if key in self.model_fields_set and key not in own_keys:
                raise PlantError(f"a {self.kind} has no `{key}`. It has: {', '.join(own_keys)}.", key)
        for name in self.signals:
            if (owner := SIGNAL_KINDS[name].of) not in ("asset", *self.roles):
                raise PlantError(f"'{name}' is a signal of a {owner}, not of a {self.kind}.", "signals", name)
        if self.speed_range_rpm and self.speed_range_rpm[0] > self.speed_range_rpm[1]:
            raise PlantError("write the lower speed first.", "speed_range")
        return self

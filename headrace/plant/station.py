"""A station in the plant file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from headrace.hydraulics import Values, water
from headrace.hydraulics.system_curve import Fitting
from headrace.plant import units
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.asset import AssetEntry
from headrace.plant.section import (
    Density,
    Diameter,
    Elevation,
    Flow,
    Fraction,
    Length,
    Name,
    PlantError,
    Pressure,
    Resistance,
    Section,
    quantity,
)
from headrace.plant.signals import ExtraSignals, KnownSignals


class Liquid(Section):
    density_kg_m3: Density | None = Field(None, alias="density")
    vapour_pressure_pa: Pressure | None = Field(None, alias="vapour_pressure")

    def density_at_kg_m3(self, temperature_c: Values) -> Values:
        """As stated, or else water's."""
        return self.density_kg_m3 or water.density_kg_m3(temperature_c)

    def vapour_pressure_at_pa(self, temperature_c: Values) -> Values:
        return water.vapour_pressure_pa(temperature_c) if self.vapour_pressure_pa is None else self.vapour_pressure_pa


class PipeEntry(Section):
    length_m: Length = Field(alias="length")
    diameter_m: Diameter = Field(alias="diameter")
    roughness_m: Annotated[float, quantity(units.LENGTH), Field(ge=0)] | None = Field(None, alias="roughness")
    friction_factor: float | None = Field(None, gt=0, lt=1)
    age_factor: float = Field(1.0, gt=0)
    fittings: dict[Fitting, Annotated[int, Field(ge=0)]] = {}
    loss_coefficient: float = Field(0.0, ge=0)
    equivalent_diameters: float = Field(0.0, ge=0)
    draw_off_m3_s: Flow | None = Field(None, alias="draw_off")

    @model_validator(mode="after")
    def _check_friction(self) -> Self:
        if (self.roughness_m is None) == (self.friction_factor is None):
            raise PlantError("give either a `roughness`, such as 0.1 mm, or a Darcy `friction_factor`.")
        if self.roughness_m and self.roughness_m > self.diameter_m / 10:
            raise PlantError("this is over a tenth of the diameter. Did you mean mm?", "roughness")
        return self


class SystemEntry(Section):
    static_head_m: Elevation | None = Field(None, alias="static_head")
    resistance_s2_m5: Resistance | None = Field(None, alias="resistance")
    pipes: list[PipeEntry] = []

    @property
    def has_losses(self) -> bool:
        return self.resistance_s2_m5 is not None or bool(self.pipes)


class StationEntry(Section):
    elevation_m: Elevation = Field(0.0, alias="elevation", ge=-500, le=9000)
    liquid: Liquid = Field(default_factory=Liquid)
    system: SystemEntry = Field(default_factory=SystemEntry)
    arrangement: Literal["parallel", "series"] = "parallel"
    least_gain: Fraction = Field(0.01, lt=1)  # of power, for advice to start or stop a machine
    required_flow_m3_s: Flow | None = Field(None, alias="required_flow")
    signals: KnownSignals = {}
    extra_signals: ExtraSignals = {}
    alerts: AlertSettings = {}
    assets: dict[Name, AssetEntry] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_arrangement(self) -> Self:
        if self.arrangement == "series" and any(asset.kind != "pump" for asset in self.assets.values()):
            raise PlantError("only pumps can stand in series.", "arrangement")
        return self

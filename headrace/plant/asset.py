"""A pump or a hydro unit in the plant file."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from headrace.errors import InputError
from headrace.hydraulics.drivetrain import LOADS, Drivetrain, drive_efficiency, machine_efficiency
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.section import (
    Diameter,
    Efficiency,
    Elevation,
    Flow,
    Fraction,
    Name,
    PlantError,
    Power,
    Pressure,
    Resistance,
    Section,
    Speed,
    rising,
)
from headrace.plant.signals import SIGNAL_KINDS, ExtraSignals, KnownSignals

AssetKind = Literal["pump", "turbine", "francis", "kaplan", "propeller", "pelton", "pump_turbine", "pump_as_turbine"]
_UNRATED_EFFICIENCY = {"motor": 0.94, "drive": 0.97, "generator": 0.98}
_KEYS_OF = {
    "pump": ("suction", "discharge", "motor", "drive", "preferred_region", "allowable_region", "npsh_margin"),
    "turbine": (
        "inlet",
        "outlet",
        "generator",
        "power_range",
        "rough_zones",
        "sigma_critical",
        "sigma_margin",
        "winter_kennedy",
    ),
}


def _check_region(bounds: tuple[float, float]) -> tuple[float, float]:
    if not bounds[0] <= 1 <= bounds[1] <= 3:
        raise InputError("give the least and the most flow as shares of the best point's, such as [70 %, 120 %].")
    return bounds


Region = Annotated[tuple[Fraction, Fraction], AfterValidator(_check_region)]
CurveNames = Annotated[list[Name], BeforeValidator(lambda given: [given] if isinstance(given, str) else given or [])]
PowerBand = Annotated[tuple[Power, Power], rising]


class Side(Section):
    diameter_m: Diameter | None = Field(None, alias="diameter")
    gauge_height_m: Elevation = Field(0.0, alias="gauge_height")
    resistance_s2_m5: Resistance = Field(0.0, alias="resistance")


class Converter(Section):
    """A motor, drive or generator."""

    efficiency: Efficiency | None = None
    rated_power_kw: Power | None = Field(None, alias="rated_power")


def drivetrain_of(stages: dict[str, Converter], rated_kw: float) -> Drivetrain:
    """A stated efficiency is a constant. Others follow the load, where the machine's size is known."""
    assumed = tuple(name for name, stage in stages.items() if stage.efficiency is None)
    size_kw = rated_kw if assumed and np.isfinite(rated_kw) else None
    output_kw = LOADS * size_kw if size_kw else np.array([1e-9])
    efficiency = np.ones_like(output_kw)
    for name, stage in stages.items():
        if stage.efficiency or not size_kw:
            efficiency *= stage.efficiency or _UNRATED_EFFICIENCY[name]
        else:
            load = output_kw / (stage.rated_power_kw or size_kw)
            efficiency *= drive_efficiency(load) if name == "drive" else machine_efficiency(load, size_kw)
    return Drivetrain(output_kw, efficiency, generating="generator" in stages, assumed=assumed)


class NpshMargin(Section):
    """NPSH available should be the larger of `ratio` times the required, and the required plus `head`."""

    ratio: Fraction | None = Field(None, ge=1)
    head_m: Elevation | None = Field(None, alias="head", ge=0)


class WinterKennedy(Section):
    """Flow from the pressure difference across a spiral case: `flow` at `pressure`, and Q ∝ Δp^exponent."""

    flow_m3_s: Flow = Field(alias="flow")
    pressure_pa: Pressure = Field(alias="pressure", gt=0)
    exponent: float = Field(0.5, ge=0.4, le=0.6)
    calibrated: bool = False


class AssetEntry(Section):
    kind: AssetKind
    curves: CurveNames = Field([], alias="curve", max_length=2)
    rated_speed_rpm: Speed | None = Field(None, alias="rated_speed")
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
    winter_kennedy: WinterKennedy | None = None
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
        for role, keys in _KEYS_OF.items():
            if role not in self.roles:
                self.refuse_keys(keys, f"a {self.kind}")
        for name in self.signals:
            if (owner := SIGNAL_KINDS[name].of) not in ("asset", *self.roles):
                raise PlantError(f"'{name}' is a signal of a {owner}, not of a {self.kind}.", "signals", name)
        if "winter_kennedy_pressure" in self.signals and not self.winter_kennedy:
            mend = "add `winter_kennedy: {flow: …, pressure: …}` to the asset, with one flow and its pressure."
            raise PlantError(mend, "signals", "winter_kennedy_pressure")
        preferred, allowable = self.preferred_region, self.allowable_region
        if preferred and allowable and (preferred[0] < allowable[0] or preferred[1] > allowable[1]):
            raise PlantError("this must lie within the `allowable_region`.", "preferred_region")
        return self

"""The signals that Headrace understands, and how the plant file ties each to a tag or a constant."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from headrace.errors import InputError, suggest
from headrace.plant import units
from headrace.plant.section import Duration, Fraction, Name, PlantError, Section

# How a signal behaves in time, which sets how long its last value is held.
Pace = Literal["fast", "setting", "level", "ambient"]


@dataclass(frozen=True)
class SignalKind:
    dimension: units.Dimension
    of: Literal["asset", "pump", "turbine", "station"]
    pace: Pace


SIGNAL_KINDS = {
    "flow": SignalKind(units.FLOW, "asset", "fast"),
    "speed": SignalKind(units.SPEED, "asset", "setting"),
    "drive_frequency": SignalKind(units.FREQUENCY, "asset", "setting"),
    "electrical_power": SignalKind(units.POWER, "asset", "fast"),
    "shaft_power": SignalKind(units.POWER, "asset", "fast"),
    "torque": SignalKind(units.TORQUE, "asset", "fast"),
    "running": SignalKind(units.FRACTION, "asset", "setting"),
    "water_temperature": SignalKind(units.TEMPERATURE, "asset", "ambient"),
    "barometric_pressure": SignalKind(units.PRESSURE, "asset", "ambient"),
    "suction_pressure": SignalKind(units.PRESSURE, "pump", "fast"),
    "discharge_pressure": SignalKind(units.PRESSURE, "pump", "fast"),
    "differential_pressure": SignalKind(units.PRESSURE, "pump", "fast"),
    "suction_level": SignalKind(units.LENGTH, "pump", "level"),
    "discharge_level": SignalKind(units.LENGTH, "pump", "level"),
    "inlet_pressure": SignalKind(units.PRESSURE, "turbine", "fast"),
    "outlet_pressure": SignalKind(units.PRESSURE, "turbine", "fast"),
    "headwater_level": SignalKind(units.LENGTH, "turbine", "level"),
    "tailwater_level": SignalKind(units.LENGTH, "turbine", "level"),
    "gate_opening": SignalKind(units.FRACTION, "turbine", "setting"),
    "station_flow": SignalKind(units.FLOW, "station", "fast"),
    "station_power": SignalKind(units.POWER, "station", "fast"),
    "energy_price": SignalKind(units.PRICE, "station", "ambient"),
}


class SignalEntry(Section):
    """A signal as the plant file writes it."""

    tag: Name | None = None
    value: float | None = None
    unit: str = ""
    absolute: bool = False
    on_change: bool = False
    max_age_s: Duration | None = Field(None, alias="max_age")
    accuracy: Fraction | None = None
    plausible: tuple[float, float] | None = None


@dataclass(frozen=True)
class Signal:
    """A tag or a constant. `constant` and `plausible` are in the dimension's own unit; `unit` is the tag's."""

    name: str
    pace: Pace
    tag: str | None
    constant: float | None
    unit: str
    scale: float
    offset: float
    absolute: bool
    on_change: bool
    max_age_s: float | None
    accuracy: float | None
    plausible: tuple[float, float] | None


def _as_entry(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    try:
        value, unit = units.split_quantity({"true": "1", "false": "0"}.get(given.lower(), given))
    except InputError as error:
        raise InputError(f"{error} For a tag, write {{tag: {given}, unit: …}}.") from error
    return {"value": value, "unit": unit}


def _resolve(name: str, entry: SignalEntry, kind: SignalKind | None) -> Signal:
    if (entry.tag is None) == (entry.value is None):
        raise PlantError("give a `tag` with its `unit`, or a constant such as 12 degC.", name)
    if kind and not entry.unit and kind.dimension not in (units.FRACTION, units.PRICE):
        raise PlantError(f"add a unit of {kind.dimension.name}, such as {kind.dimension.examples}.", name)
    if entry.plausible and entry.plausible[0] >= entry.plausible[1]:
        raise PlantError("write the lower bound first.", name, "plausible")
    try:
        scale, offset = units.conversion(entry.unit, kind.dimension) if kind else (1.0, 0.0)
    except InputError as error:
        raise PlantError(str(error), name, "unit") from error
    bounds = entry.plausible
    return Signal(
        name=name,
        pace=kind.pace if kind else "level",
        tag=entry.tag,
        constant=None if entry.value is None else entry.value * scale + offset,
        unit=entry.unit,
        scale=scale,
        offset=offset,
        absolute=entry.absolute or units.is_absolute_pressure(entry.unit),
        on_change=entry.on_change,
        max_age_s=entry.max_age_s,
        accuracy=entry.accuracy,
        plausible=(bounds[0] * scale + offset, bounds[1] * scale + offset) if bounds else None,
    )


def resolve_signals(entries: dict[str, SignalEntry], extra: dict[str, SignalEntry]) -> dict[str, Signal]:
    """Known signals in their dimension's own unit, and extra ones as they are read."""
    return {name: _resolve(name, entry, SIGNAL_KINDS.get(name)) for name, entry in (entries | extra).items()}


def _check_known(entries: dict[str, SignalEntry]) -> dict[str, SignalEntry]:
    for name in entries:
        if name not in SIGNAL_KINDS:
            mend = f"{suggest(name, SIGNAL_KINDS)} Signals of your own go under `extra_signals`."
            raise PlantError(f"unknown signal '{name}'. {mend}", name)
    resolve_signals(entries, {})
    return entries


def _check_extra(entries: dict[str, SignalEntry]) -> dict[str, SignalEntry]:
    for name in entries:
        if name in SIGNAL_KINDS:
            raise PlantError(f"Headrace knows '{name}'. Move it under `signals`.", name)
    resolve_signals({}, entries)
    return entries


_Entries = dict[Name, Annotated[SignalEntry, BeforeValidator(_as_entry)]]
KnownSignals = Annotated[_Entries, AfterValidator(_check_known)]
ExtraSignals = Annotated[_Entries, AfterValidator(_check_extra)]

"""The signals that Headrace understands, and how the plant file ties each to a tag or a constant."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from headrace.errors import InputError, suggest
from headrace.hydraulics import Array
from headrace.plant import units
from headrace.plant.section import Duration, Name, PlantError, Section, rising

# How a signal behaves in time, which sets how long its last value is held.
Pace = Literal["fast", "setting", "level", "ambient"]


@dataclass(frozen=True)
class SignalKind:
    dimension: units.Dimension
    of: Literal["asset", "pump", "turbine", "station"]
    pace: Pace
    plausible: tuple[float, float]  # on any machine, in the dimension's own unit
    accuracy: float = 0.01  # of the reading
    tolerance: float = 0.0  # in the dimension's own unit


_FLOW, _POWER, _PRESSURE, _LEVEL = (-1e5, 1e5), (-3e7, 3e7), (-1.1e5, 5e7), (-5e3, 9e3)
SIGNAL_KINDS = {
    "flow": SignalKind(units.FLOW, "asset", "fast", _FLOW, 0.02),
    "speed": SignalKind(units.SPEED, "asset", "setting", (-3e4, 3e4), 0.002),
    "drive_frequency": SignalKind(units.FREQUENCY, "asset", "setting", (-600, 600), 0.005),
    "electrical_power": SignalKind(units.POWER, "asset", "fast", _POWER),
    "shaft_power": SignalKind(units.POWER, "asset", "fast", _POWER),
    "torque": SignalKind(units.TORQUE, "asset", "fast", (-1e9, 1e9)),
    "running": SignalKind(units.FRACTION, "asset", "setting", (-0.5, 255)),
    "water_temperature": SignalKind(units.TEMPERATURE, "asset", "ambient", (-5, 180)),
    "barometric_pressure": SignalKind(units.PRESSURE, "asset", "ambient", (3e4, 1.5e5)),
    "suction_pressure": SignalKind(units.PRESSURE, "pump", "fast", _PRESSURE),
    "discharge_pressure": SignalKind(units.PRESSURE, "pump", "fast", _PRESSURE),
    "differential_pressure": SignalKind(units.PRESSURE, "pump", "fast", (-5e7, 5e7)),
    "suction_level": SignalKind(units.LENGTH, "pump", "level", _LEVEL, 0.0, 0.05),
    "discharge_level": SignalKind(units.LENGTH, "pump", "level", _LEVEL, 0.0, 0.05),
    "inlet_pressure": SignalKind(units.PRESSURE, "turbine", "fast", _PRESSURE),
    "outlet_pressure": SignalKind(units.PRESSURE, "turbine", "fast", _PRESSURE),
    "winter_kennedy_pressure": SignalKind(units.PRESSURE, "turbine", "fast", (-1e6, 1e6)),
    "headwater_level": SignalKind(units.LENGTH, "turbine", "level", _LEVEL, 0.0, 0.05),
    "tailwater_level": SignalKind(units.LENGTH, "turbine", "level", _LEVEL, 0.0, 0.05),
    "gate_opening": SignalKind(units.FRACTION, "turbine", "setting", (-0.1, 1.2)),
    "station_flow": SignalKind(units.FLOW, "station", "fast", _FLOW, 0.02),
    "station_power": SignalKind(units.POWER, "station", "fast", _POWER),
    "energy_price": SignalKind(units.PRICE, "station", "ambient", (-1e6, 1e6)),
}
_EXTRA_KIND = SignalKind(units.FRACTION, "asset", "level", (-1e15, 1e15))


class SignalEntry(Section):
    """A signal as the plant file writes it."""

    tag: Name | None = None
    value: float | None = None
    unit: str = Field("", max_length=100)
    factor: float = 1.0
    absolute: bool = False
    on_change: bool = False
    max_age_s: Duration | None = Field(None, alias="max_age")
    accuracy: str | None = None
    plausible: Annotated[tuple[float, float], rising] | None = None


@dataclass(frozen=True, eq=False)
class Signal:
    """A tag or a constant. Numbers are in the dimension's own unit; `unit` is the tag's."""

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
    accuracy: float  # of the reading; its error is this and the `tolerance` together
    tolerance: float
    plausible: tuple[float, float]
    plausible_stated: bool

    @property
    def is_share_of_rated(self) -> bool:
        return _is_share_of_rated(self.name, self.unit)

    def error(self, value: Array) -> Array:
        """How far a reading may be from the truth."""
        return self.accuracy * np.abs(value) + self.tolerance

    def times(self, factor: float) -> "Signal":
        """This signal with every value multiplied."""
        least, most = self.plausible
        return replace(
            self,
            constant=None if self.constant is None else self.constant * factor,
            scale=self.scale * factor,
            plausible=(least * factor, most * factor) if self.plausible_stated else self.plausible,
        )

    def within(self, limit: float) -> "Signal":
        """This signal on a machine whose size bounds it, either way, unless the plant file gives its range."""
        if self.plausible_stated or math.isnan(limit):
            return self
        return replace(self, plausible=(max(self.plausible[0], -limit), min(self.plausible[1], limit)))


def _is_share_of_rated(name: str, unit: str) -> bool:
    return name == "speed" and unit.strip() == "%"


def _as_entry(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    try:
        value, unit = units.split_quantity({"true": "1", "false": "0"}.get(given.lower(), given))
    except InputError as error:
        raise InputError(f"{error} For a tag, write {{tag: {given}, unit: …}}.") from error
    return {"value": value, "unit": unit}


def _conversion(name: str, entry: SignalEntry) -> tuple[float, float]:
    if name not in SIGNAL_KINDS:
        return 1.0, 0.0
    dimension = units.FRACTION if _is_share_of_rated(name, entry.unit) else SIGNAL_KINDS[name].dimension
    if not entry.unit and dimension not in (units.FRACTION, units.PRICE):
        raise PlantError(f"add a unit of {dimension.name}, such as {dimension.examples}.", name)
    try:
        return units.conversion(entry.unit, dimension)
    except InputError as error:
        raise PlantError(str(error), name, "unit") from error


def _accuracy(name: str, text: str | None, kind: SignalKind) -> tuple[float, float]:
    """A share of the reading, or else an amount."""
    if text is None:
        return kind.accuracy, kind.tolerance
    try:
        number, unit = units.split_quantity(text)
        if unit not in ("", "%"):
            return 0.0, abs(number * units.conversion(unit, kind.dimension)[0])
        if not 0 <= (share := units.parse_quantity(text, units.FRACTION)) < 0.5:
            raise InputError(f"{text} is no accuracy. Write a share of the reading, such as 0.5 %, or an amount.")
    except InputError as error:
        raise PlantError(str(error), name, "accuracy") from error
    return share, 0.0


def _resolve(name: str, entry: SignalEntry) -> Signal:
    if (entry.tag is None) == (entry.value is None):
        raise PlantError("give a `tag` with its `unit`, or a constant such as 12 degC.", name)
    if entry.factor == 0:
        raise PlantError("a factor of 0 would wipe out every reading.", name, "factor")
    kind = SIGNAL_KINDS.get(name, _EXTRA_KIND)
    scale, offset = _conversion(name, entry)
    by_unit = units.is_absolute_pressure(entry.unit)
    if entry.absolute and by_unit is False:
        raise PlantError(f"'{entry.unit}' is a gauge pressure. Remove this key, or change the unit.", name, "absolute")
    absolute = entry.absolute or bool(by_unit)
    least, most = (bound * scale + offset for bound in entry.plausible) if entry.plausible else kind.plausible
    if absolute and not entry.plausible and kind.plausible is _PRESSURE:
        least = 0.0
    constant = None if entry.value is None else entry.value * entry.factor * scale + offset
    if constant is not None and not least <= constant <= most:
        raise PlantError(f"{entry.value:g} {entry.unit} cannot be right. Check the number and its unit.", name)
    accuracy, tolerance = _accuracy(name, entry.accuracy, kind)
    return Signal(
        name=name,
        pace=kind.pace,
        tag=entry.tag,
        constant=constant,
        unit=entry.unit,
        scale=scale * entry.factor,
        offset=offset,
        absolute=absolute,
        on_change=entry.on_change,
        max_age_s=entry.max_age_s,
        accuracy=accuracy,
        tolerance=tolerance,
        plausible=(least, most),
        plausible_stated=entry.plausible is not None,
    )


def resolve_signals(entries: dict[str, SignalEntry], extra: dict[str, SignalEntry]) -> dict[str, Signal]:
    """Known signals in their dimension's own unit, and extra ones as they are read."""
    return {name: _resolve(name, entry) for name, entry in (entries | extra).items()}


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

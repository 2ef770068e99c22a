"""Units as people type them, converted at the edge to the one unit that each dimension has inside."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from headrace.errors import InputError

if TYPE_CHECKING:
    import pint


@dataclass(frozen=True)
class Dimension:
    name: str
    unit: str  # the one used inside
    examples: str


FLOW = Dimension("flow", "m^3/s", "m3/h, L/s or gpm")
LENGTH = Dimension("length", "m", "m, mm or ft")
PRESSURE = Dimension("pressure", "Pa", "bar, kPa, psi or mH2O")
POWER = Dimension("power", "kW", "kW, MW or hp")
SPEED = Dimension("speed", "rpm", "rpm")
FREQUENCY = Dimension("frequency", "Hz", "Hz")
TORQUE = Dimension("torque", "N*m", "Nm or kNm")
TEMPERATURE = Dimension("temperature", "degC", "degC or degF")
DENSITY = Dimension("density", "kg/m^3", "kg/m3")
RESISTANCE = Dimension("resistance", "s^2/m^5", "s^2/m^5 or m/(m3/h)^2")
DURATION = Dimension("duration", "s", "s, min, h or d")
FRACTION = Dimension("fraction", "", "%")
PRICE = Dimension("price", "1/kWh", "EUR/kWh or EUR/MWh")

_DEFINITIONS = (
    "gpm = gallon / minute",
    "igpm = imperial_gallon / minute",
    "mgd = 1e6 * gallon / day",
    "cfs = foot ** 3 / second",
)
# Spellings that pint lacks or reads otherwise, by their lower case.
_SPELLINGS = {
    **{name.lower(): name for name in ("kW", "Hz", "kPa", "MPa", "hPa", "Pa", "W", "degC", "degF", "mH2O", "ftH2O")},
    **{name: name for name in ("gpm", "igpm", "mgd", "cfs", "rpm", "psi", "bar", "mbar", "hp", "ft", "m")},
    **dict.fromkeys(("mwc", "mws", "mce", "mvp"), "mH2O"),
    **dict.fromkeys(("r/min", "1/min", "u/min", "min-1", "rev/min"), "rpm"),
    **dict.fromkeys(("c", "°c", "ºc", "℃", "deg c", "° c"), "degC"),
    **dict.fromkeys(("f", "°f", "ºf", "℉", "deg f", "° f"), "degF"),
    **dict.fromkeys(("masl", "m asl", "maod"), "m"),
    **dict.fromkeys(("cms", "cumec", "cumecs"), "m^3/s"),
    **dict.fromkeys(("-", "1", "pu", "fraction"), ""),
    **{"mw": "MW", "nm": "N*m", "knm": "kN*m", "mld": "ML/d", "ml/d": "ML/d", "lps": "L/s", "cmh": "m^3/h"},
    **dict.fromkeys(("kg/cm2", "kgf/cm2"), "kgf/cm^2"),
    **dict.fromkeys(("ft-lb", "lb-ft", "ft lb", "lb ft", "ft-lbf", "lbf-ft"), "lbf*ft"),
    **{"usgpm": "gpm", "us gpm": "gpm", "m3/h": "m^3/h", "m3/s": "m^3/s", "l/s": "L/s", "%": "percent"},
}
_PRESSURE_REFERENCE = re.compile(r"(m?bar|psi|[khM]?Pa) ?\(?(g|a|abs)\)?", re.IGNORECASE)
# Only names with small powers reach pint, whose parser would evaluate any arithmetic.
_PLAIN_UNIT = re.compile(r"(1|[^\W\d]\w*(\^-?\d)?)?( ?[*/ ] ?[^\W\d]\w*(\^-?\d)?){0,5}")
_LOSS_PER_FLOW_SQUARED = re.compile(r"(\w+) ?/ ?\((.+)\)(?:\^2|\*\*2|2|²)")
_NOT_REAL_POWER = re.compile(r"[km]?var?", re.IGNORECASE)  # pint takes kVA for kW
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def is_absolute_pressure(unit: str) -> bool | None:
    """None where the unit does not say."""
    match = _PRESSURE_REFERENCE.fullmatch(unit.strip())
    return match[2].lower() != "g" if match else None


def _for_pint(unit: str, dimension: Dimension) -> str:
    text = (
        unit.strip()
        .replace("³", "3")
        .replace("²", "2")
        .replace("⁵", "5")
        .replace("₂", "2")
        .replace("·", "*")
        .replace("**", "^")
    )
    if match := _PRESSURE_REFERENCE.fullmatch(text):
        text = match[1]
    text = _SPELLINGS.get(text.lower(), text)
    if dimension is FLOW and text.startswith(("M3", "L/")):
        text = text.lower()
    if dimension is PRESSURE and text in ("m", "ft"):
        return f"{text}H2O"
    if dimension is SPEED and text in ("Hz", "1/s"):
        return "rps"  # pint would take these as radians a second
    if dimension is PRICE:
        return re.sub(r"^([A-Z]{3}|[$€£])? ?/", "1/", text) if text else PRICE.unit
    return re.sub(r"\b(m|ft|s|dm)(\d)\b", r"\1^\2", text)


@lru_cache(maxsize=1024)
def conversion(unit: str, dimension: Dimension) -> tuple[float, float]:
    """The scale and offset that take a value in `unit` to the dimension's own unit.

    >>> round(conversion("m³/h", FLOW)[0] * 3600, 9)
    1.0
    """
    import pint

    if dimension is RESISTANCE and (match := _LOSS_PER_FLOW_SQUARED.fullmatch(unit.strip())):
        return conversion(match[1], LENGTH)[0] / conversion(match[2], FLOW)[0] ** 2, 0.0
    if dimension is POWER and _NOT_REAL_POWER.fullmatch(unit.strip()):
        raise InputError(f"'{unit}' is not real power. Use kW, or give the power factor as the signal's `factor`.")
    text = _for_pint(unit, dimension)
    wrong = InputError(f"'{unit}' is not a unit of {dimension.name}. Use one such as {dimension.examples}.")
    if len(text) > 40 or not _PLAIN_UNIT.fullmatch(text) or (dimension is FREQUENCY and text == "rpm"):
        raise wrong
    try:
        zero, one = (float(_registry().Quantity(x, text).to(dimension.unit).magnitude) for x in (0.0, 1.0))
    except (pint.PintError, ValueError, AssertionError) as error:
        raise wrong from error
    return one - zero, zero


def split_quantity(text: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text[:200])
    if not match:
        raise InputError(f"'{text}' is not a number with a unit.")
    if float(match[1]) and not 1e-12 <= abs(float(match[1])) <= 1e12:
        raise InputError(f"'{text}' is far too large or too small. Check the number.")
    if match[2].startswith(","):
        raise InputError(f"'{text}' has a comma. Write decimals with a point, and no thousands separator.")
    return float(match[1]), match[2]


def parse_quantity(text: str, dimension: Dimension) -> float:
    """A number with its unit, in the dimension's own unit.

    >>> round(parse_quantity("68 degF", TEMPERATURE), 6)
    20.0
    """
    number, unit = split_quantity(text)
    if not unit and dimension not in (FRACTION, PRICE):
        raise InputError(f"{text} needs a unit of {dimension.name}, such as {dimension.examples}.")
    if dimension is SPEED and unit.lower() == "hz":
        raise InputError(f"{text} could be the drive's frequency or the shaft's. Give the speed in rpm.")
    scale, offset = conversion(unit, dimension)
    return number * scale + offset

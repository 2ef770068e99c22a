"""The words that the report's page and workbook have for findings."""

from collections.abc import Sequence
from datetime import date

from headrace.aging.results import AssetAging, Energy, Estimate, Status, Step
from headrace.plant.model import Asset
from headrace.reports.display import UNKNOWN, Unit, day, energy, fixed, money

STATUSES: dict[Status, str] = {
    "stable": "Stable",
    "degrading": "Degrading",
    "suspect_instrument": "Suspect instrument",
    "not_enough_data": "No verdict",
}
KINDS = {
    "pump": "pump",
    "turbine": "turbine",
    "francis": "Francis turbine",
    "kaplan": "Kaplan turbine",
    "propeller": "propeller turbine",
    "pelton": "Pelton turbine",
    "pump_turbine": "pump-turbine",
    "pump_as_turbine": "pump run as a turbine",
}
_CAUSES = {
    "leakage": "internal leakage",
    "roughness": "roughened passages",
    "impeller_wear": "impeller wear",
    "mechanical_drag": "mechanical drag",
    "flow_meter": "the flow meter",
    "undetermined": "cause undetermined",
}
_RULES = {"npsh_margin": "NPSH margin", "outside_region": "Outside its region"}


def cause(aging: AssetAging) -> str:
    return _CAUSES[aging.cause] if aging.cause else ""


def margin(asset: Asset) -> str:
    return " or ".join(["NPSH"] * asset.pumps + ["sigma"] * asset.generates)


def rule(name: str) -> str:
    return _RULES.get(name) or name[0].upper() + name[1:].replace("_", " ")


def counted(number: float, noun: str) -> str:
    """
    >>> counted(1, "day"), counted(1200, "alert")
    ('1 day', '1,200 alerts')
    """
    return f"{fixed(number)} {noun}{'' if round(number) == 1 else 's'}"


def duration(hours: float | None) -> str:
    """
    >>> duration(0.5), duration(2.26), duration(1234.5), duration(0)
    ('30 min', '2.3 h', '1,234 h', '0 h')
    """
    if hours is None or not hours >= 0:
        return UNKNOWN
    if 0 < hours < 1:
        return f"{max(round(hours * 60), 1)} min"
    return f"{fixed(hours, 1 if 0 < hours < 10 else 0)} h"


def month(when: date | None) -> str:
    """A forecast's day would claim too much."""
    return f"{when:%b %Y}" if when else UNKNOWN


def days_between(first: date, last: date) -> str:
    """
    >>> days_between(date(2024, 9, 27), date(2024, 10, 26))
    '27 Sep to 26 Oct 2024'
    """
    if first == last:
        return day(last)
    return f"{day(first).removesuffix(f' {last.year}')} to {day(last)}"


def months_between(earliest: date | None, latest: date | None) -> str:
    """A band of dates, whose far end may lie beyond the forecast."""
    if earliest is None:
        return ""
    if latest is None:
        return f"{month(earliest)} at the earliest"
    return "" if month(earliest) == month(latest) else f"{month(earliest)} to {month(latest)}"


def band(estimate: Estimate, decimals: int = 1) -> str:
    return f"{fixed(estimate.low, decimals)} to {fixed(estimate.high, decimals)}"


def sudden(step: Step) -> tuple[str, Estimate, str]:
    """What a step was, its size without a sign, and its unit. It is told by head where efficiency barely moved."""
    what, size, unit = "Efficiency", step.loss_points, " points"
    if step.head_loss_percent and size.low < 0 < size.high:
        what, size, unit = "Head", step.head_loss_percent, "%"
    if size.value < 0:
        what, size = f"{what} jumped", Estimate(-size.value, -size.high, -size.low)
    else:
        what = f"{what} dropped"
    return f"{what} on {day(step.date)}{', in all units' * step.shared}", size, unit


def payback(years: float | None) -> str:
    """
    >>> payback(0.5), payback(3.26), payback(80)
    ('6 months', '3.3 years', 'over 30 years')
    """
    if years is None:
        return UNKNOWN
    if years > 30:
        return "over 30 years"
    return counted(max(years * 12, 1), "month") if years < 2 else f"{years:.1f} years"


def large(unit: Unit, value: float) -> str:
    """
    >>> large(Unit("m³", 1), 17_940_000)
    '17.9 million m³'
    """
    return (Unit(f"million {unit.label}", unit.scale / 1e6) if value * unit.scale >= 1e6 else unit).text(value)


def listed(names: Sequence[str], most: int = 8) -> str:
    """
    >>> listed(["a", "b", "c"]), listed(["a", "b", "c"], 1)
    ('a, b and c', 'a and 2 more')
    """
    *others, last = names if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{', '.join(others)} and {last}" if others else last


def amount(value: Energy | None, currency: str | None) -> str:
    """Money, or energy where there is no price. Two digits are all that such estimates hold."""
    if value is None:
        return UNKNOWN
    return energy(value.kwh, 2) if value.cost is None else money(value.cost, currency, 2)

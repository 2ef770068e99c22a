"""Numbers as people read them, in metric or US units. The report and the console share these."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # commands import `Units` before they know that there is work to do
    from headrace.plant.model import Asset

UNKNOWN = "–"
_FOOT_M = 0.3048
_GALLON_M3 = 0.003785411784
_HORSEPOWER_KW = 0.745699872


class Units(StrEnum):
    metric = "metric"
    us = "us"


def figure(value: float | None, digits: int = 3) -> str:
    """Rounded to significant digits, so that a number claims no more than is known.

    >>> figure(12345.6), figure(0.12345), figure(-9.996), figure(None)
    ('12,300', '0.123', '−10.0', '–')
    """
    if value is None or not math.isfinite(value):
        return UNKNOWN
    rounded = float(f"{value:.{digits}g}")
    return fixed(rounded, min(max(digits - 1 - math.floor(math.log10(abs(rounded))), 0), 4) if rounded else 0)


def fixed(value: float | None, decimals: int = 0) -> str:
    """With a set number of decimals.

    >>> fixed(1234.56), fixed(-0.04, 1), fixed(float("nan"))
    ('1,235', '0.0', '–')
    """
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{decimals}f}".replace("-", "−")


def percent(fraction: float | None, decimals: int = 0) -> str:
    """
    >>> percent(0.8234, 1)
    '82.3%'
    """
    return UNKNOWN if fraction is None or not math.isfinite(fraction) else f"{fixed(100 * fraction, decimals)}%"


def day(when: date | None) -> str:
    """With the month in letters, which reads the same in every country.

    >>> day(date(2025, 3, 1))
    '1 Mar 2025'
    """
    return f"{when.day} {when:%b %Y}" if when else UNKNOWN


@dataclass(frozen=True)
class Unit:
    label: str
    scale: float  # from Headrace's own unit

    def number(self, value: float | None, digits: int = 3) -> str:
        return figure(None if value is None else value * self.scale, digits)

    def text(self, value: float | None, digits: int = 3) -> str:
        """
        >>> Unit("L/s", 1000).text(0.18)
        '180 L/s'
        """
        number = self.number(value, digits)
        return number if number == UNKNOWN else f"{number} {self.label}"


@dataclass(frozen=True)
class Display:
    flow: Unit
    head: Unit
    power: Unit  # electrical
    shaft_power: Unit
    volume: Unit
    specific_energy: Unit


_M3_H, _M3_S = Unit("m³/h", 3600), Unit("m³/s", 1)
_GPM, _CFS = Unit("gpm", 60 / _GALLON_M3), Unit("cfs", _FOOT_M**-3)
_FLOWS = {
    Units.metric: (_M3_H, _M3_S, Unit("L/s", 1000), Unit("ML/d", 86.4)),
    Units.us: (_GPM, _CFS, Unit("MGD", 0.0864 / _GALLON_M3)),
}


def display_for(units: Units, assets: Iterable["Asset"]) -> Display:
    """The units that suit these machines. Flow stays in the unit of their meters, if that belongs to the system."""
    assets = list(assets)
    pumps = any(asset.is_pump for asset in assets)
    meters = [asset.signals["flow"].scale for asset in assets if "flow" in asset.signals]
    flows = _FLOWS[units]
    as_metered = (unit for scale in meters for unit in flows if math.isclose(unit.scale * scale, 1, rel_tol=1e-4))
    flow = next(as_metered, flows[0] if pumps else flows[1])
    in_kw = any(asset.signals["electrical_power"].scale == 1 for asset in assets if "electrical_power" in asset.signals)
    power = Unit("kW", 1) if pumps or in_kw else Unit("MW", 1e-3)
    if units == Units.metric:
        return Display(flow, Unit("m", 1), power, power, Unit("m³", 1), Unit("kWh/m³", 1))
    volume = Unit("Mgal", 1e-6 / _GALLON_M3) if pumps else Unit("acre-ft", _FOOT_M**-3 / 43_560)
    shaft_power = Unit("hp", 1 / _HORSEPOWER_KW) if pumps else power
    return Display(
        flow, Unit("ft", 1 / _FOOT_M), power, shaft_power, volume, Unit(f"kWh/{volume.label}", 1 / volume.scale)
    )


def energy(kwh: float | None, digits: int = 3) -> str:
    """
    >>> energy(950), energy(48_200), energy(1.26e9)
    ('950 kWh', '48.2 MWh', '1,260 GWh')
    """
    size = abs(kwh or 0)
    unit = Unit("GWh", 1e-6) if size >= 1e7 else Unit("MWh", 1e-3) if size >= 1e3 else Unit("kWh", 1)
    return unit.text(kwh, digits)


def money(amount: float | None, currency: str | None, digits: int = 3) -> str:
    """
    >>> money(12345.6, "EUR"), money(4.2, None)
    ('12,300 EUR', '4')
    """
    if amount is None or not math.isfinite(amount):
        return UNKNOWN
    return f"{fixed(float(f'{amount:.{digits}g}'))} {currency or ''}".rstrip()

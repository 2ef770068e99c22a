"""Numbers as alerts give them."""

import math

from headrace.plant.signals import Signal

_MOST_DECIMALS = 5


def figure(value: float, unit: str = "", apart_from: float = math.nan) -> str:
    """To three significant digits, or as many as tell it apart from a limit.

    >>> figure(0.04567), figure(1523.4, "rpm"), figure(119.96, "m", apart_from=120)
    ('0.0457', '1523 rpm', '119.96 m')
    """
    if not math.isfinite(value):
        return "unknown"
    decimals = min(max(2 - math.floor(math.log10(abs(value) or 1)), 0), _MOST_DECIMALS)
    while decimals < _MOST_DECIMALS and round(value, decimals) == round(apart_from, decimals):
        decimals += 1
    number = f"{round(value, decimals) + 0.0:.{decimals}f}"
    return f"{number.rstrip('0').rstrip('.') if decimals else number} {unit}".strip().replace(" %", "%")


def as_read(value: float, signal: Signal | None, unit: str) -> str:
    """In the unit of its instrument, which is the one that operators know; with no instrument, in `unit`."""
    return figure((value - signal.offset) / signal.scale, signal.unit) if signal else figure(value, unit)


def duration(seconds: float) -> str:
    """
    >>> duration(45), duration(360), duration(9000), duration(3e6)
    ('45 s', '6 min', '2.5 h', '34.7 days')
    """
    for unit_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * unit_s:
            return figure(round(seconds / unit_s, 0 if unit == "min" else 1), unit)
    return figure(round(seconds), "s")

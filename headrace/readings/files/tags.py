"""Tying the names and units in a file to the tags of the plant."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from headrace.errors import InputError
from headrace.plant import units
from headrace.plant.signals import SIGNAL_KINDS, Signal
from headrace.readings.tables.text import fold, tidy

_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]*[^\[\]\d][^\[\]]*)\]|\(([^()]+)\))")
_DIMENSIONS = (
    *(units.FLOW, units.LENGTH, units.PRESSURE, units.POWER, units.SPEED, units.FREQUENCY),
    *(units.TORQUE, units.TEMPERATURE, units.FRACTION, units.PRICE),
)


class Match(NamedTuple):
    looseness: int  # 0 for the very name
    tag: str


@lru_cache(maxsize=4096)
def dimensions_of(unit: str) -> tuple[units.Dimension, ...]:
    """Those of signals that a text is a unit of: none for most texts, and two for `m` or `Hz`."""
    found = []
    for dimension in _DIMENSIONS if 0 < len(unit) <= 12 else ():
        with suppress(InputError):
            units.conversion(unit, dimension)
            found.append(dimension)
    return tuple(found)


def split_unit(name: str) -> tuple[str, str]:
    """`Flow [L/s]` as its two parts. `Flow (max)` and `Flow[2]` have no unit."""
    if parts := _BRACKETED.fullmatch(name[:300].replace("（", "(").replace("）", ")")):
        stem, square, round_ = parts.groups("")
        if square or "/" in round_ or dimensions_of(round_):
            return stem, (square or round_).strip()
    return name, ""


class TagMatcher:
    def __init__(self, signals: Iterable[Signal]) -> None:
        self._signals = {signal.tag: signal for signal in signals if signal.tag}
        self.tags = sorted(self._signals)
        self.index = {tag: index for index, tag in enumerate(self.tags)}
        self._by_folded = _unique((fold(tag), tag) for tag in self.tags)
        self._by_stem = _unique((fold(split_unit(tag)[0]), tag) for tag in self.tags)
        self.match = lru_cache(maxsize=2**16)(self._match)

    def _match(self, name: str) -> Match | None:
        """Stray spaces and letter case do not count, nor does a unit in brackets that only one side has."""
        if name in self._signals:
            return Match(0, name)
        if tag := self._by_folded.get(fold(name)):
            return Match(1, tag)
        stem, unit = split_unit(tidy(name))
        tag = self._by_folded.get(fold(stem)) or self._by_stem.get(fold(stem))
        both_have_units = tag and unit and split_unit(tag)[1]
        return Match(2, tag) if tag and not (both_have_units and self.contradicts(tag, unit)) else None

    def unit(self, tag: str) -> str:
        return self._signals[tag].unit

    def is_switch(self, tag: str) -> bool:
        """Whether words such as On and Off are its values."""
        signal = self._signals[tag]
        return signal.name == "running" or not (signal.name in SIGNAL_KINDS or signal.unit)

    def agrees(self, tag: str, unit: str) -> bool:
        """Whether a text spells the unit that the plant file gives a tag."""
        signal = self._signals[tag]
        if fold(unit) == fold(signal.unit):
            return True
        kind = SIGNAL_KINDS.get(signal.name)
        for dimension in (kind.dimension,) if kind else dimensions_of(signal.unit):
            with suppress(InputError):
                ours, theirs = (units.conversion(one, dimension) for one in (signal.unit, unit))
                same = all(math.isclose(a, b, rel_tol=1e-3) for a, b in zip(ours, theirs, strict=True))
                absolute, gauge = units.is_absolute_pressure(unit), fold(unit).rstrip(")").endswith("g")
                return same and not (gauge if signal.absolute else absolute)
        return False

    def contradicts(self, tag: str, unit: str) -> bool:
        known = unit != "-" and bool(dimensions_of(unit) or "/" in unit)
        return known and bool(self.unit(tag) or unit == "%") and not self.agrees(tag, unit)


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str | None]:
    """None where two tags share a key, so that neither is guessed."""
    found: dict[str, str | None] = {}
    for key, tag in pairs:
        found[key] = None if key in found else tag
    return found

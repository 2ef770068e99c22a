"""Which instruments give the total head on each side of a machine."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from headrace.hydraulics.heads import velocity_head_m
from headrace.plant.asset import AssetEntry, Side


@dataclass(frozen=True)
class Tapping:
    """One side. Its head comes from the gauge if it has one, and else from the level."""

    gauge: str | None
    level: str | None
    gauge_height_m: float
    velocity_s2_m5: float  # velocity head over Q²
    resistance_s2_m5: float  # between the level and the machine


@dataclass(frozen=True)
class Sides:
    low: Tapping  # suction or outlet
    high: Tapping
    differential: bool  # head comes from one gauge across both
    free_jet: bool  # a Pelton wheel's head ends at its jets, which are the datum
    has_datum: bool

    @cached_property
    def head_signals(self) -> tuple[str, ...]:
        """Those that the head is computed from; none if it cannot be."""
        if self.differential:
            return ("differential_pressure",)
        low, high = self.low.gauge or self.low.level, self.high.gauge or self.high.level
        if self.free_jet:
            return (high,) if high and (self.high.gauge or self.has_datum) else ()
        comparable = self.has_datum or bool(self.low.gauge) == bool(self.high.gauge)
        return (low, high) if low and high and comparable else ()

    @cached_property
    def velocity_s2_m5(self) -> float:
        """The part of the head that goes with Q²."""
        low, high = (side.velocity_s2_m5 * bool(self.differential or side.gauge) for side in (self.low, self.high))
        return high - low

    @cached_property
    def resistance_s2_m5(self) -> float:
        """The losses between the machine and the levels that its head is taken from."""
        return sum(side.resistance_s2_m5 for side in (self.low, self.high) if not (self.differential or side.gauge))

    @cached_property
    def static_only(self) -> bool:
        """The head is a bare difference of levels, so it leaves out the losses."""
        by_levels = self.head_signals and all(name.endswith("_level") for name in self.head_signals)
        return bool(by_levels and not self.resistance_s2_m5)

    @cached_property
    def suction_gauged(self) -> bool:
        """By its own gauge, or by the other one less the difference."""
        return bool(self.low.gauge or (self.differential and self.high.gauge))

    @cached_property
    def has_suction_head(self) -> bool:
        return not self.free_jet and (self.suction_gauged or bool(self.low.level and self.has_datum))


def sides_of(entry: AssetEntry, signals: Collection[str]) -> Sides:
    """A pump-turbine may use the names of either mode."""

    def tapping(sides: tuple[Side, Side], gauges: tuple[str, str], levels: tuple[str, str]) -> Tapping:
        side = sides[0] if sides[0].model_fields_set else sides[1]
        gauge, level = (next((name for name in names if name in signals), None) for names in (gauges, levels))
        velocity_s2_m5 = float(velocity_head_m(1.0, side.diameter_m)) if side.diameter_m else 0.0
        return Tapping(gauge, level, side.gauge_height_m, velocity_s2_m5, side.resistance_s2_m5)

    low = tapping(
        (entry.suction, entry.outlet), ("suction_pressure", "outlet_pressure"), ("suction_level", "tailwater_level")
    )
    high = tapping(
        (entry.discharge, entry.inlet), ("discharge_pressure", "inlet_pressure"), ("discharge_level", "headwater_level")
    )
    free_jet = entry.kind == "pelton"
    return Sides(
        Tapping(None, low.level, 0.0, 0.0, 0.0) if free_jet else low,
        high,
        "differential_pressure" in signals and not (low.gauge and high.gauge),
        free_jet,
        entry.datum_elevation_m is not None,
    )

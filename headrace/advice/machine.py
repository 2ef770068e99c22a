"""What the models of pumps and turbines have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from headrace.advice.results import CurveSource
from headrace.hydraulics import Array, Mask, Values
from headrace.plant.model import Asset

KNOWN_CURVE = "known curve"


@dataclass(frozen=True)
class Points:
    """Operating points of one machine."""

    flow_m3_s: Array
    head_m: Array  # across the machine
    throttle_m: Array
    speed_rpm: Array
    power_kw: Array  # at the terminals
    broken: dict[str, Mask]  # by limit
    doubtful: dict[str, Mask] = field(default_factory=dict)  # limits that are only estimates, and so forbid nothing

    @property
    def allowed(self) -> Mask:
        return np.asarray(np.isfinite(self.power_kw) & ~np.any(list(self.broken.values()), axis=0))


def names_of(limits: dict[str, Mask]) -> list[str]:
    return [name for name, rows in limits.items() if rows.any()]


@dataclass(frozen=True, kw_only=True)
class Machine(ABC):
    """A machine in one mode, at its site. Its methods take the head between the station's headers."""

    cost_per_kw: ClassVar[int]  # 1 where power is drawn, -1 where it is generated

    asset: Asset
    source: CurveSource
    density_kg_m3: float
    knows_power: bool = True
    suction_head_m: float = np.nan  # over vapour pressure at the datum, with no flow
    branch_resistance_s2_m5: float = 0.0  # between the machine and where that head is known

    @property
    @abstractmethod
    def largest_flow_m3_s(self) -> float:
        """At any head."""

    @abstractmethod
    def assumptions(self) -> list[str]:
        """What its figures take for granted, each as the start of a sentence that goes on to name machines."""

    @abstractmethod
    def at(self, flow_m3_s: Values, head_m: Values) -> Points:
        """The best way to pass each flow, and the limits that it breaks."""

    @abstractmethod
    def as_run(self, flow_m3_s: Values, head_m: Values) -> Points:
        """The model's own account of a measured point: unthrottled, whatever the limits."""

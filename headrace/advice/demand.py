"""What a station is asked for."""

from dataclasses import dataclass

from headrace.advice.results import Mode
from headrace.errors import InputError
from headrace.plant import units

_LEAST, _MOST = 1e-9, 1e9  # beyond any plant, in every dimension


@dataclass(frozen=True)
class Demand:
    """With neither a flow nor a power, it is the station's present flow."""

    flow_m3_s: float | None = None  # to pump, or the water that turbines may use
    power_kw: float | None = None  # to generate
    head_m: float | None = None  # across the machines, in place of the system curve
    mode: Mode | None = None  # for a station that can both pump and generate

    def __post_init__(self) -> None:
        if self.flow_m3_s is not None and self.power_kw is not None:
            raise InputError("Give a flow or a power, not both.")
        for name, value in (("flow", self.flow_m3_s), ("power", self.power_kw), ("head", self.head_m)):
            if value is not None and not _LEAST <= value <= _MOST:
                raise InputError(f"The {name} must be above zero, and of a size that a plant could have.")


def parse_demand(flow: str | None, power: str | None, head: str | None, mode: Mode | None) -> Demand:
    """From quantities with their units, as people type them."""

    def parse(text: str | None, dimension: units.Dimension) -> float | None:
        return None if text is None else units.parse_quantity(text, dimension)

    return Demand(parse(flow, units.FLOW), parse(power, units.POWER), parse(head, units.LENGTH), mode)

"""The head that a main asks for at a flow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from headrace.hydraulics import water
from headrace.hydraulics.heads import velocity_head_m

Fitting = Literal[
    "entrance", "exit", "elbow_90", "elbow_45", "tee_branch", "gate_valve", "butterfly_valve", "check_valve"
]
# The rows of Hooper's two-K table in `fluids`.
_HOOPER_NAMES = {
    "elbow_90": "Elbow, 90°, Standard (R/D = 1), Flanged/welded",
    "elbow_45": "Elbow, 45°, Standard (R/D = 1), All types",
    "tee_branch": "Elbow, Elbow, Standard, Flanged/welded",  # a tee used as an elbow
    "gate_valve": "Valve, Gate, Full line size, Beta = 1",
    "butterfly_valve": "Valve, Butterfly,",
    "check_valve": "Valve, Check, Swing",
}
_M_PER_INCH = 0.0254


@dataclass(frozen=True)
class Pipe:
    length_m: float
    diameter_m: float
    roughness_m: float | None
    friction_factor: float | None  # Darcy's, in place of a roughness
    age_factor: float  # multiplies the friction factor
    fittings: Mapping[Fitting, int]
    loss_coefficient: float  # ΣK of further fittings
    equivalent_diameters: float  # ΣLe/D of further fittings
    draw_off_m3_s: float | None  # leaves at the pipe's far end

    def loss_m(self, flow_m3_s: float, viscosity_m2_s: float) -> float:
        """Darcy–Weisbach with Colebrook's friction factor. The loss has the sign of the flow."""
        from fluids import fittings, friction_factor

        if not flow_m3_s:
            return 0.0
        reynolds = 4 * abs(flow_m3_s) / (math.pi * self.diameter_m * viscosity_m2_s)
        friction = self.friction_factor or friction_factor(reynolds, (self.roughness_m or 0.0) / self.diameter_m)
        coefficient = self.loss_coefficient
        coefficient += self.age_factor * friction * (self.length_m / self.diameter_m + self.equivalent_diameters)
        for name, count in self.fittings.items():
            if name in _HOOPER_NAMES:
                each = fittings.Hooper2K(self.diameter_m / _M_PER_INCH, reynolds, name=_HOOPER_NAMES[name])
            else:
                each = fittings.entrance_sharp(method="Crane") if name == "entrance" else fittings.exit_normal()
            coefficient += count * each
        return math.copysign(coefficient * float(velocity_head_m(flow_m3_s, self.diameter_m)), flow_m3_s)


@dataclass(frozen=True)
class SystemCurve:
    """A static head, a lumped resistance, and pipes one after another.

    >>> SystemCurve(28.0, 400.0).head_m(0.25)
    53.0
    """

    static_head_m: float
    resistance_s2_m5: float = 0.0
    pipes: tuple[Pipe, ...] = ()
    viscosity_m2_s: float = math.nan  # kinematic; only pipes need it

    def loss_m(self, flow_m3_s: float) -> float:
        loss_m = self.resistance_s2_m5 * flow_m3_s**2
        for pipe in self.pipes:
            loss_m += pipe.loss_m(flow_m3_s, self.viscosity_m2_s)
            flow_m3_s -= pipe.draw_off_m3_s or 0.0
        return loss_m

    def head_m(self, flow_m3_s: float) -> float:
        """What pumps must give."""
        return self.static_head_m + self.loss_m(flow_m3_s)

    def net_head_m(self, flow_m3_s: float) -> float:
        """What is left for turbines."""
        return self.static_head_m - self.loss_m(flow_m3_s)


def kinematic_viscosity_m2_s(temperature_c: float) -> float:
    """Of water, by IAPWS 2008.

    >>> round(kinematic_viscosity_m2_s(20.0) * 1e6, 3)
    1.003
    """
    from chemicals.viscosity import mu_IAPWS

    density_kg_m3 = float(water.density_kg_m3(temperature_c))
    return float(mu_IAPWS(temperature_c + 273.15, density_kg_m3) / density_kg_m3)

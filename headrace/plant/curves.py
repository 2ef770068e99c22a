"""The `curves` section: from a maker's table to a pump curve or a hill chart."""

import re
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from headrace.errors import InputError, suggest
from headrace.hydraulics import Array
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve
from headrace.plant import units
from headrace.plant.section import Frequency, PlantError, Section, Speed
from headrace.readings.tables import read_number_table

_COLUMNS = {
    "flow": units.FLOW,
    "head": units.LENGTH,
    "shaft_power": units.POWER,
    "power": units.POWER,
    "efficiency": units.FRACTION,
    "npsh_required": units.LENGTH,
}
_HEADER = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?")


class Curve(Section):
    kind: Literal["pump", "turbine"]
    speed_rpm: Speed | None = Field(None, alias="speed")
    frequency_hz: Frequency | None = Field(None, alias="frequency")
    table: dict[str, list[float | None]] | None = None
    file: str | None = None

    _characteristic: PumpCurve | HillChart = PrivateAttr()

    @property
    def characteristic(self) -> PumpCurve | HillChart:
        return self._characteristic

    @model_validator(mode="after")
    def _build(self, info: ValidationInfo) -> Self:
        if (self.table is None) == (self.file is None):
            raise PlantError("give either a `table` or a `file`.")
        if self.kind == "pump" and self.speed_rpm is None:
            raise PlantError("add `speed`, the speed at which the curve was measured.")
        try:
            assert info.context is not None
            if self.file:
                table = read_number_table(info.context["read_file"](self.file), self.file)
            else:
                table = {header: np.array(cells, dtype=float) for header, cells in (self.table or {}).items()}
            columns = _in_own_units(table)
            self._characteristic = (
                _pump_curve(columns, self.speed_rpm or np.nan) if self.kind == "pump" else _hill_chart(columns)
            )
        except InputError as error:
            raise PlantError(str(error), "file" if self.file else "table") from error
        return self


def _in_own_units(table: dict[str, Array]) -> dict[str, Array]:
    if len({len(cells) for cells in table.values()}) > 1:
        raise InputError("the columns differ in length. Write null where a value is missing.")
    columns = {}
    for header, cells in table.items():
        match = _HEADER.fullmatch(header.strip())
        assert match is not None
        name = match[1].lower().replace(" ", "_")
        if name not in _COLUMNS:
            raise InputError(f"unknown column '{header}'. {suggest(name, _COLUMNS)}")
        columns[name] = cells * units.conversion(match[2] or "", _COLUMNS[name])[0]
    return columns


def _require(columns: dict[str, Array], *names: str) -> None:
    for name in names:
        if name not in columns:
            raise InputError(f"the table needs a column '{name} [unit]'.")


def _pump_curve(columns: dict[str, Array], speed_rpm: float) -> PumpCurve:
    _require(columns, "flow", "head")
    flow, rows = np.unique(columns["flow"], return_index=True)
    head, power, efficiency, npsh = (
        columns[name][rows] if name in columns else np.full(len(rows), np.nan)
        for name in ("head", "shaft_power", "efficiency", "npsh_required")
    )
    efficiency = np.where(np.isnan(efficiency), hydraulic_power_kw(flow, head, CURVE_DENSITY_KG_M3) / power, efficiency)
    return PumpCurve(speed_rpm, flow, head, efficiency, npsh)


def _hill_chart(columns: dict[str, Array]) -> HillChart:
    _require(columns, "head", "efficiency", "power" if "power" in columns else "flow")
    head, efficiency = columns["head"], columns["efficiency"]
    if "flow" in columns:
        return HillChart(columns["flow"], head, efficiency)
    return HillChart(
        columns["power"] / efficiency / hydraulic_power_kw(1.0, head, CURVE_DENSITY_KG_M3), head, efficiency
    )

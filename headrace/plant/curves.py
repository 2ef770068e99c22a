"""The `curves` section: from a maker's table to a pump curve or a hill chart."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from headrace.errors import InputError
from headrace.hydraulics import pump_tables
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.hill_chart import HillChart
from headrace.hydraulics.pump_curve import CURVE_DENSITY_KG_M3, PumpCurve
from headrace.hydraulics.pump_tables import PumpTable
from headrace.hydraulics.similarity import specific_speed, stepped_up_efficiency
from headrace.plant.curve_tables import Columns, in_own_units, matrix_as_table, require
from headrace.plant.section import Diameter, Frequency, Name, PlantError, Section, Speed
from headrace.readings.tables import read_grid, read_number_table

_KEYS_OF = {"pump": ("frequency", "stages", "double_suction", "fit"), "turbine": ("rows", "columns")}
_MAX_POINTS = {"pump": 2_000, "turbine": 20_000}
_Column = Annotated[list[float | None], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class Curve(Section):
    kind: Literal["pump", "turbine"]
    speed_rpm: Speed | None = Field(None, alias="speed")
    frequency_hz: Frequency | None = Field(None, alias="frequency")
    table: dict[str, _Column] | None = None
    file: Name | None = None
    stages: int = Field(1, ge=1, le=1000)
    double_suction: bool = False
    fit: Literal["parabola", "quadratic"] | None = None
    diameter_m: Diameter | None = Field(None, alias="diameter")
    model_diameter_m: Diameter | None = Field(None, alias="model_diameter")
    rows: Name | None = None
    columns: Name | None = None

    _characteristic: PumpCurve | HillChart = PrivateAttr()

    @property
    def characteristic(self) -> PumpCurve | HillChart:
        return self._characteristic

    @model_validator(mode="after")
    def _build(self, info: ValidationInfo) -> Self:
        self._check_keys()
        assert info.context is not None
        try:
            columns = in_own_units(self._read(info.context["read_file"]), self.kind)
            require(columns, *(("flow", "head") if self.kind == "pump" else ("efficiency",)))
            if len(next(iter(columns.values()))) > _MAX_POINTS[self.kind]:
                raise InputError(f"the table has over {_MAX_POINTS[self.kind]:,} points. Thin it out.")
            with np.errstate(all="ignore"):
                self._characteristic = self._pump_curve(columns) if self.kind == "pump" else self._hill_chart(columns)
        except InputError as error:
            raise PlantError(str(error), "file" if self.file else "table", *getattr(error, "path", ())) from error
        return self

    def _check_keys(self) -> None:
        self.refuse_keys(_KEYS_OF["turbine" if self.kind == "pump" else "pump"], f"a {self.kind} curve")
        if (self.table is None) == (self.file is None):
            raise PlantError("give either a `table` or a `file`.")
        if self.kind == "pump" and self.speed_rpm is None:
            raise PlantError("add `speed`, the speed at which the curve was measured.")
        if self.model_diameter_m and not self.diameter_m:
            raise PlantError("add `diameter`, that of the real machine.", "model_diameter")
        if (self.rows or self.columns) and not (self.rows and self.columns and self.file):
            raise PlantError("a matrix needs a `file`, `rows` such as power [MW], and `columns` such as head [m].")

    def _read(self, read_file: Callable[[str], bytes]) -> Columns:
        if self.file is None:
            return {header: np.array(cells, dtype=float) for header, cells in (self.table or {}).items()}
        if self.rows and self.columns:
            return matrix_as_table(read_grid(read_file(self.file), self.file), self.rows, self.columns)
        return read_number_table(read_file(self.file), self.file)

    @property
    def _size_ratio(self) -> float:
        return self.diameter_m / self.model_diameter_m if self.diameter_m and self.model_diameter_m else 1.0

    def _pump_curve(self, columns: Columns) -> PumpCurve:
        speed_rpm, eyes = self.speed_rpm or np.nan, 1 + self.double_suction
        table = _pump_table(columns)
        if self.model_diameter_m:
            table = pump_tables.scaled(table, self._size_ratio)
        measured_m3_s = (0.0, np.inf)
        assumed = np.count_nonzero(table.row_efficiency > 0) == 1 or len(table.flow_m3_s) == 1
        if len(table.flow_m3_s) == 1:
            nq = specific_speed(speed_rpm, table.flow_m3_s[0] / eyes, table.head_m[0] / self.stages)
            table = pump_tables.around_duty_point(table, nq)
        elif self.fit:
            if assumed or len(table.flow_m3_s) < 3:
                raise InputError("there are too few points for a `fit`. Remove that key.")
            measured_m3_s = (table.flow_m3_s[0], table.flow_m3_s[-1])
            table = pump_tables.fitted(table, parabola=self.fit == "parabola")
        if np.count_nonzero(table.row_efficiency > 0) == 1:
            table = pump_tables.with_typical_efficiency(table)
        return PumpCurve(
            speed_rpm, *table, stages=self.stages, eyes=eyes, assumed=bool(assumed), measured_flows_m3_s=measured_m3_s
        )

    def _hill_chart(self, columns: Columns) -> HillChart:
        efficiency = columns["efficiency"]
        if "n11" in columns or "q11" in columns:
            require(columns, "n11", "q11")
            if not (self.speed_rpm and self.diameter_m):
                raise InputError("unit values need the real runner's `speed` and `diameter` beside the table.")
            head_m = (self.speed_rpm * self.diameter_m / columns["n11"]) ** 2
            flow_m3_s = columns["q11"] * self.diameter_m**2 * np.sqrt(head_m)
        elif self.model_diameter_m:
            raise InputError("give a model's chart in unit values: 'n11', 'Q11' and 'efficiency'.")
        elif "shaft_power" in columns and "flow" not in columns:
            require(columns, "head")
            head_m = columns["head"]
            flow_m3_s = columns["shaft_power"] / efficiency / hydraulic_power_kw(1.0, head_m, CURVE_DENSITY_KG_M3)
        else:
            require(columns, "head", "flow")
            head_m, flow_m3_s = columns["head"], columns["flow"]
        # Makers write 0 where the unit may not run.
        kept = (efficiency > 0) & (flow_m3_s > 0) & (head_m > 0) & np.isfinite(flow_m3_s + head_m)
        extras = (columns[name][kept] if name in columns else None for name in ("blade_angle", "sigma_critical"))
        try:
            stepped_up = stepped_up_efficiency(efficiency[kept], self._size_ratio)
            return HillChart(flow_m3_s[kept], head_m[kept], stepped_up, *extras)
        except ValueError as error:
            raise InputError("the points span no area. Give several flows at one head, or at each of some.") from error


def _pump_table(columns: Columns) -> PumpTable:
    flow_m3_s = columns["flow"]
    if np.isnan(flow_m3_s).any():
        raise InputError(f"row {np.argmax(np.isnan(flow_m3_s)) + 1} has no flow.")
    names = ("flow", "head", "efficiency", "npsh_required", "shaft_power")
    given = PumpTable(*(columns.get(name, np.full_like(flow_m3_s, np.nan)) for name in names))
    if (impossible := (given.row_efficiency > 1) | (given.shaft_power_kw == 0)).any():
        row = np.argmax(impossible) + 1
        raise InputError(f"in row {row} the water gains more power than the shaft gives. Check the columns' units.")
    table = pump_tables.tidied(given)
    rows = np.flatnonzero(np.isfinite(table.head_m))
    table = PumpTable(*(column[rows[0] : rows[-1] + 1] for column in table))
    if not (table.flow_m3_s * table.head_m > 0).any():
        raise InputError("no row has both a flow and a head above zero.")
    if len(rows) > 1 and table.head_m[-1] > table.head_m[0]:
        raise InputError("the head is higher at the last flow than at the first. Check the order of the columns.")
    return table

"""A curve's table or matrix as columns in Headrace's own units, refused where it cannot be right."""

import re

import numpy as np

from headrace.errors import InputError, nearest, suggest
from headrace.hydraulics import Array
from headrace.plant import units
from headrace.plant.section import PlantError

Columns = dict[str, Array]

_ANGLE = units.Dimension("angle", "degree", "deg")
# For each kind of curve, the dimension of each column and the unit that goes without saying.
_COLUMNS: dict[str, dict[str, tuple[units.Dimension, str | None]]] = {
    "pump": {
        "flow": (units.FLOW, None),
        "head": (units.LENGTH, None),
        "shaft_power": (units.POWER, None),
        "efficiency": (units.FRACTION, ""),
        "npsh_required": (units.LENGTH, None),
    },
    "turbine": {
        "flow": (units.FLOW, None),
        "head": (units.LENGTH, None),
        "shaft_power": (units.POWER, None),
        "efficiency": (units.FRACTION, ""),
        "n11": (units.SPEED, "rpm"),
        "q11": (units.FLOW, "m3/s"),
        "blade_angle": (_ANGLE, "deg"),
        "sigma_critical": (units.FRACTION, ""),
    },
}
_SYNONYMS = {
    "q": "flow",
    **dict.fromkeys(("h", "net_head", "total_head"), "head"),
    **dict.fromkeys(("power", "p2"), "shaft_power"),
    **dict.fromkeys(("eta", "η"), "efficiency"),
    **dict.fromkeys(("npsh", "npshr", "npsh3"), "npsh_required"),
}
_HEADER = re.compile(r"([^\[(]*)(?:[\[(](.*)[\])])?")


def in_own_units(table: Columns, kind: str) -> Columns:
    """By plain column name, without the rows that are empty."""
    if len({len(cells) for cells in table.values()}) > 1:
        lengths = ", ".join(f"'{header}' has {len(cells)}" for header, cells in table.items())
        raise InputError(f"the columns differ in length: {lengths}. Write null where a value is missing.")
    columns: Columns = {}
    for header, cells in table.items():
        if _is_aside(header, kind):
            continue
        try:
            name, scale = _column(header, kind)
            if name in columns:
                raise InputError(f"'{header}' repeats another column. Remove one.")
            columns[name] = _checked(name, header, cells * scale, has_unit=scale != 1)
        except InputError as error:
            raise PlantError(str(error), header) from error
    if not columns:
        mend = " For a matrix, add the keys `rows` and `columns`." if kind == "turbine" else ""
        raise InputError(f"no column has a header such as 'head [m]'.{mend}")
    filled = np.isfinite(list(columns.values())).any(axis=0)
    return {name: cells[filled] for name, cells in columns.items()}


def _is_aside(header: str, kind: str) -> bool:
    """Such as a point's number: it has no unit, and no name that could be a slip for one of ours."""
    return not re.search(r"[\[(]", header) and nearest(header, [*_COLUMNS[kind], *_SYNONYMS]) is None


def _column(header: str, kind: str) -> tuple[str, float]:
    match = _HEADER.fullmatch(header.strip())
    name = "_".join((match[1] if match else header).lower().split())
    name = _SYNONYMS.get(name, name)
    if match is None or name not in _COLUMNS[kind]:
        raise InputError(f"unknown column '{header}'. {suggest(name, _COLUMNS[kind])} Write it as name [unit].")
    dimension, usual_unit = _COLUMNS[kind][name]
    unit = match[2] or usual_unit
    if unit is None:
        raise InputError(f"the column '{header}' needs a unit in brackets, such as {dimension.examples}.")
    return name, units.conversion(unit.replace("°", "deg"), dimension)[0]


def _checked(name: str, header: str, values: Array, *, has_unit: bool) -> Array:
    if np.isinf(values).any() or (np.abs(values) > 1e9).any():
        raise InputError(f"'{header}' holds a number that is far too large.")
    if name != "blade_angle" and (values < 0).any():
        raise InputError(f"'{header}' is negative in row {np.argmax(values < 0) + 1}. Give normal working only.")
    if name != "efficiency":
        return values
    best = np.fmax.reduce(values, initial=0.0)
    if best > 2 and not has_unit:  # it can only be per cent
        values, best = values / 100, best / 100
    if best > 1:
        raise InputError(f"'{header}' is over 100% in row {np.nanargmax(values) + 1}.")
    if 0 < best <= 0.01:
        raise InputError(f"'{header}' is nowhere over 1%. If these are fractions, write the header as efficiency [-].")
    return values


def matrix_as_table(grid: list[list[float | str | None]], rows: str, columns: str) -> Columns:
    """A point a cell, from a matrix of efficiency whose first column holds `rows`, and first row `columns`."""
    width = max(map(len, grid), default=0)
    numbers = np.full((len(grid), width), np.nan)
    for row, cells in zip(numbers, grid, strict=True):
        row[: len(cells)] = [cell if isinstance(cell, float) else np.nan for cell in cells]
    counts = np.isfinite(numbers[:, 1:]).sum(axis=1)
    numbers = numbers[(counts > 0) & np.maximum.accumulate(counts >= min(width - 1, 2))]  # without titles and notes
    if min(numbers.shape) < 2 or rows == columns:
        raise InputError("a matrix needs one quantity down its first column, and another along its first row.")
    down, across = np.meshgrid(numbers[1:, 0], numbers[0, 1:], indexing="ij")
    return {rows: down.ravel(), columns: across.ravel(), "efficiency": numbers[1:, 1:].ravel()}


def require(columns: Columns, *names: str) -> None:
    for name in names:
        if not np.isfinite(columns.get(name, [])).any():
            raise InputError(f"the table needs a column '{name} [unit]' with numbers in it.")

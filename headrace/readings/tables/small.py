"""Small tables that are read whole, such as curves."""

import io
import math
import re

import numpy as np
import pyarrow as pa

from headrace.errors import InputError
from headrace.hydraulics import Array
from headrace.readings.tables.formats import read_sheets
from headrace.readings.tables.numbers import Mark, MarkCount, find_decimal, parse_cell, parse_numbers, settle
from headrace.readings.tables.sheet import Sheet, cell_text
from headrace.readings.tables.text import fold, quoted, tidy

Cell = float | str | None
Grid = list[list[Cell]]

MAX_CELLS = 1_000_000
_NO_VALUE = re.compile(r"[-–—?]+|#?n[/.]?a\.?|nan|null|none")
_HAS_UNIT = re.compile(r"[\])]$")


def read_grid(content: bytes, name: str) -> Grid:
    """All cells as numbers, text or None, in rows of one length, without empty rows and columns.

    Of a workbook, the sheet with the most numbers is read.
    """
    return list(_read_rows(content, name).values())


def read_number_table(content: bytes, name: str) -> dict[str, Array]:
    """A table of numbers by header. Empty cells are NaN, and a unit below a header joins it as `header [unit]`.

    Titles, footers and columns of remarks are left out.
    """
    rows = _upright(_read_rows(content, name))
    numbered = _data_rows(rows)
    if not numbered:
        raise InputError(f"{name} holds no table of numbers.")
    above = [row for number, row in rows.items() if number < numbered[0]]
    columns = [
        index
        for index in range(len(rows[numbered[0]]))
        if 2 * sum(_holds_number(rows[number][index]) for number in numbered)
        > sum(_is_text(rows[number][index]) for number in numbered)
    ]
    while len(numbered) > 1 and any(_is_total(cell) for cell in rows[numbered[-1]]):
        numbered.pop()
    body = {number: row for number, row in rows.items() if numbered[0] <= number <= numbered[-1]}
    body = {number: row for number, row in body.items() if any(_holds_number(row[index]) for index in columns)}
    table = {}
    for index, header in zip(columns, _headers(above, columns, name), strict=True):
        header, values = _column(header, {number: row[index] for number, row in body.items()}, name)
        if header in table:
            raise InputError(f"{name} has two columns {quoted(header)}.")
        table[header] = values
    return table


def _upright(rows: dict[int, list[Cell]]) -> dict[int, list[Cell]]:
    """A table with a quantity in each row, as the plant file has it, is turned to have one in each column."""
    data = [row for row in rows.values() if _is_data(row)]
    if len(data) > 1 and all(_is_text(row[0]) for row in data) and not any(map(_is_header, rows.values())):
        return {number: list(cells) for number, cells in enumerate(zip(*data, strict=True), 1)}
    return rows


def _data_rows(rows: dict[int, list[Cell]]) -> list[int]:
    """A title such as `Speed, 1480, Impeller, 412` is none of them, since it stands above the header."""
    numbered = [number for number, row in rows.items() if _is_data(row)]
    first_plain = next((number for number in numbered if not any(map(_is_text, rows[number]))), 0)
    header = max((number for number, row in rows.items() if number < first_plain and _is_header(row)), default=0)
    return [number for number in numbered if number > header]


def _read_rows(content: bytes, name: str) -> dict[int, list[Cell]]:
    """By row number."""
    grids = [_parse(sheet) for sheet in read_sheets(io.BytesIO(content), name)]
    grid = max(grids, key=lambda grid: sum(isinstance(cell, float) for row in grid for cell in row), default=[])
    used = [index for index, cells in enumerate(zip(*grid, strict=True)) if any(cell is not None for cell in cells)]
    if not used:
        raise InputError(f"{name} is empty.")
    rows = {number: [row[index] for index in used] for number, row in enumerate(grid, 1)}
    return {number: row for number, row in rows.items() if any(cell is not None for cell in row)}


def _parse(sheet: Sheet) -> Grid:
    rows: list[list[str]] = []
    for batch in sheet.batches:
        rows += sheet.head[len(rows) : batch.first_row]  # a Parquet file's header is in no batch
        rows += map(list, zip(*(map(cell_text, column.to_pylist()) for column in batch.columns), strict=True))
        if len(rows) * len(batch.columns) > MAX_CELLS:
            raise InputError(f"{sheet.name} is over the limit of {MAX_CELLS:,} cells for a curve.")
    if sheet.cut_off_row:
        rows.append(list(sheet.cut_off_row))  # in a curve, a short last row only lacks its optional values
    width = max(map(len, rows), default=0)
    texts = [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]
    columns = [parse_numbers(pa.array(cells)) for cells in texts]
    counts = [MarkCount() for _ in columns]
    for count, numbers in zip(counts, columns, strict=True):
        count.add(numbers.mark)
    parsed: Grid = []
    for cells, numbers, count in zip(texts, columns, counts, strict=True):
        decimal = find_decimal(count, counts, (), sheet.delimiter) if count.is_needed else "point"
        if decimal is None:
            row = int(np.argmax(numbers.mark >= Mark.MAYBE_POINT))
            raise InputError(
                f"{sheet.name}, row {row + 1}: {quoted(cells[row])} may have decimals or a thousands separator. "
                "Write it without the separator, or with one more decimal."
            )
        values = settle(numbers.value, numbers.mark, decimal).tolist()
        words = [tidy(numbers.words[word]) if word >= 0 else "" for word in numbers.word]
        parsed.append(list(map(_cell, values, words, cells)))
    return list(map(list, zip(*parsed, strict=True)))


def _cell(value: float, word: str, text: str) -> Cell:
    if math.isnan(value):
        return word or None
    if not word:
        return value
    return tidy(text) if parse_cell(text)[0] == value else f"{value} {word}"


def _holds_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and math.isfinite(parse_cell(cell)[0]))


def _is_data(row: list[Cell]) -> bool:
    """It has two numbers, or one beside a spoilt one, which must be reported and not pass for a footer."""
    numbers = sum(map(_holds_number, row))
    spoilt = any(isinstance(cell, str) and re.fullmatch(r"#\S+|\D{0,9}[ ~<>][\d.,]+", cell) for cell in row)
    return numbers > 1 or (spoilt and any(isinstance(cell, float) for cell in row))


def _is_header(row: list[Cell]) -> bool:
    return sum(map(_is_text, row)) > 1 and not any(map(_holds_number, row))


def _is_text(cell: Cell) -> bool:
    return isinstance(cell, str) and not _holds_number(cell) and not _NO_VALUE.fullmatch(fold(cell))


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.match(r"total|sum|average|mean", fold(cell)))


def _headers(above: Grid, columns: list[int], name: str) -> list[str]:
    rows = [[cell if isinstance(cell := row[index], str) else "" for index in columns] for row in above]
    full = [position for position, row in enumerate(rows) if all(row)]
    if not full:
        raise InputError(
            f"{name} needs a header above each column of numbers. If it has decimal commas, separate its cells with ;"
        )
    position = full[-1]
    if position - 1 in full and all(map(_looks_like_unit, rows[position])):
        position -= 1
    units = rows[position + 1] if position + 1 < len(rows) else [""] * len(columns)
    return [_with_unit(header, unit) for header, unit in zip(rows[position], units, strict=True)]


def _looks_like_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[\[(].*[\])]|\S{1,3}|feet|\w+h2o|[^\s\[(]+/\S+|us ?gpm", cell, re.IGNORECASE))


def _with_unit(header: str, unit: str) -> str:
    unit = unit.strip("[]() ")
    return f"{header} [{unit}]" if unit and not _HAS_UNIT.search(header) else header


def _column(header: str, cells: dict[int, Cell], name: str) -> tuple[str, Array]:
    """Cells may repeat the header's unit, or give the one that it lacks."""
    values = []
    for number, cell in cells.items():
        if isinstance(cell, str) and not _NO_VALUE.fullmatch(fold(cell)):
            value, _, unit = parse_cell(cell)
            if math.isfinite(value):
                header = _with_unit(header, unit)
            if math.isnan(value) or not fold(header)[:-1].rstrip().endswith((f"[{fold(unit)}", f"({fold(unit)}")):
                raise InputError(f"{name}, row {number}: {quoted(cell)} under {quoted(header)} is not a number.")
            values.append(value)
        else:
            values.append(cell if isinstance(cell, float) else math.nan)
    return header, np.array(values)

"""What every file format is turned into: rows of cells, in batches of columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

import pyarrow as pa

from headrace.errors import InputError

MAX_COLUMNS = 20_000
BATCH_CELLS = 500_000
_HEAD_CELLS = 50_000
_HEAD_ROWS = (100, 2000)


class Batch(NamedTuple):
    """Columns hold text, unless the format has types. A cell that a short row lacks is null."""

    first_row: int  # counted from 0
    columns: list[pa.Array]
    done: float  # the share of the sheet that is read with this batch

    def column(self, index: int) -> pa.Array:
        return self.columns[index] if index < len(self.columns) else pa.nulls(len(self.columns[0]), pa.string())

    def from_row(self, row: int) -> "Batch":
        skipped = max(row - self.first_row, 0)
        return Batch(self.first_row + skipped, [column[skipped:] for column in self.columns], self.done)


@dataclass
class Sheet:
    name: str  # for messages
    title: str  # of the worksheet, or of the file without its extension
    head: list[list[str]]  # the first rows, from which the layout is learned
    batches: Iterator[Batch]  # of all rows, those of the head too
    delimiter: str | None = None
    # These two are known once the batches are read.
    guessed_encoding: str | None = None
    cut_off_row: list[str] | None = None  # a last row, in no batch, that is short and has no line end


def head_of(rows: Iterable[Sequence[str]], name: str) -> list[list[str]]:
    head, cells = [], 0
    for row in islice(rows, _HEAD_ROWS[1]):
        if len(row) > MAX_COLUMNS:
            raise InputError(f"{name} is over the limit of {MAX_COLUMNS:,} columns.")
        head.append([cell.strip() for cell in row])
        cells += len(row)
        if cells > _HEAD_CELLS and len(head) >= _HEAD_ROWS[0]:
            break
    return head


def columns_of(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    return [pa.array(cells, pa.string()) for cells in zip_longest(*rows)] or [pa.nulls(len(rows), pa.string())]


def cell_text(cell: Any) -> str:
    """A typed cell as text that reads back as the same thing.

    A fraction gets an exponent, so that 1.234 cannot be taken for a number with a thousands separator.
    """
    if isinstance(cell, float):
        text = repr(cell)
        return text[:-2] if text.endswith(".0") else text if "e" in text or "n" in text else f"{text}e0"
    if isinstance(cell, timedelta):  # a time of day in a cell formatted as a duration
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    return "" if cell is None else str(cell)


def sheet_of_rows(name: str, title: str, rows: Iterable[Sequence[Any]], count: int) -> Sheet:
    """A sheet from `count` rows of typed cells."""
    texts = ([cell_text(cell) for cell in row] for row in rows)
    head = head_of(texts, name)
    size = BATCH_CELLS // max([1, *map(len, head)])

    def batches() -> Iterator[Batch]:
        remaining, first_row = chain(head, texts), 0
        while part := list(islice(remaining, size)):
            yield Batch(first_row, columns_of(part), min((first_row + len(part)) / max(count, 1), 1))
            first_row += len(part)

    return Sheet(name, title, head, batches())

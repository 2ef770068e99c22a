"""The one pass over a sheet: it parses each cell, and gathers what the sheet proves about its own spelling."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from headrace.errors import InputError
from headrace.hydraulics import Mask
from headrace.readings.files import headings
from headrace.readings.files.date_order import OrderEvidence
from headrace.readings.files.head import Head
from headrace.readings.files.layout import Block, ValueColumn, find_blocks
from headrace.readings.files.summary import Summary
from headrace.readings.files.tags import split_unit
from headrace.readings.files.times import Stamps
from headrace.readings.series import Times
from headrace.readings.tables.numbers import Mark, MarkCount, Numbers, as_text, distinct, parse_numbers, to_mask
from headrace.readings.tables.sheet import Batch
from headrace.readings.tables.text import fold, quoted, tidy

_MAX_UNTIMED_CHECKED = 200


class Cells(NamedTuple):
    column: int
    tag: NDArray[np.int32] | int
    numbers: Numbers
    quality: tuple[list[str], NDArray[np.int32]] | None  # the distinct codes, and each cell's place among them


class Part(NamedTuple):
    """The rows of one block and batch that have a time."""

    rows: Times
    stamps: Stamps
    cells: list[Cells]


@dataclass(eq=False)
class Table:
    """A block of a sheet, and what is known of it once the sheet is read."""

    name: str
    delimiter: str | None
    block: Block
    order: OrderEvidence
    marks_of_sheet: dict[int, MarkCount]
    doubts: dict[int, str] = field(default_factory=dict)  # each column's first number like 1,234
    has_readings: bool = False
    quality_heading: str = ""
    quality_codes: Counter[str] = field(default_factory=Counter)  # of all its columns, so one dead tag leaves no doubt


class Survey:
    def __init__(self, head: Head, summary: Summary) -> None:
        self.head, self.sheet, self.matcher, self.summary = head, head.sheet, head.matcher, summary
        self.marks: dict[int, MarkCount] = defaultdict(MarkCount)
        self.tables = [
            Table(self.sheet.name, self.sheet.delimiter, block, OrderEvidence(block.time.order), self.marks)
            for block in find_blocks(head)
        ]
        self.width = max(map(len, self.sheet.head[head.header_row or 0 : head.data_row] or self.sheet.head))
        self.new_header: str | None = None
        self.has_short_rows = False
        for block in (table.block for table in self.tables):
            for column in block.values if block.tag_column is None else ():
                if column.match:
                    self._check_unit(column.match.tag, column.unit)
                else:
                    self.marks[column.index].add(parse_numbers(head.data(column.index)).mark)
                    if column.name:
                        summary.note_unknown(column.name)

    def parts(self) -> Iterator[tuple[Table, Part, float]]:
        """Each with the share of the sheet that is done."""
        for whole in self.sheet.batches:
            batch = whole.from_row(self.head.first_row)
            if not len(batch.columns[0]):
                continue
            read = [self._read(table, batch) for table in self.tables]
            timed = np.logical_or.reduce([timed for timed, _ in read])
            self._check_untimed(batch, timed)
            if self.sheet.delimiter:
                self._check_widths(batch, timed)
            yield from ((table, part, batch.done) for table, (_, part) in zip(self.tables, read, strict=True))
        name = self.sheet.name
        if self.sheet.cut_off_row:
            self.summary.skip("last rows that are cut off", 1, f"{name}, {quoted(' '.join(self.sheet.cut_off_row))}")
        if encoding := self.sheet.guessed_encoding:
            self.summary.warn(f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding.")

    def _read(self, table: Table, batch: Batch) -> tuple[Mask, Part]:
        block, time = table.block, table.block.time
        stamps = time.parse(batch.column, self.head.zone)
        table.order.add(stamps, lambda row: _describe(batch, time.index, row))
        timed = stamps.timed
        tags = None if block.tag_column is None else self._match_tags(block, batch, timed)
        kept = np.flatnonzero(timed if tags is None else timed & (tags >= 0))
        cells, has_value = [], np.zeros(len(timed), bool)
        for column in block.values:
            tag = self.matcher.index[column.match.tag] if column.match else None if tags is None else tags[kept]
            if tag is not None:
                numbers = self._parse_values(table, column, batch, timed)
                has_value |= numbers.filled
                cells.append(Cells(column.index, tag, numbers.take(kept), self._quality(table, column, batch, kept)))
        if not timed.all() and (lost := ~timed & (has_value | _filled(batch.column(time.index)))).any():
            first = f"{table.name}, {_describe(batch, time.index, int(np.argmax(lost)))}"
            self.summary.skip("rows with no readable time, such as footers", int(lost.sum()), first)
        table.has_readings |= bool(cells and len(kept))
        return timed, Part(batch.first_row + kept, stamps.take(kept), cells)

    def _parse_values(self, table: Table, column: ValueColumn, batch: Batch, timed: Mask) -> Numbers:
        numbers = parse_numbers(batch.column(column.index))
        self.marks[column.index].add(numbers.mark * timed)
        if column.index not in table.doubts and (doubtful := timed & (numbers.mark >= Mark.MAYBE_POINT)).any():
            table.doubts[column.index] = _describe(batch, column.index, int(np.argmax(doubtful)))
        return numbers

    def _quality(
        self, table: Table, column: ValueColumn, batch: Batch, kept: Times
    ) -> tuple[list[str], NDArray[np.int32]] | None:
        if column.quality is None:
            return None
        texts, index = distinct(as_text(batch.column(column.quality)))
        codes = texts.to_pylist()
        table.quality_heading = self.head.heading(column.quality)
        table.quality_codes += Counter(dict(zip(codes, np.bincount(index[kept]).tolist(), strict=False)))
        return codes, index[kept]

    def _match_tags(self, block: Block, batch: Batch, timed: Mask) -> NDArray[np.int32]:
        """Each row's place among the plant's tags, or -1."""
        assert block.tag_column is not None
        texts, index = distinct(as_text(batch.column(block.tag_column)))
        names, places = texts.to_pylist(), np.full(len(texts), -1, np.int32)
        counts = np.bincount(index[timed], minlength=len(names))
        for at in np.flatnonzero(counts):
            if match := self.matcher.match(names[at]):
                places[at] = self.matcher.index[match.tag]
                self._check_unit(match.tag, split_unit(names[at])[1] or block.values[0].unit)
            elif is_tag_name(names[at]):
                self.summary.note_unknown(tidy(names[at]))
            else:
                first = _describe(batch, block.tag_column, int(np.argmax(timed & (index == at))))
                self.summary.skip("rows that name no tag", int(counts[at]), f"{self.sheet.name}, {first}")
        tags = places[index]
        if block.unit_column is not None:
            units, unit_index = distinct(as_text(batch.column(block.unit_column)))
            for pair in np.unique((tags.astype(np.int64) * len(units) + unit_index)[tags >= 0]).tolist():
                self._check_unit(self.matcher.tags[pair // len(units)], units[pair % len(units)].as_py())
        return tags

    def _check_unit(self, tag: str, unit: str) -> None:
        if self.matcher.contradicts(tag, unit):
            self.summary.warn(
                f"{self.sheet.name} gives {quoted(tag)} in {tidy(unit)}, but the plant file says "
                f"{self.matcher.unit(tag) or 'it has no unit'}. The plant file's unit was used: check it."
            )

    def _check_untimed(self, batch: Batch, timed: Mask) -> None:
        """Stop at a second header that differs from the first, since the rows below it would go to the wrong tags."""
        changed_at = 0
        if self.new_header is None and not timed.all():
            rows = np.flatnonzero(~timed & np.logical_or.reduce([_filled(cells) for cells in batch.columns]))
            rows = rows[:_MAX_UNTIMED_CHECKED]
            texts = (batch.column(index).take(rows).cast(pa.string()).to_pylist() for index in range(self.head.width))
            for row, cells in zip(rows.tolist(), zip(*texts, strict=True), strict=True):
                if self._is_new_header([(cell or "").strip() for cell in cells]):
                    self.new_header, changed_at = f"row {batch.first_row + row + 1}", row
                    break
        if self.new_header and timed[changed_at:].any():
            raise InputError(
                f"{self.sheet.name}, {self.new_header}: a second table begins, with other columns than the first. "
                "Save each table as a file of its own."
            )

    def _is_new_header(self, cells: list[str]) -> bool:
        folded = list(map(fold, cells))
        if any(folded == list(map(fold, row)) for row in self.head.cells[: self.head.data_row]):
            return False
        block = self.tables[0].block
        if block.time.name and headings.key(block.time.name) in map(headings.key, cells) and sum(map(bool, cells)) > 1:
            return True
        own = {one.index: one.match.tag for table in self.tables for one in table.block.values if one.match}
        names = ((index, self.matcher.match(cell.rpartition(": ")[2])) for index, cell in enumerate(cells))
        return bool(own) and any(match and match.tag != own.get(index) for index, match in names)

    def _check_widths(self, batch: Batch, timed: Mask) -> None:
        """A row with too many or too few cells may have its values in the wrong columns."""
        name = self.sheet.name
        for cells in batch.columns[self.width :]:
            if (extra := timed & _filled(cells)).any():
                raise InputError(
                    f"{name}, row {batch.first_row + int(np.argmax(extra)) + 1} has more cells than the header's "
                    f"{self.width}. A cell that holds {self.sheet.delimiter!r}, as in a decimal comma, needs quotes."
                )
        columns = (column for table in self.tables for column in table.block.values)
        last = max((column.index for column in columns if column.match or self.head.heading(column.index)), default=0)
        if (short := timed & to_mask(batch.column(last).is_null())).any() and not self.has_short_rows:
            self.has_short_rows = True
            row = batch.first_row + int(np.argmax(short)) + 1
            self.summary.warn(f"{name} has rows with too few cells, first row {row}. Their last cells count as empty.")


def is_tag_name(name: str) -> bool:
    """WinCC logs its own starts and stops among the tags, as $RT_OFF$ and the like."""
    return bool(name) and not (name.startswith("$") and name.endswith("$"))


def _filled(cells: pa.Array) -> Mask:
    return to_mask((as_text(cells) if pa.types.is_string(cells.type) else cells).is_valid())


def _describe(batch: Batch, column: int, row: int) -> str:
    return f"{quoted(batch.column(column)[row].as_py() or '')} in row {batch.first_row + row + 1}"

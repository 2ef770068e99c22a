"""Dates and clocks that are spread over columns, such as Year, Month, Day, Hour, Minute."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from headrace.readings.files import headings
from headrace.readings.tables.numbers import as_text
from headrace.readings.tables.sheet import Batch, Sheet, columns_of

_DATE = re.compile(r"\d[-/.]\w+[-/.]\d")
_CLOCK = re.compile(r"\d:\d\d")
_HEADER_WITHIN_ROWS = 100
_ROWS_BELOW_HEADER = 5


class _Parts(NamedTuple):
    columns: list[int]  # the largest unit first
    join: Callable[[list[pa.Array]], pa.Array]


def join_time_parts(sheet: Sheet) -> None:
    """Put the whole date in the year's column and the whole clock in the hour's, and empty the other parts."""
    for number, row in enumerate(sheet.head[:_HEADER_WITHIN_ROWS]):
        if found := _find_parts(row, sheet.head[number + 1 : number + 1 + _ROWS_BELOW_HEADER]):
            head = _joined(Batch(0, columns_of(sheet.head), 0), found)
            rows = zip(*(column.to_pylist() for column in head.columns), strict=True)
            sheet.head = [[cell or "" for cell in new[: len(old)]] for new, old in zip(rows, sheet.head, strict=True)]
            sheet.batches = (_joined(batch, found) for batch in sheet.batches)
            return


def _find_parts(row: list[str], below: list[list[str]]) -> list[_Parts]:
    """Those that stand beside a whole date or clock are only derived from it, and are left alone."""
    texts = {index: text for index, text in enumerate(row) if text[:1].isalpha()}
    if len(texts) < 2:
        return []
    names = (headings.YEAR, headings.MONTH, headings.DAY, headings.HOUR, headings.MINUTE, headings.SECOND)
    year, month, day, hour, minute, second = (headings.find(texts, name) for name in names)
    found, data = [], " ".join(map(" ".join, below))
    if year is not None and month is not None and day is not None and not _DATE.search(data):
        found.append(_Parts([year, month, day], _join_date))
    if hour is not None and minute == hour + 1 and not _CLOCK.search(data):
        found.append(_Parts([hour, hour + 1, *([hour + 2] if second == hour + 2 else [])], _join_clock))
    return found


def _joined(batch: Batch, found: list[_Parts]) -> Batch:
    columns = list(batch.columns)
    for indices, join in found:
        first, *others = cells = [as_text(batch.column(index)) for index in indices]
        whole = pc.if_else(pc.utf8_is_digit(first), join(cells), first)  # headings and footers stay
        replaced = dict(zip(indices, [whole, *(pa.repeat("", len(first)) for _ in others)], strict=True))
        columns = [replaced.get(index, column) for index, column in enumerate(columns)]
    return batch._replace(columns=columns)


def _join_date(parts: list[pa.Array]) -> pa.Array:
    year, month, day = parts
    return pc.binary_join_element_wise(pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1"), month, day, "-")


def _join_clock(parts: list[pa.Array]) -> pa.Array:
    return pc.binary_join_element_wise(*(pc.replace_substring_regex(part, r"^(\d)\b", r"0\1") for part in parts), ":")

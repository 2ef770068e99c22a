"""The first rows of a sheet: where its data begins, and which row holds its headings."""

import re
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.errors import InputError
from headrace.hydraulics import Mask
from headrace.readings.files import headings
from headrace.readings.files.tags import TagMatcher, dimensions_of
from headrace.readings.files.times import DATE_OF_A_CLOCK, NUMBER, parse_times
from headrace.readings.tables.numbers import parse_numbers, to_mask
from headrace.readings.tables.sheet import Sheet
from headrace.readings.tables.text import quoted


class NoTableError(InputError):
    """A sheet holds no readings, which is no fault in a workbook that has others."""


class NoDataError(NoTableError):
    """It is empty, or has only its headings."""


class Head:
    def __init__(self, sheet: Sheet, matcher: TagMatcher, zone: tzinfo) -> None:
        self.sheet, self.matcher, self.zone = sheet, matcher, zone
        if not any(map(any, sheet.head)):
            raise NoDataError(f"{sheet.name} is empty.")
        self.width = max(map(len, sheet.head))
        self.cells = np.array([row + [""] * (self.width - len(row)) for row in sheet.head], dtype=object)
        flat, shape = pa.array(self.cells.ravel(), pa.string()), self.cells.shape
        self.filled: Mask = self.cells != ""
        is_clock = to_mask(pc.match_substring_regex(flat, f"^{DATE_OF_A_CLOCK}"))
        self.timed = (parse_times(flat, zone).timed & ~is_clock).reshape(shape)
        self.dated = self.timed & ~to_mask(pc.match_substring_regex(flat, NUMBER)).reshape(shape)  # and not a number
        self.numeric = np.isfinite(parse_numbers(flat).value).reshape(shape) & ~self.dated
        self.time_column, self.data_row = self._find_data()
        self.header_row = max(range(self.data_row), key=self._header_score, default=None)
        # Rows that lack a time or a number may lie between the two. They are read or counted like any other.
        below = range(0 if self.header_row is None else self.header_row + 1, self.data_row)
        is_data = self.numeric.any(axis=1) | self.timed[:, self.time_column]
        self.first_row = next((row for row in below if is_data[row]), self.data_row)

    def heading(self, column: int) -> str:
        if self.header_row is None:
            return ""
        return re.sub(r"^(\d+\.\d+)e0$", r"\1", self.cells[self.header_row, column])  # a number in a workbook

    def above(self, column: int) -> list[str]:
        """Every text above a column's data, beginning with its heading and then from the bottom up."""
        texts = [self.heading(column), *self.cells[: self.data_row, column][::-1][:30]]
        return list(dict.fromkeys(filter(None, texts)))

    def data(self, column: int) -> pa.Array:
        return pa.array(self.cells[self.data_rows, column], pa.string())

    @cached_property
    def data_rows(self) -> np.ndarray:
        return np.flatnonzero(self.timed[self.data_row :].any(axis=1)) + self.data_row

    def mostly(self, kind: Mask, column: int) -> bool:
        """Whether most of the data in a column is of a kind."""
        return bool(2 * kind[self.data_row :, column].sum() > self.filled[self.data_row :, column].sum())

    def _find_data(self) -> tuple[int, int]:
        """The main time column, and the first row of data. A date in a title has no number beside it."""
        beside_number = self.timed & (self.numeric.sum(axis=1, keepdims=True) > self.numeric)
        timed = beside_number if beside_number.any() else self.timed
        leftmost = int(np.argmax(self.filled[len(self.filled) // 2 :].any(axis=0)))
        scores = {}
        for column in np.flatnonzero(timed.any(axis=0)).tolist():
            start = int(np.argmax(timed[:, column]))
            texts = self.cells[:start, column]
            named = any(map(headings.names_time, texts))
            dated = bool(2 * self.dated[start:, column].sum() > self.timed[start:, column].sum())
            is_tag = any(map(self.matcher.match, texts))
            all_times = self.timed[:, column].sum() > 0.8 * self.numeric[:, column].sum()
            if dated or (all_times and not is_tag and (named or column == leftmost)):
                plenty = 2 * timed[:, column].sum() >= timed.sum(axis=0).max()
                varies = len(set(self.cells[timed[:, column], column])) > 1
                scores[column] = (plenty and dated and varies, plenty and named, dated, plenty, -column)
        if not scores:
            raise self._why_no_times()
        column = max(scores, key=scores.__getitem__)
        rows = np.flatnonzero(timed[:, column])
        if self.dated[rows, column].any():  # a numeric heading is not a time
            rows = rows[self.dated[rows, column]]
        start = int(rows[0])
        while start and (self.timed[start - 1, column] or not self.filled[start - 1].any()):
            start -= 1
        return column, start

    def _why_no_times(self) -> NoTableError:
        name = self.sheet.name
        for row, column in zip(*np.nonzero(self.filled), strict=True):
            if headings.names_time(self.cells[row, column]) and self.filled[row].sum() > 1:
                below = np.flatnonzero(self.filled[row + 1 :, column]) + row + 1
                if not len(below):
                    return NoDataError(f"{name} has no rows of data.")
                example = below[min(1, len(below) - 1)]
                return NoTableError(
                    f"{name}, row {example + 1}: {quoted(self.cells[example, column])} under "
                    f"{quoted(self.cells[row, column])} is not a date and time. Write times like 2025-03-31 14:00."
                )
        if self.width == 1:
            return NoTableError(f"{name} has only one column. Separate its cells with commas, semicolons or tabs.")
        first = ", ".join(self.cells[np.argmax(self.filled.any(axis=1))])
        return NoTableError(f"{name} has no time column with dates like 2025-03-31 14:00. It begins {quoted(first)}.")

    def _header_score(self, row: int) -> tuple[bool, bool, bool, int, int]:
        """A title may list tags too, but it does not name the time column, and it stands further up."""
        texts = {int(column): self.cells[row, column] for column in np.flatnonzero(self.filled[row])}
        is_long = None not in (headings.find(texts, headings.TAG), headings.find(texts, headings.VALUE))
        tags = sum(self.matcher.match(text) is not None for text in texts.values())
        words = {text for column, text in texts.items() if not self.numeric[row, column] and not is_unit(text)}
        names_time = headings.names_time(texts.get(self.time_column, "")) and len(words) > 1
        is_full = 2 * len(texts) > self.filled[self.data_row :].sum(axis=1).max()
        return is_long, tags > 0, names_time and is_full, tags, row if tags else len(words)


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(r"\[.*\]|\(.*\)", text)) or (not text.isupper() and bool(dimensions_of(text)))

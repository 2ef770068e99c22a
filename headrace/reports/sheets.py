"""Tables as sheets of a workbook. Text is always written as text, so no name can become a formula or a link."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from typing import Any, Generic, TypeVar

import xlsxwriter

Row = TypeVar("Row")
Cell = str | float | date | None

WHOLE, TENTHS, HUNDREDTHS, THOUSANDTHS, PERCENT = "#,##0", "#,##0.0", "#,##0.00", "#,##0.000", "0.0%"
DAY, MONTH, MINUTE = "yyyy-mm-dd", "yyyy-mm", "yyyy-mm-dd hh:mm"
_LINE_HEIGHT = 15
_HEADING = {"bold": True, "text_wrap": True, "bg_color": "#E6EAED", "valign": "top"}


@dataclass(frozen=True)
class Column(Generic[Row]):
    """A column with no `format` holds text."""

    title: str
    cell: Callable[[Row], Cell]
    format: str = "@"
    width: int = 13

    @property
    def align(self) -> str:
        return "left" if self.format == "@" else "center" if self.format in (DAY, MONTH, MINUTE) else "right"

    def lines(self, text: str) -> int:
        return len(textwrap.wrap(text, self.width - 1))


class Workbook:
    def __init__(self, title: str) -> None:
        self._file = BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True, "remove_timezone": True})
        self._book.set_properties({"title": title})

    def add(self, name: str, columns: Sequence[Column[Row]], rows: Iterable[Row], *, frozen: int = 1) -> None:
        """What is unknown stays empty. The first `frozen` columns stay in view."""
        sheet = self._book.add_worksheet(name)
        styles = []
        for place, column in enumerate(columns):
            styles.append(self._style(column))
            sheet.set_column(place, place, column.width)
            sheet.write_string(0, place, column.title, self._book.add_format(_HEADING | {"align": column.align}))
        sheet.set_row(0, _LINE_HEIGHT * max(column.lines(column.title) for column in columns))
        number = 0
        for number, row in enumerate(rows, start=1):
            lines = 1
            for place, (column, style) in enumerate(zip(columns, styles, strict=True)):
                value = column.cell(row)
                if isinstance(value, str):
                    sheet.write_string(number, place, value, style)
                    lines = max(lines, column.lines(value))
                elif isinstance(value, date):
                    sheet.write_datetime(number, place, value, style)
                elif value is not None and math.isfinite(value):
                    sheet.write_number(number, place, value, style)
            if lines > 1:  # not every program fits a row to its text
                sheet.set_row(number, _LINE_HEIGHT * lines)
        sheet.autofilter(0, 0, number, len(columns) - 1)
        sheet.freeze_panes(1, frozen)
        sheet.set_landscape()
        sheet.repeat_rows(0)

    def close(self) -> bytes:
        self._book.close()
        return self._file.getvalue()

    def _style(self, column: Column[Row]) -> Any:
        # Format "@" keeps a name text even when its cell is edited, but Excel shows a long sentence in it as hashes.
        number_format = "General" if column.width > 30 else column.format
        return self._book.add_format(
            {"num_format": number_format, "text_wrap": True, "valign": "top", "align": column.align}
        )

"""Tables as sheets of a workbook. Text is always written as text, so no name can become a formula or a link."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from io import BytesIO
from typing import Any, Generic, TypeVar

import xlsxwriter

Row = TypeVar("Row")
Cell = str | float | date | None

WHOLE, TENTHS, HUNDREDTHS, THOUSANDTHS, PERCENT = "#,##0", "#,##0.0", "#,##0.00", "#,##0.000", "0.0%"
DAY, MONTH, MINUTE = "yyyy-mm-dd", "yyyy-mm", "yyyy-mm-dd hh:mm"
_LINE_HEIGHT = 15


@dataclass(frozen=True)
class Column(Generic[Row]):
    """A column with no `format` holds text. One that is wide enough for sentences wraps them."""

    title: str
    cell: Callable[[Row], Cell]
    format: str = "@"
    width: int = 13


class Workbook:
    def __init__(self, title: str) -> None:
        self._file = BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True, "remove_timezone": True})
        self._book.set_properties({"title": title})

    def add(self, name: str, columns: Sequence[Column[Row]], rows: Iterable[Row], *, frozen: int = 1) -> None:
        """What is unknown stays empty. The first `frozen` columns stay in view."""
        sheet = self._book.add_worksheet(name)
        heading = self._book.add_format({"bold": True, "text_wrap": True, "bg_color": "#E6EAED", "valign": "top"})
        styles = []
        for place, column in enumerate(columns):
            styles.append(self._style(column))
            sheet.set_column(place, place, column.width)
            sheet.write_string(0, place, column.title, heading)
        sheet.set_row(0, _LINE_HEIGHT * max(math.ceil(len(one.title) / (one.width - 3)) for one in columns))
        number = 0
        for number, row in enumerate(rows, start=1):
            for place, (column, style) in enumerate(zip(columns, styles, strict=True)):
                value = column.cell(row)
                if isinstance(value, str):
                    sheet.write_string(number, place, value, style)
                elif isinstance(value, date | datetime):
                    sheet.write_datetime(number, place, value, style)
                elif value is not None and math.isfinite(value):
                    sheet.write_number(number, place, value, style)
        sheet.autofilter(0, 0, number, len(columns) - 1)
        sheet.freeze_panes(1, frozen)
        sheet.set_landscape()
        sheet.repeat_rows(0)

    def close(self) -> bytes:
        self._book.close()
        return self._file.getvalue()

    def _style(self, column: Column[Row]) -> Any:
        # Excel shows long text in a cell of format "@" as hashes.
        wraps = column.width > 30
        number_format = "General" if wraps else column.format
        return self._book.add_format({"num_format": number_format, "text_wrap": wraps, "valign": "top"})

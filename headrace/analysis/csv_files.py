"""CSV as Headrace writes it: ISO 8601 times in UTC, empty cells for the unknown, and no formulas."""

from collections.abc import Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

_USERS_TEXT = ("station", "asset", "message", "action")


class CsvWriter:
    def __init__(self, file: BinaryIO, columns: Sequence[str]) -> None:
        self._file, self._columns = file, columns
        file.write(f"{','.join(columns)}\n".encode())

    def write(self, table: pa.Table) -> None:
        cells = pa.table({name: _as_written(name, table[name]) for name in self._columns})
        pyarrow.csv.write_csv(cells, self._file, pyarrow.csv.WriteOptions(include_header=False))


def _as_written(name: str, column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        text = column.cast(pa.timestamp("us")).cast(pa.string())
        text = pc.replace_substring(pc.utf8_replace_slice(text, 10, 11, "T"), ".000000", "")
        return pc.binary_join_element_wise(text, "Z", "")
    if name in _USERS_TEXT:
        # A spreadsheet would run text that starts like a formula.
        distinct = pc.unique(column)
        safe = pc.replace_substring_regex(distinct, r"^([=+\-@\t\r])", r"'\1")
        return column if safe.equals(distinct) else safe.take(pc.index_in(column, distinct))
    return column

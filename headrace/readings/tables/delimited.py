"""CSV and its kin, a block at a time. Arrow parses the regular blocks, and the csv module the ragged ones."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import PurePath
from typing import BinaryIO

import pyarrow as pa
import pyarrow.csv

from headrace.errors import InputError
from headrace.readings.tables.sheet import MAX_COLUMNS, Batch, Sheet, columns_of, head_of
from headrace.readings.tables.text import decode_narrow, wide_encoding

BLOCK_BYTES = 4 * 2**20
_MAX_RAGGED_CELLS = 20_000_000
_DELIMITERS = "\t;|,"  # on a tie the comma loses, since it may be a decimal mark
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[^\w\n]*\n', re.IGNORECASE)
_FIGURES = re.compile(r"[-+ .,:/TZeE\d]*|[^\t;|]{0,40}\d:\d\d(\s?[AP]M)?")  # or a time in words, which may hold commas
_SAMPLE_CHARACTERS = 200_000


def read_delimited(file: BinaryIO, name: str, size: int, encoding: str | None, names: Collection[str]) -> Sheet:
    sheet = Sheet(name, PurePath(name).stem, [], iter(()))
    blocks = _whole_rows(_decoded(file, sheet, encoding, names), name)
    first = next(blocks, "")
    if re.search("[\x01-\x08]", first[:2000]):
        raise InputError(f"{name} is not a CSV, TSV, xlsx, Parquet or JSON file.")
    declared = _DECLARED.match(first)
    delimiter = declared[1] if declared else _find_delimiter(first[:_SAMPLE_CHARACTERS])
    head = head_of(_rows(first, delimiter, name, 0), name)
    width = Counter(len(row) for row in head if row).most_common(1)[0][0] if any(head) else 1
    padded_quotes = f'{delimiter} "' in first  # which Arrow would keep as part of the cell

    def batches() -> Iterator[Batch]:
        first_row = 0
        for block in chain([first], blocks):
            columns = None if padded_quotes else _parse_regular(block, delimiter, width)
            if columns is None:
                rows = list(_rows(block, delimiter, name, first_row))
                if not block.endswith("\n") and _ends_cut_off(rows, width):
                    sheet.cut_off_row = rows.pop()
                widest = max(map(len, rows), default=0)
                if widest > MAX_COLUMNS or widest * len(rows) > _MAX_RAGGED_CELLS:
                    raise InputError(f"{name} has a row of {widest:,} cells, where most have {width}.")
                columns = columns_of(rows)
            yield Batch(first_row, columns, file.tell() / max(size, 1))
            first_row += len(columns[0])

    sheet.head, sheet.batches, sheet.delimiter = head, batches(), delimiter
    return sheet


def _decoded(file: BinaryIO, sheet: Sheet, encoding: str | None, names: Collection[str]) -> Iterator[str]:
    content = file.read(BLOCK_BYTES)
    encoding = wide_encoding(content) or encoding
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace") if encoding else None
    while content:
        if decoder:
            yield decoder.decode(content)
        else:
            text, guess = decode_narrow(content + _rest_of_line(file), names)
            sheet.guessed_encoding = sheet.guessed_encoding or guess
            yield text
        content = file.read(BLOCK_BYTES)


def _rest_of_line(file: BinaryIO) -> bytes:
    """So that no character is cut in two."""
    ahead = file.read(2**16)
    kept = end.end() if (end := re.search(rb"[\r\n]", ahead)) else len(ahead)
    file.seek(kept - len(ahead), io.SEEK_CUR)
    return ahead[:kept]


def _whole_rows(texts: Iterator[str], name: str) -> Iterator[str]:
    """Blocks that end with a row, with one kind of line end and without marks and padding."""
    held = ""
    for text, following in _with_next(texts):
        text = held + text
        half_line_end = "\r" if following is not None and text.endswith("\r") else ""
        text = text.removesuffix(half_line_end)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
        end = len(text) if following is None else _end_of_last_row(text)
        held = text[end:] + half_line_end
        if len(held) > 2 * BLOCK_BYTES:
            raise InputError(f"{name} has a line of several megabytes, so it is not a table.")
        if end:
            yield text[:end]


def _with_next(texts: Iterator[str]) -> Iterator[tuple[str, str | None]]:
    text = next(texts, None)
    while text is not None:
        following = next(texts, None)
        yield text, following
        text = following


def _end_of_last_row(text: str) -> int:
    """The last line end outside quotes. If none is near, a lone quote such as an inch mark upset the count."""
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end)
    for _ in range(20):
        if quotes % 2 == 0:
            return end or last
        earlier = text.rfind("\n", 0, end - 1) + 1
        quotes -= text.count('"', earlier, end)
        end = earlier
    return last


def _find_delimiter(sample: str) -> str:
    """The one that cuts out the most cells of nothing but figures."""
    lines = [line[:20_000] for line in sample.split("\n")[:2000]]

    def score(delimiter: str) -> tuple[int, int]:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines)
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        return sum(len(cell) for cell in cells if _FIGURES.fullmatch(cell)), len(cells)

    return max((delimiter for delimiter in _DELIMITERS if delimiter in sample), key=score, default=",")


def _rows(block: str, delimiter: str, name: str, first_row: int) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(block), delimiter=delimiter, skipinitialspace=True)
    count = line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and any(_swallowed_rows(cell, delimiter) for cell in row):
                break
            yield row
            count, line = count + 1, reader.line_num
        else:
            return
    except csv.Error:  # a cell of over 128 kB
        pass
    raise InputError(f"{name}, row {first_row + count + 1}: a quotation mark opens and does not close.")


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    return any(delimiter in line and re.search(r"\d[-/.:]\d\d", line) for line in cell.split("\n")[1:])


def _ends_cut_off(rows: list[list[str]], width: int) -> bool:
    """Whether the last row is a data row that is shorter than those before, as when a file is copied mid-write."""
    *before, last = rows[-4:] or [[]]
    return 1 < len(last) < width and all(len(row) == width for row in before)


def _parse_regular(block: str, delimiter: str, width: int) -> list[pa.Array] | None:
    """None unless every line is one row of the usual width."""
    names = list(map(str, range(width)))
    content = block.encode(errors="replace")
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != content.count(b"\n") + (not content.endswith(b"\n")):
        return None
    return [column.combine_chunks() for column in table.columns]

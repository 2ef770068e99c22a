"""Telling a file's format from its content, since extensions lie."""

import io
import re
from collections.abc import Collection, Iterator
from pathlib import PurePath
from typing import BinaryIO

import pyarrow as pa

from headrace.errors import InputError
from headrace.readings.tables.archives import unpacked
from headrace.readings.tables.delimited import read_delimited
from headrace.readings.tables.documents import read_json
from headrace.readings.tables.sheet import BATCH_CELLS, Batch, Sheet, cell_text, head_of
from headrace.readings.tables.text import decode_narrow, decode_text, wide_encoding

MAX_STREAMED_BYTES = 64 * 2**30
MAX_IN_MEMORY_BYTES = 256 * 2**20  # JSON and workbooks
MAX_PARQUET_CELLS = 10_000_000_000
_JSON_START = re.compile(r'(?:\s|(?://|```).*\n)*(\{\s*["}]|\[\s*[\[{\]])')


def read_sheets(
    file: BinaryIO,
    name: str,
    *,
    encoding: str | None = None,
    worksheet: str | None = None,
    expected_names: Collection[str] = (),
) -> Iterator[Sheet]:
    """The tables of a file. `expected_names` help to tell its code page."""
    for content, content_name in unpacked(file, name):
        yield from _read_unpacked(content, content_name, encoding, worksheet, expected_names)


def _read_unpacked(
    file: BinaryIO, name: str, encoding: str | None, worksheet: str | None, expected_names: Collection[str]
) -> Iterator[Sheet]:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    start = file.read(1024)
    file.seek(0)
    is_workbook = start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    is_json = _JSON_START.match(decode_text(start) if wide_encoding(start) else start.decode("utf-8-sig", "replace"))
    limit = MAX_IN_MEMORY_BYTES if is_workbook or is_json else MAX_STREAMED_BYTES
    if size > limit:
        raise InputError(f"{name} is over the limit of {limit // 2**20:,} MB for its format. Split it into parts.")
    if start.startswith((b"\x1f\x8b", b"7z\xbc\xaf", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")):
        raise InputError(f"{name} is compressed. Unpack it first.")
    if is_workbook:
        from headrace.readings.tables.workbooks import read_workbook

        yield from read_workbook(file, name, size, worksheet)
    elif start.startswith(b"PAR1\x15"):
        yield _read_parquet(file, name)
    elif is_json:
        content, encoding = file.read(), wide_encoding(start) or encoding
        text = content.decode(encoding, "replace") if encoding else decode_narrow(content, expected_names)[0]
        yield read_json(text.removeprefix("\ufeff"), name)
    else:
        yield read_delimited(file, name, size, encoding, expected_names)


def _read_parquet(file: BinaryIO, name: str) -> Sheet:
    import pyarrow.parquet

    def parts() -> Iterator[tuple[pa.RecordBatch, int]]:
        try:
            source = pyarrow.parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            rows, columns = source.metadata.num_rows, max(source.metadata.num_columns, 1)
            if rows * columns > MAX_PARQUET_CELLS:
                raise InputError(f"{name} is over the limit of {MAX_PARQUET_CELLS:,} cells. Split it into parts.")
            for part in source.iter_batches(max(BATCH_CELLS // columns, 100), use_threads=False):
                part.validate(full=True)  # or text that is not UTF-8 would fail later
                yield part, rows
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            raise InputError(f"{name} is a damaged Parquet file: {error}") from error

    def batches() -> Iterator[Batch]:
        first_row = 1
        for part, rows in parts():
            yield Batch(first_row, [_plain(column) for column in part.columns], (first_row - 1 + len(part)) / rows)
            first_row += len(part)

    head: list[list[str]] = []
    for part, _ in parts():
        cells = zip(*(map(cell_text, _plain(column[:100]).to_pylist()) for column in part.columns), strict=True)
        head = head_of([part.schema.names, *cells], name)
        break
    return Sheet(name, PurePath(name).stem, head, batches())


def _plain(column: pa.Array) -> pa.Array:
    """As numbers, times in microseconds, or text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp("us", column.type.tz and "UTC"), safe=False)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    try:
        return column.cast(pa.float64() if pa.types.is_decimal(column.type) else pa.string())
    except pa.ArrowException:  # lists, structs and binary data hold no reading
        return pa.nulls(len(column), pa.string())

"""Excel workbooks. They are unpacked in memory, so their size is checked first."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import reduce
from typing import IO, BinaryIO

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from headrace.errors import InputError, suggest
from headrace.readings.tables.sheet import Sheet, sheet_of_rows
from headrace.readings.tables.text import fold, quoted

MAX_UNPACKED_BYTES = 2**30
MAX_SHEET_CELLS = 30_000_000
_MAX_PACKING_RATIO = 100  # real workbooks reach about 20
_HARMLESS_BYTES = 32 * 2**20
_ERROR_TYPE, _TEXT_TYPE = b' t="e"', b' t="str"'
_FILLED_CELL = re.compile(rb""" r\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["'][^<>/]*>""")


def read_workbook(file: BinaryIO, name: str, size: int, wanted: str | None) -> Iterator[Sheet]:
    """The wanted worksheet, or else every visible one."""
    try:
        if file.read(2) == b"PK":
            archive = zipfile.ZipFile(file)
            _check_unpacked(archive, name, size)
            file = _with_errors_as_text(archive) or file
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted:
            titles = [sheet.name for sheet in sheets if fold(sheet.name) == fold(wanted)]
            if not titles:
                raise InputError(f"{name} has no sheet {quoted(wanted)}. {suggest(wanted, workbook.sheet_names)}")
        for title in titles:
            cells = workbook.get_sheet_by_name(title)
            label = f"{name}, sheet {quoted(title)}" if len(sheets) > 1 else name
            yield sheet_of_rows(label, title, cells.iter_rows() if cells.end else [], cells.height)
    except PasswordError as error:
        raise InputError(f"{name} is protected by a password. Save it without one.") from error
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name} is damaged, or is not a workbook: {error}") from error


def _check_unpacked(archive: zipfile.ZipFile, name: str, size: int) -> None:
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if unpacked > min(MAX_UNPACKED_BYTES, max(_HARMLESS_BYTES, size * _MAX_PACKING_RATIO)):
        raise InputError(
            f"{name} unpacks to {unpacked / 2**20:,.0f} MB. The limit for a workbook is "
            f"{MAX_UNPACKED_BYTES // 2**30} GB, and {_MAX_PACKING_RATIO} times its size. Save it as CSV."
        )
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name} is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
    for member in members:
        # Reading it through also proves the stated size, since its checksum fails otherwise.
        with archive.open(member) as content:
            rows, columns = _extent(content)
        if rows * columns > MAX_SHEET_CELLS:
            raise InputError(
                f"{name} has a sheet of {rows:,} rows by {columns:,} columns, over the limit of "
                f"{MAX_SHEET_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
            )


def _extent(content: IO[bytes]) -> tuple[int, int]:
    """How far filled cells reach. One far corner makes the parser allocate the whole rectangle."""
    rows = columns = 0
    for block in _blocks(content):
        if cells := _FILLED_CELL.findall(block):
            letters, digits = map(set, zip(*cells, strict=True))
            rows = max(rows, *map(int, digits))
            columns = max(columns, *(reduce(lambda n, code: n * 26 + code - 64, one.upper(), 0) for one in letters))
    return rows, columns


def _with_errors_as_text(archive: zipfile.ZipFile) -> BinaryIO | None:
    """A copy in which cells such as #N/A are text, if there are any. The parser would give them as empty."""

    def has_errors(member: zipfile.ZipInfo) -> bool:
        with archive.open(member) as content:
            return any(_ERROR_TYPE in block for block in _blocks(content))

    if not any(map(has_errors, archive.infolist())):
        return None
    with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as mended:
        for member in archive.infolist():
            with archive.open(member) as content, mended.open(member.filename, "w") as target:
                target.writelines(block.replace(_ERROR_TYPE, _TEXT_TYPE) for block in _blocks(content))
    return copy


def _blocks(content: IO[bytes]) -> Iterator[bytes]:
    """Cut between XML tags."""
    held = b""
    while block := content.read(2**20):
        before, bracket, after = block.rpartition(b">")
        yield held + (before + bracket if bracket else after)
        held = after if bracket else b""
    yield held

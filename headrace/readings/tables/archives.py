"""Files that are packed with gzip or zip. Each is unpacked to a temporary file, within a limit."""

import gzip
import io
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, BinaryIO

from headrace.errors import InputError
from headrace.readings.tables.text import tidy

_MAX_PACKING_RATIO = 200  # an export of idle machines reaches about 100
_HARMLESS_BYTES = 32 * 2**20
_MAX_MEMBERS = 10_000
_OFFICE_MEMBERS = {"xl/workbook.xml", "[Content_Types].xml", "mimetype"}
# The RuntimeError is for a password, or an unknown method of packing.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError)


def unpacked(file: BinaryIO, name: str) -> Iterator[tuple[BinaryIO, str]]:
    """Each file of an archive with its name, or else the file itself."""
    room = max(_HARMLESS_BYTES, file.seek(0, io.SEEK_END) * _MAX_PACKING_RATIO)
    too_large = InputError(f"{name} unpacks to over {_MAX_PACKING_RATIO} times its size. Unpack it first.")
    file.seek(0)
    start = file.read(4)
    file.seek(0)
    try:
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(file) as content, _copied(content, room, too_large) as copy:
                yield copy, name.removesuffix(".gz")
        elif start == b"PK\x03\x04" and _OFFICE_MEMBERS.isdisjoint((archive := zipfile.ZipFile(file)).namelist()):
            members = _members(archive, name)
            if sum(member.file_size for member in members) > room:
                raise too_large
            for member in members:
                with archive.open(member) as packed, _copied(packed, room, too_large) as copy:
                    yield copy, f"{name}/{tidy(member.filename[-200:])}"
        else:
            yield file, name
    except InputError:
        raise
    except _DAMAGE as error:
        cause = "is protected by a password" if "password" in str(error) else f"is damaged: {error}"
        raise InputError(f"{name} {cause}.") from error


def _members(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    """By name, and without the hidden files that macOS adds."""
    members = [one for one in archive.infolist() if one.file_size and PurePosixPath(one.filename).name[:1] != "."]
    if len(members) > _MAX_MEMBERS:
        raise InputError(f"{name} is over the limit of {_MAX_MEMBERS:,} files. Unpack it first.")
    return sorted(members, key=lambda member: member.filename)


@contextmanager
def _copied(content: IO[bytes] | gzip.GzipFile, room: int, too_large: InputError) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as copy:
        while block := content.read(2**20):
            if copy.tell() + len(block) > room:
                raise too_large
            copy.write(block)
        yield copy

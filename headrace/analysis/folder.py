"""The folder that a command writes to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from headrace.errors import InputError


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Makes the folder. A full disk, or a workbook that is open elsewhere, is then the user's to mend."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {error.filename or folder}: {error.strerror or error}.") from error

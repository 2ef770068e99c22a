"""From the bytes of a file to text and to columns of numbers."""

import io

import pandas as pd

from headrace.errors import InputError
from headrace.hydraulics import Array


def decode_text(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError("The file is not in UTF-8.") from error


def read_number_table(content: bytes, name: str) -> dict[str, Array]:
    """A small table of numbers, such as a curve, by header. Empty cells are NaN."""
    try:
        frame = pd.read_csv(io.StringIO(decode_text(content)), dtype=float)
    except ValueError as error:
        raise InputError(f"{name} is not a table of numbers: {error}") from error
    return {str(header): frame[header].to_numpy() for header in frame}

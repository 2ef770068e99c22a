"""From the bytes of a file to cells and numbers, for readings and curves alike. Nothing here knows the plant."""

from headrace.readings.tables.small import Grid, read_grid, read_number_table
from headrace.readings.tables.text import decode_text

__all__ = ["Grid", "decode_text", "read_grid", "read_number_table"]

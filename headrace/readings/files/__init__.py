"""Readings from files as people save them.

`layout` finds where times, tags and values stand. `survey` parses every cell once and gathers what the file proves
about its own spelling. `conversion` then settles that spelling, and `spool` puts the readings in time order on disk.
"""

from headrace.readings.files.loading import Upload, read_files
from headrace.readings.files.options import ReadOptions
from headrace.readings.files.summary import Summary

__all__ = ["ReadOptions", "Summary", "Upload", "read_files"]

"""Sorting any number of readings by time in little memory: sorted runs on disk, merged a span of time at once."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.readings.series import Times

RECORD = np.dtype([("time_us", np.int64), ("value", np.float64), ("tag", np.int32), ("good", np.bool_)])
Records = NDArray[np.void]

CHUNK_READINGS = 300_000
_STRIDE = 256


class _Run(NamedTuple):
    start: int
    length: int
    landmarks_us: Times  # the time of every `_STRIDE`th record
    last_us: int


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (it outlives this call, and vanishes with the process)
        self._runs: list[_Run] = []
        self._pending: list[Records] = []
        self.count = 0
        self.tags: set[int] = set()

    def add(self, records: Records) -> None:
        if len(records):
            self._pending.append(records)
            self.count += len(records)
        if sum(map(len, self._pending)) >= CHUNK_READINGS:
            self.flush()

    def flush(self) -> None:
        if self._pending:
            records, self._pending = np.concatenate(self._pending), []
            records = records.take(np.argsort(records["time_us"], kind="stable"))
            time_us = records["time_us"]
            self.tags.update(np.flatnonzero(np.bincount(records["tag"])).tolist())
            self._runs.append(_Run(self.count - len(records), len(records), time_us[::_STRIDE].copy(), time_us[-1]))
            self._file.write(records.data)

    def chunks(self) -> Iterator[Records]:
        """Each is wholly later than the one before. Records of one tag and time keep the order they were added in."""
        with self._file:
            landmarks_us = np.sort(np.concatenate([run.landmarks_us for run in self._runs]))
            bounds_us = np.unique(landmarks_us[:: max(CHUNK_READINGS // _STRIDE, 1)]).tolist()
            for start_us, end_us in pairwise([*bounds_us, max(run.last_us for run in self._runs) + 1]):
                runs = (run for run in self._runs if run.landmarks_us[0] < end_us and run.last_us >= start_us)
                yield np.concatenate([self._read(run, start_us, end_us) for run in runs])

    def _read(self, run: _Run, start_us: int, end_us: int) -> Records:
        first, last = run.landmarks_us.searchsorted([start_us, end_us]) * _STRIDE
        first, last = max(first - _STRIDE, 0), min(last, run.length)
        self._file.seek((run.start + first) * RECORD.itemsize)
        records = np.frombuffer(self._file.read((last - first) * RECORD.itemsize), RECORD)
        return records[slice(*records["time_us"].searchsorted([start_us, end_us]))]

    def close(self) -> None:
        self._file.close()

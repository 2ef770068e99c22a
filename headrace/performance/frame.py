"""The working sheet on which an asset's or a station's metrics are computed, a row per instant."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from headrace.hydraulics import Array, Mask, Values
from headrace.readings.alignment import Held
from headrace.readings.series import Times


class Frame:
    def __init__(self, time_us: Times, silent_from_us: Times, held: dict[str, Held]) -> None:
        self.time_us = time_us
        self.silent_from_us = silent_from_us  # when this row would have been overdue; NEVER_US for the very first
        self.after_gap: Mask = time_us > silent_from_us  # the row before says nothing of this one
        self.held = held
        self.unknown: Array = np.full(len(time_us), np.nan)
        self.nowhere: Mask = np.zeros(len(time_us), dtype=bool)
        self.numbers: dict[str, Array] = {}
        self.masks: dict[str, Mask] = {}
        self.labels: dict[str, tuple[Sequence[str | None], NDArray[np.integer]]] = {}  # choices, and each row's
        self.flags: dict[str, Mask] = {}

    def signal(self, name: str) -> Array:
        return self.held[name].value if name in self.held else self.unknown

    def __getitem__(self, column: str) -> Array:
        return self.numbers.get(column, self.unknown)

    def __setitem__(self, column: str, values: Array) -> None:
        self.numbers[column] = values

    def fill(self, column: str, rows: Mask, values: Array) -> None:
        self.numbers[column] = np.where(rows, values, self[column])

    def mask(self, name: str) -> Mask:
        return self.masks.get(name, self.nowhere)

    def flag(self, name: str, rows: Mask) -> None:
        if np.count_nonzero(rows):
            self.flags[name] = self.flags[name] | rows if name in self.flags else rows

    def unflag(self, name: str, rows: Mask) -> None:
        self.flag(name, self.flags.pop(name, self.nowhere) & ~rows)

    def flagged(self, name: str) -> Mask:
        return self.flags.get(name, self.nowhere)


def first_known(preferred: Array, fallback: Values) -> Array:
    return np.where(np.isnan(preferred), fallback, preferred)


def to_table(frames: Sequence[Frame], schema: pa.Schema, rows: Mask) -> pa.Table:
    """The chosen rows of the frames, one frame after another, with nulls for what is unknown."""
    for frame in frames:
        frame.labels["flags"] = _flag_labels(frame)
    return pa.Table.from_arrays([_column(frames, field, rows) for field in schema], schema=schema)


def _column(frames: Sequence[Frame], field: pa.Field, rows: Mask) -> pa.Array:
    name = field.name
    if name == "time":
        return pa.array(np.concatenate([frame.time_us for frame in frames])[rows], field.type)
    if field.type == pa.bool_():
        return pa.array(np.concatenate([frame.mask(name) for frame in frames])[rows])
    if field.type != pa.string():
        values = np.concatenate([frame[name] for frame in frames])[rows]
        return pa.array(values, mask=~np.isfinite(values)).cast(field.type)
    choices: list[str | None] = []
    indices: list[NDArray[Any]] = []
    for frame in frames:
        labels, index = frame.labels.get(name, ((None,), frame.nowhere))
        indices.append(index.astype(np.int32) + len(choices))
        choices.extend(labels)
    return pa.array(choices, pa.string()).take(np.concatenate(indices)[rows])


def _flag_labels(frame: Frame) -> tuple[list[str | None], NDArray[np.integer]]:
    """Each distinct set of flags as text, and the set that each row has."""
    names = sorted(frame.flags)
    if all(np.count_nonzero(rows) == len(rows) for rows in frame.flags.values()):
        return [";".join(names) or None], np.zeros(len(frame.time_us), dtype=np.int8)
    raised = np.array([frame.flags[name] for name in names])
    changed = np.append(True, (raised[:, 1:] != raised[:, :-1]).any(axis=0))
    packed = np.ascontiguousarray(np.packbits(raised[:, changed], axis=0).T)
    _, examples, of_run = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    sets = raised[:, changed][:, examples].T.tolist()
    labels = [";".join(name for name, on in zip(names, one, strict=True) if on) or None for one in sets]
    return labels, of_run[np.cumsum(changed) - 1]

"""Readings from wide or long CSV files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.plant.model import Plant
from headrace.readings.series import Readings, group_by_tag


def read_files(paths: Sequence[Path], plant: Plant) -> Iterator[Readings]:
    """The readings of the plant's tags, in chunks. Each chunk is wholly later than the one before."""
    frame = pd.concat([_read_long(path, plant) for path in paths]).dropna()
    frame = frame[frame["tag"].isin(plant.tags)]
    tag_index, tags = pd.factorize(frame["tag"])
    value = pd.to_numeric(frame["value"], errors="coerce").to_numpy(float)
    yield group_by_tag(list(tags), tag_index, frame["time"].to_numpy(), value, np.isfinite(value))


def _read_long(path: Path, plant: Plant) -> pd.DataFrame:
    frame = pd.read_csv(path)
    text = frame.pop(frame.columns[0])
    time = pd.DatetimeIndex(pd.to_datetime(text, dayfirst="/" in text[0]))
    if time.tz is None:
        time = time.tz_localize(plant.timezone, ambiguous="infer")
    frame["time"] = time.as_unit("us").astype("int64")
    return frame if "tag" in frame else frame.melt("time", var_name="tag")

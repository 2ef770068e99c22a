"""Reading a file's content in tests."""

import io
import json
import math
from textwrap import dedent

import numpy as np

from headrace.readings.files import ReadOptions, Summary, Upload, read_files
from tests.support.plants import ONE_PUMP, plant_of

PUMP = plant_of(ONE_PUMP.replace("Europe/Helsinki", "UTC") + "          running: {tag: RUN}\n")


def plant_with(*tags, timezone="UTC"):
    signals = {f"signal{number}": {"tag": tag} for number, tag in enumerate(tags)}
    stations = {"station": {"assets": {"pump": {"kind": "pump", "extra_signals": signals}}}}
    return plant_of(json.dumps({"timezone": timezone, "stations": stations}))


def read(*contents, plant=PUMP, summary=None, name="export.csv", **options):
    """Each tag's readings as (time in UTC, value), with None for the value of a bad one."""
    uploads = [Upload(name, io.BytesIO(dedent(one).encode() if isinstance(one, str) else one)) for one in contents]
    found = {}
    for chunk in read_files(uploads, plant, ReadOptions(**options), summary or Summary()):
        for tag, series in chunk.items():
            times = np.datetime_as_string(series.time_us.astype("datetime64[us]"))
            for time, value, good in zip(times, series.value.tolist(), series.good, strict=True):
                assert not (good and math.isnan(value))
                shown = str(time).replace("T", " ").removesuffix("000").removesuffix(":00.000").removesuffix(".000")
                found.setdefault(tag, []).append((shown, value if good else None))
    return found


def times_of(*contents, **options):
    return [time for time, _ in read(*contents, **options)["FT"]]


def values_of(*contents, **options):
    return [value for _, value in read(*contents, **options)["FT"]]

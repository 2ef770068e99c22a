"""The real plants' readings, as they are or with a model-made loss."""

from dataclasses import replace

from headrace.plant.loading import load_plant
from headrace.readings.files import read_files
from tests.support.plants import shared


def real_plant(name):
    """The plant and its chunks of readings."""
    folder = shared(f"plants/{name}")
    plant = load_plant(folder / "plant.yaml")
    return plant, list(read_files([folder / "readings.csv"], plant))


def tapered(chunks, tags, fraction):
    """The readings of these tags fall evenly with time, and end short by the fraction."""
    times_us = [series.time_us for readings in chunks for series in readings.values()]
    first_us, last_us = min(times[0] for times in times_us), max(times[-1] for times in times_us)

    def taper(series):
        return replace(series, value=series.value * (1 - fraction * (series.time_us - first_us) / (last_us - first_us)))

    return [{tag: taper(series) if tag in tags else series for tag, series in readings.items()} for readings in chunks]

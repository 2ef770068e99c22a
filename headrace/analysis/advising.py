"""A station's situation at the end of some files of readings, for advice with no servers."""

from collections.abc import Iterable

from headrace import engine
from headrace.advice.situation import Situation, situation_of
from headrace.analysis.engine_run import StationRun
from headrace.errors import InputError
from headrace.plant.model import Plant, Station
from headrace.readings.series import Readings


def situation_after(plant: Plant, station: Station, chunks: Iterable[Readings]) -> Situation:
    run = StationRun(station, plant)
    for readings in chunks:
        for step in engine.run(station, run.state, readings):
            run.add(step)
    hours = run.finish()
    if hours.stations.empty:
        raise InputError(f"The files hold no reading of any tag of '{station.name}'.")
    return situation_of(hours, *run.open_rows)

"""Running the engine over a whole history, writing its rows as they come."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from headrace import engine
from headrace.alerts.timing import Alert
from headrace.analysis.csv_files import CsvWriter
from headrace.errors import InputError
from headrace.performance.columns import METRIC_COLUMNS, METRIC_SCHEMA, STATION_COLUMNS, STATION_SCHEMA, TIME
from headrace.performance.hours import Hours, hour_start_us, summarise_hours
from headrace.plant.model import Plant, Station
from headrace.readings.series import Readings


@dataclass(frozen=True)
class History:
    hours: Hours
    alerts: list[Alert]


class _StationRun:
    """One station's state, and its rows of the hour that is not over yet."""

    def __init__(self, station: Station, plant: Plant) -> None:
        self.station, self.timezone = station, plant.timezone
        self.state = engine.State()
        self.open_rows = [METRIC_SCHEMA.empty_table(), STATION_SCHEMA.empty_table()]
        self.hours: list[Hours] = []

    def add(self, step: engine.Step) -> None:
        self.state = step.state
        tables = [
            pa.concat_tables(pair) for pair in zip(self.open_rows, (step.metrics, step.station_metrics), strict=True)
        ]
        open_from = pa.scalar(int(hour_start_us(np.array([step.state.time_us]), self.timezone)[0]), TIME)
        self.open_rows = [table.filter(pc.field("time") >= open_from) for table in tables]
        self.summarise([table.filter(pc.field("time") < open_from) for table in tables])

    def summarise(self, tables: list[pa.Table]) -> None:
        if len(tables[0]):
            self.hours.append(summarise_hours(tables[0], tables[1], self.timezone))


def run_history(plant: Plant, chunks: Iterable[Readings], out_dir: Path) -> History:
    """Writes `metrics.csv` and `stations.csv`, and returns what is small enough to keep in memory."""
    runs = [_StationRun(station, plant) for station in plant.stations.values()]
    alerts: dict[tuple[object, ...], Alert] = {}
    with (out_dir / "metrics.csv").open("wb") as metrics_file, (out_dir / "stations.csv").open("wb") as stations_file:
        metrics, stations = CsvWriter(metrics_file, METRIC_COLUMNS), CsvWriter(stations_file, STATION_COLUMNS)
        for readings in chunks:
            for run in runs:
                for step in engine.run(run.station, run.state, readings):
                    metrics.write(step.metrics)
                    stations.write(step.station_metrics)
                    alerts |= {(a.station, a.asset, a.rule, a.subject, a.raised_us): a for a in step.alerts}
                    run.add(step)
    for run in runs:
        run.summarise(run.open_rows)
    parts = [part for run in runs for part in run.hours]
    if not parts:
        raise InputError("The files hold no reading of any tag in the plant file.")
    hours = Hours(
        pd.concat([part.assets for part in parts], ignore_index=True),
        pd.concat([part.stations for part in parts], ignore_index=True),
    )
    return History(
        hours, sorted(alerts.values(), key=lambda alert: (alert.raised_us, alert.station, alert.asset or ""))
    )

"""Running the engine over a whole history, writing its rows as they come."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from headrace import engine
from headrace.alerts.timing import Alert, final_forms
from headrace.analysis.csv_files import CsvWriter
from headrace.errors import InputError
from headrace.performance.columns import METRIC_COLUMNS, METRIC_SCHEMA, STATION_COLUMNS, STATION_SCHEMA, TIME
from headrace.performance.hours import ASSET_HOUR_SCHEMA, STATION_HOUR_SCHEMA, Hours, hour_start_us, summarise_hours
from headrace.plant.model import Plant, Station
from headrace.readings.series import Readings

# Over all stations. Summing up hours has a high cost per call, so rows wait until there are many.
_WAITING_ROWS = 400_000


@dataclass(frozen=True)
class History:
    hours_by_station: dict[str, Hours]
    alerts: list[Alert]


class StationRun:
    """One station's state, its hours, and the rows that are not summed up yet. Those include all of the last hour."""

    def __init__(self, station: Station, plant: Plant) -> None:
        self.station, self._timezone = station, plant.timezone
        self.state = engine.State()
        self.open_rows = [METRIC_SCHEMA.empty_table(), STATION_SCHEMA.empty_table()]
        self._most_rows = _WAITING_ROWS // max(len(plant.stations), 4)
        self._hours: list[Hours] = []

    def add(self, step: engine.Step) -> None:
        self.state = step.state
        pairs = zip(self.open_rows, (step.metrics, step.station_metrics), strict=True)
        self.open_rows = tables = [pa.concat_tables(pair) for pair in pairs]
        if len(tables[0]) >= self._most_rows:
            open_from = pa.scalar(int(hour_start_us(np.array([step.state.time_us]), self._timezone)[0]), TIME)
            self.open_rows = [table.filter(pc.field("time") >= open_from) for table in tables]
            self._summarise(*(table.filter(pc.field("time") < open_from) for table in tables))

    def finish(self) -> Hours:
        """All hours in time order, the last one included. They are empty if the station had no reading."""
        self._summarise(*self.open_rows)
        parts, self._hours = self._hours, []
        if not parts:
            return Hours(ASSET_HOUR_SCHEMA.empty_table().to_pandas(), STATION_HOUR_SCHEMA.empty_table().to_pandas())
        return Hours(
            pd.concat([part.assets for part in parts], ignore_index=True),
            pd.concat([part.stations for part in parts], ignore_index=True),
        )

    def _summarise(self, metrics: pa.Table, station_metrics: pa.Table) -> None:
        if len(metrics):
            self._hours.append(summarise_hours(metrics, station_metrics, self._timezone))


def run_history(plant: Plant, chunks: Iterable[Readings], out_dir: Path) -> History:
    """Writes `metrics.csv` and `stations.csv`, and returns what is small enough to keep in memory."""
    runs = [StationRun(station, plant) for station in plant.stations.values()]
    alerts: list[Alert] = []
    with (
        (out_dir / "metrics.csv").open("wb") as metrics_file,
        (out_dir / "stations.csv").open("wb") as stations_file,
        ThreadPoolExecutor(max_workers=1) as scribe,  # Arrow formats one step's rows while the next is computed
    ):
        writing: list[Future[None]] = []
        metrics, stations = CsvWriter(metrics_file, METRIC_COLUMNS), CsvWriter(stations_file, STATION_COLUMNS)
        for readings in chunks:
            for run in runs:
                for step in engine.run(run.station, run.state, readings):
                    _wait_for(writing)
                    writing = [
                        scribe.submit(metrics.write, step.metrics),
                        scribe.submit(stations.write, step.station_metrics),
                    ]
                    alerts += step.alerts
                    run.add(step)
        _wait_for(writing)
    hours = {run.station.name: run.finish() for run in runs}
    if all(one.stations.empty for one in hours.values()):
        raise InputError("The files hold no reading of any tag in the plant file.")
    return History(hours, final_forms(alerts))


def _wait_for(writing: list[Future[None]]) -> None:
    for future in writing:
        future.result()

"""Everything that `headrace analyze` writes."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from headrace.alerts.timing import Alert
from headrace.analysis.csv_files import CsvWriter
from headrace.analysis.engine_run import run_history
from headrace.errors import InputError
from headrace.performance.columns import TIME
from headrace.plant.model import Plant
from headrace.readings.series import Readings


def analyze(plant: Plant, chunks: Iterable[Readings], out_dir: Path) -> None:
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {out_dir}: {error.strerror}.") from error
    history = run_history(plant, chunks, out_dir)
    _write_csv(_alert_table(history.alerts), out_dir / "alerts.csv")


def _write_csv(table: pa.Table, path: Path) -> None:
    with path.open("wb") as file:
        CsvWriter(file, table.column_names).write(table)


def _alert_table(alerts: list[Alert]) -> pa.Table:
    def text(*names: str) -> dict[str, pa.Array]:
        return {name: pa.array([getattr(alert, name) for alert in alerts], pa.string()) for name in names}

    times = {
        "raised_at": pa.array([alert.raised_us for alert in alerts], TIME),
        "cleared_at": pa.array([alert.cleared_us for alert in alerts], TIME),
    }
    return pa.table(text("station", "asset", "rule", "severity") | times | text("message", "action"))

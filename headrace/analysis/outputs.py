"""Everything that `headrace analyze` writes."""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa

from headrace.aging.assessment import assess_station
from headrace.aging.document import aging_document
from headrace.aging.notices import wear_alerts
from headrace.alerts.timing import Alert
from headrace.analysis.csv_files import CsvWriter
from headrace.analysis.engine_run import run_history
from headrace.analysis.folder import writing_to
from headrace.performance.columns import TIME
from headrace.performance.days import summarise_days
from headrace.plant.model import Plant
from headrace.readings.series import Readings
from headrace.reports.display import Units
from headrace.reports.files import render_files
from headrace.reports.maintenance import build_report


def analyze(plant: Plant, chunks: Iterable[Readings], out_dir: Path, units: Units = Units.metric) -> None:
    """`units` are those of the report. The CSV and JSON files name theirs in each column."""
    with writing_to(out_dir):
        history = run_history(plant, chunks, out_dir)
        hours = history.hours_by_station
        days = [summarise_days(one, plant.timezone) for one in hours.values()]
        _write_csv(_day_table(one.assets for one in days), out_dir / "asset_days.csv")
        _write_csv(_day_table(one.stations for one in days), out_dir / "station_days.csv")

        assessed = [(assess_station(plant, plant.stations[name], one), one) for name, one in hours.items()]
        document = aging_document(aging for aging, _ in assessed)
        (out_dir / "aging.json").write_text(json.dumps(document, indent=2) + "\n")

        alerts = history.alerts + [alert for aging, _ in assessed for alert in wear_alerts(plant, aging)]
        alerts.sort(key=lambda alert: (alert.raised_us, alert.station, alert.asset or ""))
        _write_csv(_alert_table(alerts), out_dir / "alerts.csv")

        for name, content in render_files(build_report(plant, assessed, alerts), units).items():
            (out_dir / name).write_bytes(content)


def _write_csv(table: pa.Table, path: Path) -> None:
    with path.open("wb") as file:
        CsvWriter(file, table.column_names).write(table)


def _day_table(parts: Iterable[pd.DataFrame]) -> pa.Table:
    return pa.Table.from_pandas(pd.concat(part for part in parts if len(part)), preserve_index=False)


def _alert_table(alerts: list[Alert]) -> pa.Table:
    def text(*names: str) -> dict[str, pa.Array]:
        return {name: pa.array([getattr(alert, name) for alert in alerts], pa.string()) for name in names}

    times = {
        "raised_at": pa.array([alert.raised_us for alert in alerts], TIME),
        "cleared_at": pa.array([alert.cleared_us for alert in alerts], TIME),
    }
    return pa.table(text("station", "asset", "rule", "severity") | times | text("message", "action"))

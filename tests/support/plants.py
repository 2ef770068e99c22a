"""Plants and readings for tests."""

from pathlib import Path
from textwrap import dedent

import numpy as np
import pyarrow as pa
import pytest

from headrace import engine
from headrace.plant.loading import plant_from_source
from headrace.plant.model import PlantSource
from headrace.readings.series import US_PER_S, Series, to_datetime

START_US = 1_735_689_600 * US_PER_S  # 2025-01-01T00:00Z

ONE_PUMP = """
timezone: Europe/Helsinki
energy_price: 0.12
curves:
  split-case:
    kind: pump
    speed: 1480 rpm
    frequency: 50 Hz
    table:
      flow [L/s]: [0, 60, 120, 180, 240]
      head [m]: [62, 60, 55, 46, 33]
      shaft_power [kW]: [45, 62, 80, 97, 108]
      npsh_required [m]: [2.0, 2.2, 3.0, 4.6, 7.5]
stations:
  intake:
    assets:
      p1:
        kind: pump
        curve: split-case
        motor: {efficiency: 0.95, rated_power: 132 kW}
        signals:
          flow: {tag: FT, unit: L/s}
          suction_pressure: {tag: PS, unit: bar}
          discharge_pressure: {tag: PD, unit: bar}
          electrical_power: {tag: KW, unit: kW}
"""


def shared(relative):
    """A file of the real-plant data, which is not ours to ship and lies beside the checkout."""
    path = Path(__file__).parents[3] / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent")
    return path


def plant_of(text, files=None):
    return plant_from_source(PlantSource(dedent(text), files or {}))


def series(seconds, values):
    """Readings at seconds after START_US. NaN is bad quality."""
    time_us = START_US + np.round(np.asarray(seconds) * US_PER_S).astype(np.int64)
    value = np.broadcast_to(np.asarray(values, dtype=float), time_us.shape).copy()
    return Series(time_us, value, np.isfinite(value))


def readings_at(seconds, **values_by_tag):
    return {tag: series(seconds, values) for tag, values in values_by_tag.items()}


def run_engine(plant, *batches):
    """Metrics and station metrics as data frames, and each alert in its final form."""
    steps = []
    for station in plant.stations.values():
        state = engine.State()
        for batch in batches:
            for step in engine.run(station, state, batch):
                steps.append(step)
                state = step.state
    metrics = pa.concat_tables(step.metrics for step in steps).sort_by([("asset", "ascending"), ("time", "ascending")])
    alerts = {(a.raised_us, a.station, a.asset or "", a.rule, a.subject): a for step in steps for a in step.alerts}
    stations = pa.concat_tables(step.station_metrics for step in steps)
    return metrics.to_pandas(), stations.to_pandas(), [alerts[key] for key in sorted(alerts)]


def as_payload(readings):
    """The body of POST /api/v1/readings."""
    return {
        "readings": [
            {"tag": tag, "time": to_datetime(time_us).isoformat(), "value": value}
            for tag, one in readings.items()
            for time_us, value in zip(one.time_us.tolist(), one.value.tolist(), strict=True)
        ]
    }

"""The one engine behind `analyze`, `import`, recomputation and the live path.

A step is pure. Its results depend on the readings alone, however they are cut into steps, and time in it is the
readings' time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import msgspec
import numpy as np
import pyarrow as pa

from headrace.alerts.judging import AlertMemory, judge_alerts
from headrace.alerts.timing import Alert
from headrace.hydraulics import Array, Mask
from headrace.performance.columns import METRIC_SCHEMA, STATION_SCHEMA
from headrace.performance.frame import Frame, to_table
from headrace.performance.station import PerformanceMemory, compute_metrics
from headrace.plant.model import Station
from headrace.plant.signals import Signal
from headrace.readings.alignment import Aligner, Held
from headrace.readings.series import NEVER_US, US_PER_S, Readings, Times, instants_us, select, split_after

_MAX_ROWS_PER_STEP = 150_000  # bounds memory, and the distance between checkpoints


class State(msgspec.Struct):
    """All that a station carries from one step to the next. It is stored, so a new field needs a default."""

    time_us: int = NEVER_US  # of the last reading
    due_us: int = NEVER_US  # if nothing is read by then, the station is silent
    tags: dict[str, bytes] = {}  # the last few readings of each
    last_row_us: dict[str, int] = {}  # by asset
    performance: PerformanceMemory = msgspec.field(default_factory=PerformanceMemory)
    alerts: AlertMemory = msgspec.field(default_factory=AlertMemory)


@dataclass(frozen=True)
class Step:
    metrics: pa.Table
    station_metrics: pa.Table
    alerts: list[Alert]  # in order: each as it was raised, and again as it changed or cleared
    state: State


def run(station: Station, state: State, readings: Readings) -> Iterator[Step]:
    """Step through readings that are all later than the state. Those of other stations are passed over."""
    readings = select(readings, station.tags)
    if not readings:
        return
    time_us = instants_us(readings)
    if time_us[0] <= state.time_us:
        raise ValueError("Readings must be later than the state; step again from an earlier one.")
    size = max(_MAX_ROWS_PER_STEP // len(station.assets), 1)
    for start in range(0, len(time_us), size):
        instants = time_us[start : start + size]
        batch, readings = split_after(readings, instants[-1]) if start + size < len(time_us) else (readings, {})
        with np.errstate(all="ignore"):  # NaN stands for unknown, and spreads on purpose
            step = _step(station, state, batch, instants)
        state = step.state
        yield step


@lru_cache(maxsize=1024)
def _aligner(station: Station) -> Aligner:
    return Aligner(station.tagged_signals)


def _step(station: Station, state: State, readings: Readings, time_us: Times) -> Step:
    aligned = _aligner(station).align(state.tags, readings, time_us)
    held = dict(zip(station.tagged_signals, aligned.held, strict=True))
    silent_from_us = np.append(state.due_us, aligned.due_us[:-1])

    whole = _frame(station.signals, held, time_us, silent_from_us)
    whole.masks["all_frozen"] = aligned.all_frozen
    frames = {name: _frame(asset.signals, held, time_us, silent_from_us) for name, asset in station.assets.items()}
    performance = compute_metrics(station, whole, frames, state.performance)
    alerts, alert_memory = judge_alerts(station, whole, frames, state.alerts)

    previous_us = np.append(state.time_us, time_us[:-1])
    whole["duration_s"] = _durations_s(whole, previous_us)
    everywhere = np.zeros(len(time_us), dtype=np.int8)
    whole.labels["station"] = ([station.name], everywhere)
    opens_second = (time_us // US_PER_S != previous_us // US_PER_S) | whole.after_gap
    published, last_row_us = [], {}
    for name, frame in frames.items():
        rows = _published_rows(frame, opens_second)
        row_us = np.maximum.accumulate(
            np.append(state.last_row_us.get(name, NEVER_US), np.where(rows, time_us, NEVER_US))
        )
        frame["duration_s"] = _durations_s(frame, row_us[:-1])
        frame.labels |= {"station": whole.labels["station"], "asset": ([name], everywhere)}
        published.append(rows)
        last_row_us[name] = int(row_us[-1])

    return Step(
        to_table(list(frames.values()), METRIC_SCHEMA, np.concatenate(published)),
        to_table([whole], STATION_SCHEMA, ~whole.nowhere),
        alerts,
        State(int(time_us[-1]), int(aligned.due_us[-1]), aligned.memory, last_row_us, performance, alert_memory),
    )


def _frame(signals: dict[str, Signal], held: dict[Signal, Held], time_us: Times, silent_from_us: Times) -> Frame:
    frame = Frame(time_us, silent_from_us, {})
    for name, signal in signals.items():
        if signal.constant is None:
            frame.held[name] = held[signal]
            for fault, rows in frame.held[name].faults.items():
                if fault != "frozen":  # that one counts only while the machine works
                    frame.flag(f"{name}_{fault}", rows)
        else:
            never = np.full(len(time_us), NEVER_US)
            frame.held[name] = Held(np.full(len(time_us), signal.constant), never, never, frame.nowhere, {})
    return frame


def _published_rows(frame: Frame, opens_second: Mask) -> Mask:
    """Within one second, an asset gets no further row from readings that are only its neighbours'."""
    rows = opens_second | frame.mask("started")
    if not rows.all():
        for held in frame.held.values():
            rows |= held.read_us == frame.time_us
    return rows


def _durations_s(frame: Frame, previous_us: Times) -> Array:
    return np.where(frame.after_gap | (previous_us == NEVER_US), 0.0, (frame.time_us - previous_us) / US_PER_S)

"""Running the engine against the database. The caller holds a transaction and the station's lock."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import msgspec

from headrace import engine
from headrace.alerts.timing import Alert
from headrace.engine import State, Step
from headrace.plant.model import Plant, Station
from headrace.readings.series import US_PER_S, Readings, count, select, span_us, split_after
from headrace.store import checkpoints
from headrace.store.alerts import reconcile_alerts, record_alerts
from headrace.store.checkpoints import Recomputation
from headrace.store.database import Connection
from headrace.store.metrics import delete_metrics, save_metrics
from headrace.store.pipeline import record_refusals
from headrace.store.readings import append_readings, load_readings, merge_readings, time_spanning_us
from headrace.store.retention import hold_horizon_us

_SLIGHTLY_LATE_US = 20 * 60 * US_PER_S
_LEAST_RECOMPUTATION_US = 5 * 60 * US_PER_S
_READINGS_PER_RECOMPUTATION = 200_000


def station_lock(station: Station) -> str:
    return f"station:{station.name}"


def take_in(connection: Connection, plant: Plant, station: Station, readings: Readings, *, live: bool) -> int:
    """Store readings, with the metrics and alerts that follow from them. Only `live` ones notify anybody.

    Slightly late readings are worked in at once, from a checkpoint before them. Older ones wait for `recompute_some`.
    Returns how many were refused as past retention.
    """
    if not (readings := select(readings, station.tags)):
        return 0
    expired, readings = split_after(readings, hold_horizon_us(connection, station.name, span_us(readings)[0]))
    if expired:
        record_refusals(connection, [(f"station {station.name}", None, "past retention", count(expired))])
    state = checkpoints.latest_state(connection, station.name)
    late, fresh = split_after(readings, state.time_us)
    steps = engine.run(station, state, fresh)
    if fresh and live:
        append_readings(connection, station, fresh)
    elif fresh:
        with ThreadPoolExecutor(max_workers=1) as pool:  # history's first step is computed while the server copies
            first = pool.submit(next, steps)
            append_readings(connection, station, fresh)
        steps = chain([first.result()], steps)
    if late and (changed := merge_readings(connection, station, late)):
        if live and state.time_us - changed[0] <= _SLIGHTLY_LATE_US:
            until_us = span_us(fresh)[1] if fresh else state.time_us
            _replay(connection, plant, station, changed[0], until_us, notify=True)
            return count(expired)
        checkpoints.request_recomputation(connection, station.name, Recomputation(*changed, live))
    _, alerts = _save_steps(connection, station, state, steps)
    record_alerts(connection, plant, alerts, notify=live)
    return count(expired)


def recompute_some(connection: Connection, plant: Plant, station: Station) -> bool:
    """Compute a part of the earliest waiting span again, and say whether there was one.

    A span goes on past its end until the state is again what it was, since a reading's effect can outlast it.
    """
    span = checkpoints.next_recomputation(connection, station.name)
    if span is None:
        return False
    last_us = checkpoints.latest_state(connection, station.name).time_us
    least_us = max(span.end_us, span.start_us + _LEAST_RECOMPUTATION_US)
    until_us = min(
        span.end_us if span.exact else checkpoints.first_checkpoint_us(connection, station.name, least_us) or last_us,
        time_spanning_us(connection, station, span.start_us, _READINGS_PER_RECOMPUTATION) or last_us,
    )
    if until_us >= last_us:
        _replay(connection, plant, station, min(span.start_us, last_us), last_us, notify=span.live)
        checkpoints.finish_recomputations(connection, station.name)
        return True
    old = checkpoints.latest_state(connection, station.name, until_us + 1)
    new = _replay(connection, plant, station, span.start_us, until_us, notify=False)
    settled = msgspec.msgpack.encode(old) == msgspec.msgpack.encode(new)  # as bytes, because NaN equals nothing
    checkpoints.advance_recomputations(connection, station.name, until_us, settled=settled)
    return True


def _replay(
    connection: Connection, plant: Plant, station: Station, start_us: int, until_us: int, *, notify: bool
) -> State:
    """What is stored from before `start_us` stays as it is."""
    before = checkpoints.latest_state(connection, station.name, start_us)
    checkpoints.delete_checkpoints(connection, station.name, before.time_us, until_us)
    run_up, readings = split_after(load_readings(connection, station, before.time_us, until_us), start_us - 1)
    if run_up:
        for step in engine.run(station, before, run_up):
            before = step.state
        # This keeps the rewinds short for a feed that is always a little late.
        checkpoints.save_checkpoint(connection, station.name, before)
    delete_metrics(connection, station, start_us - 1, until_us)
    state, alerts = _save_steps(connection, station, before, engine.run(station, before, readings))
    reconcile_alerts(connection, plant, station, before, state, alerts, notify=notify)
    return state


def _save_steps(
    connection: Connection, station: Station, state: State, steps: Iterable[Step]
) -> tuple[State, list[Alert]]:
    alerts: list[Alert] = []
    for step in steps:
        save_metrics(connection, station, step)
        checkpoints.save_checkpoint(connection, station.name, step.state)
        state = step.state
        alerts += step.alerts
    return state, alerts

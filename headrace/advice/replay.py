"""A station's hours run again on its models: as they were, and at their best."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from headrace.advice.allocation import Allocation, Cells
from headrace.advice.dispatch import power_costs
from headrace.advice.evidence import evidence_of
from headrace.advice.fitting import models_of
from headrace.advice.heads import branch_resistance_s2_m5
from headrace.advice.machine import Machine
from headrace.advice.pump_model import PumpModel
from headrace.advice.results import CurveSource, Mode
from headrace.advice.situation import suction_head_from_m
from headrace.hydraulics import Array, Mask
from headrace.plant.model import Station

_STEP = 0.01  # hours whose heads differ by less share one search
_CELLS, _CHOICES = 2000, 40
_WHOLE_HOUR = 0.95
_MODEL_TOLERANCE = 0.10
_AVAILABLE_FOR = "7D"


@dataclass
class Replay:
    """Arrays have a column per hour, and those of machines a row per name. The powers are NaN where not judged."""

    names: list[str]
    time: pd.DatetimeIndex
    running_h: Array
    ran: Mask
    chosen: Mask
    actual_kw: Array
    best_kw: Array
    power_error: Array
    sources: dict[str, CurveSource] = field(default_factory=dict)  # of each machine's last model


class _Record:
    """The hours as they were measured, with a row per machine."""

    def __init__(self, station: Station, mode: Mode, hours: pd.DataFrame) -> None:
        self.assets = [asset for asset in station.assets.values() if mode in asset.entry.roles]
        self.in_series = station.entry.arrangement == "series"
        self.resistances = np.array([branch_resistance_s2_m5(station, asset) for asset in self.assets])
        self.time = pd.DatetimeIndex(hours["time"].drop_duplicates().sort_values())
        self.own_hours = [hours[hours["asset"] == asset.name] for asset in self.assets]
        self._aligned = [own.set_index("time").reindex(self.time) for own in self.own_hours]
        self.flow_m3_s, self.head_m, self.power_kw = map(self._column, ("flow_m3_s", "head_m", "electrical_power_kw"))

        run_h, covered_h = np.nan_to_num(self._column("run_h")), np.nan_to_num(self._column("covered_h"))
        measured = (self.flow_m3_s > 0) & (self.head_m > 0)
        self.ran = (run_h > 0) & (~measured | ((self._column("generating") == 1) == (mode == "turbine")))
        self.running_h = (run_h * self.ran).max(axis=0)
        self.available = pd.DataFrame(run_h.T > 0, self.time).rolling(_AVAILABLE_FOR).sum().to_numpy().T > 0
        self.common = self._common(mode)
        throughout = self.ran & measured & (run_h >= _WHOLE_HOUR * covered_h.max(axis=0))
        self.steady = (self.common > 0) & (throughout | (run_h == 0)).all(axis=0)

        suction_m = [suction_head_from_m(a, mode, partial(self._cells, row)) for row, a in enumerate(self.assets)]
        # A machine at rest has no point in the hour, so it is given the suction that it last had.
        self.suction_head_m = pd.DataFrame(np.array(suction_m).T).ffill().to_numpy().T

    def _cells(self, row: int, name: str) -> Array:
        return self._aligned[row][name].to_numpy(float, na_value=np.nan)

    def _column(self, name: str) -> Array:
        return np.array([self._cells(row, name) for row in range(len(self.assets))])

    def _common(self, mode: Mode) -> Array:
        """What the running machines have in common: the head between the headers, or in series the flow."""
        flows_m3_s = np.where(self.ran, self.flow_m3_s, 0.0)
        if self.in_series:
            return np.asarray(flows_m3_s.sum(axis=0) / self.ran.sum(axis=0))
        branch_m = self.resistances[:, None] * flows_m3_s**2 * (1 if mode == "turbine" else -1)
        return np.asarray(np.nansum(flows_m3_s * (self.head_m + branch_m), axis=0) / flows_m3_s.sum(axis=0))


def replay(
    station: Station, mode: Mode, hours: pd.DataFrame, overhauls: Mapping[str, Iterable[date]], start: datetime | None
) -> Replay:
    record = _Record(station, mode, hours)
    wanted = np.asarray(record.time >= pd.Timestamp(start)) if start else np.ones(len(record.time), dtype=bool)
    result = Replay(
        [asset.name for asset in record.assets],
        record.time,
        record.running_h * wanted,
        record.ran,
        np.zeros_like(record.ran),
        *np.full((3, len(record.time)), np.nan),
    )
    months = np.asarray(record.time.year * 12 + record.time.month)
    for month in np.unique(months[wanted & record.steady]):
        models = _models(station, mode, record, overhauls, record.time[months == month][-1])
        result.sources |= {model.asset.name: model.source for model in models.values()}
        unmodelled = np.delete(record.ran, list(models), axis=0).any(axis=0)
        columns = np.flatnonzero(wanted & record.steady & (months == month) & ~unmodelled)
        keys = np.vstack([np.round(np.log(record.common[columns]) / _STEP), record.available[:, columns]])
        alike, group = np.unique(keys, axis=1, return_inverse=True)
        for index in range(alike.shape[1]):
            usable = {row: model for row, model in models.items() if alike[1 + row, index]}
            _judge(record, usable, columns[group.ravel() == index], result)
    return result


def _models(
    station: Station, mode: Mode, record: _Record, overhauls: Mapping[str, Iterable[date]], until: pd.Timestamp
) -> dict[int, Machine]:
    """By row. A maker's curve is not set against fitted ones, since the gap between them is no saving."""
    evidence = {
        asset.name: evidence_of(asset, own, mode, overhauls, until)
        for asset, own in zip(record.assets, record.own_hours, strict=True)
    }
    models = models_of(station, mode, record.assets, evidence)
    fitted = {name: model for name, model in models.items() if model.source != "maker"} or models
    return {
        row: replace(model, branch_resistance_s2_m5=record.resistances[row])
        for row, asset in enumerate(record.assets)
        if (model := fitted.get(asset.name)) and model.knows_power
    }


def _judge(record: _Record, models: dict[int, Machine], hours: Cells, result: Replay) -> None:
    """Hours with one head (in series, one flow) and the same machines at hand."""
    common = float(np.median(record.common[hours]))
    total, actual_kw = np.zeros((2, len(hours)))
    credible = np.ones(len(hours), dtype=bool)
    for row, model in models.items():
        if not (ran := record.ran[row, hours]).any():
            continue
        if record.in_series:
            measured = record.head_m[row, hours[ran]]
            points = cast(PumpModel, model).as_run_in_series(common, measured)
        else:
            measured = record.flow_m3_s[row, hours[ran]]
            points = model.as_run(measured, common)
        share = points.head_m if record.in_series else points.flow_m3_s
        total[ran] += share
        actual_kw[ran] += points.power_kw
        misses = np.fmax(np.abs(share / measured - 1), np.abs(points.power_kw / record.power_kw[row, hours[ran]] - 1))
        credible[ran] &= np.isfinite(points.power_kw) & (misses <= _MODEL_TOLERANCE)
    hours, total, actual_kw = hours[credible], total[credible], actual_kw[credible]
    if not len(hours):
        return

    best_kw, chosen = _best(record, models, hours, common, total)
    # Where the machines ran beyond their limits, keeping to them may cost more. That is no saving.
    better = (actual_kw - best_kw) * next(iter(models.values())).cost_per_kw > 0
    result.actual_kw[hours], result.best_kw[hours] = actual_kw, np.where(better, best_kw, actual_kw)
    result.chosen[:, hours] = np.where(better, chosen, record.ran[:, hours])
    measured_kw = np.where(record.ran[:, hours], record.power_kw[:, hours], 0.0).sum(axis=0)
    result.power_error[hours] = np.abs(actual_kw / measured_kw - 1)


def _best(record: _Record, models: dict[int, Machine], hours: Cells, common: float, total: Array) -> tuple[Array, Mask]:
    """The best power for each total, NaN where the limits allow none, and the machines that give it."""
    shares = np.linspace(0, total.max(), _CELLS + 1)
    costs = [
        power_costs(
            replace(model, suction_head_m=np.fmin.reduce(record.suction_head_m[row, hours])),
            shares,
            common,
            in_series=record.in_series,
        )
        for row, model in models.items()
    ]
    allocation = Allocation(costs, _CHOICES)
    cells = np.maximum(np.round(total / shares[1]).astype(np.intp), 1)
    best_kw = np.abs(allocation.least_cost[cells]) * total / shares[cells]
    possible = np.isfinite(best_kw)
    chosen = np.zeros((len(record.assets), len(hours)), dtype=bool)
    chosen[np.ix_(list(models), possible)] = allocation.shares(cells[possible]) > 0
    return np.where(possible, best_kw, np.nan), chosen

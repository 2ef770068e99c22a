"""What was run against the best for the same flow and head, with one model judging both."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any, cast

import numpy as np
import pandas as pd

from headrace.advice.replay import Replay, replay
from headrace.advice.results import Hindsight, HindsightAsset, HindsightDay, Mode, Swap
from headrace.performance.hours import Hours
from headrace.plant.model import Plant, Station

_SWAPS_SHOWN = 5
_ASSUMPTIONS = [
    "The same curves, fitted month by month, judge both what was run and the best choice for that flow and head.",
    "An hour counts only if its machines ran steadily throughout, and the curves give their flow and power within 10%.",
    "A machine counts as available if it ran in the week before. Starts, stops and reserve are taken to cost nothing.",
    "No water is moved from one hour to another.",
]


def hindsight(
    plant: Plant,
    station: Station,
    hours: Hours,
    logged_overhauls: Mapping[str, Iterable[date]] | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Hindsight:
    """Over the hours from `start` to just before `end`. Earlier ones still serve to fit the curves."""
    mode: Mode = "turbine" if any(asset.generates for asset in station.assets.values()) else "pump"
    rows = hours.assets[hours.assets["asset"].isin(list(station.assets))]
    with np.errstate(all="ignore"):
        replayed = replay(station, mode, rows[rows["time"] < end] if end else rows, logged_overhauls or {}, start)
    judged = np.isfinite(replayed.best_kw)
    prices = hours.stations[hours.stations["station"] == station.name].set_index("time")["energy_price"]
    table = pd.DataFrame(
        {
            "running_h": replayed.running_h,
            "judged_h": replayed.running_h * judged,
            "actual_kwh": replayed.running_h * np.where(judged, replayed.actual_kw, 0.0),
            "best_kwh": replayed.running_h * np.where(judged, replayed.best_kw, 0.0),
        },
        index=replayed.time,
    )
    table["saving_kwh"] = (table["actual_kwh"] - table["best_kwh"]).abs()
    table["saving_money"] = (table["saving_kwh"] * prices.reindex(table.index).astype(float)).where(judged, 0.0)
    totals = _totals(table)
    if not totals["judged_h"]:
        totals |= dict.fromkeys(("actual_kwh", "best_kwh", "saving_kwh", "saving_money"))
    fraction = totals["saving_kwh"] / totals["actual_kwh"] if totals["judged_h"] else None
    days = table.groupby(replayed.time.tz_convert(plant.timezone).date)
    return Hindsight(
        station=station.name,
        mode=mode,
        summary=_summary(plant, mode, totals, replayed),
        saving_fraction=fraction,
        model_error=float(np.median(replayed.power_error[judged])) if judged.any() else None,
        assets=[
            HindsightAsset(
                asset=name,
                curve=replayed.sources[name],
                actual_h=float(table["judged_h"] @ replayed.ran[row]),
                best_h=float(table["judged_h"] @ replayed.chosen[row]),
            )
            for row, name in enumerate(replayed.names)
            if name in replayed.sources
        ],
        swaps=_swaps(replayed, table),
        days=[
            HindsightDay(day=cast(date, day), **_known(sums))
            for day, sums in days.sum(skipna=False).to_dict("index").items()
            if sums["judged_h"]
        ],
        assumptions=_ASSUMPTIONS,
        **totals,
    )


def _known(sums: Mapping[Any, Any]) -> dict[str, Any]:
    return {name: float(value) if np.isfinite(value) else None for name, value in sums.items()}


def _totals(table: pd.DataFrame) -> dict[str, Any]:
    """Money is unknown unless every judged hour has a price."""
    return _known(table.sum(skipna=False).to_dict())


def _swaps(replayed: Replay, table: pd.DataFrame) -> list[Swap]:
    saved = table["saving_kwh"].to_numpy() > 0
    choices, choice = np.unique(np.vstack([replayed.ran, replayed.chosen]).T[saved], axis=0, return_inverse=True)
    sums = table[saved].groupby(choice.ravel()).sum(skipna=False).nlargest(_SWAPS_SHOWN, "saving_kwh")
    names = np.array(replayed.names)
    return [
        Swap(
            ran=names[choices[index, : len(names)]].tolist(),
            better=names[choices[index, len(names) :]].tolist(),
            **_known(row[["judged_h", "saving_kwh", "saving_money"]].to_dict()),
        )
        for index, (_, row) in zip(sums.index, sums.iterrows(), strict=True)
    ]


def _summary(plant: Plant, mode: Mode, totals: dict[str, Any], replayed: Replay) -> str:
    if not totals["running_h"]:
        return "No machine ran in this period."
    if not replayed.sources:
        return "No hindsight: it needs each machine's measured flow, head and power, and a curve or time to learn one."
    if not totals["judged_h"]:
        return "No hindsight: in no hour did the machines run steadily on known curves, with flow and head measured."
    saving_kwh, money = totals["saving_kwh"], totals["saving_money"]
    outcome = f"drawn {saving_kwh:,.0f} kWh less" if mode == "pump" else f"generated {saving_kwh:,.0f} kWh more"
    worth = f", worth {money:,.0f} {plant.entry.currency}" if money and plant.entry.currency else ""
    return (
        f"The best choice of machines would have {outcome} ({saving_kwh / totals['actual_kwh']:.1%}){worth}, "
        f"in the {totals['judged_h']:,.0f} of {totals['running_h']:,.0f} running hours that could be judged."
    )

"""`aging.json`."""

from collections.abc import Iterable
from typing import Any

import msgspec

from headrace.aging.results import AssetAging, StationAging

_OF_ASSET = (
    "status",
    "cause",
    "efficiency_loss_points",
    "loss_rate_points_per_year",
    "head_loss_percent",
    "output_loss_percent",
    "efficiency_gap_points",
    "head_gap_percent",
    "output_gap_percent",
    "flow_meter_drift_percent",
    "as_of",
    "baseline_start",
    "baseline_end",
    "reference_flow_m3_s",
    "steps",
    "overhauls",
    "lost_to_date",
    "losses_per_year",
    "evidence",
    "action",
    "assumptions",
)
_OF_STATION = ("status", "resistance_ratio", "as_of", "shortfall", "evidence", "action", "assumptions")


def asset_figures(aging: AssetAging) -> dict[str, Any]:
    plan = aging.overhaul
    figures = {name: getattr(aging, name) for name in _OF_ASSET}
    return dict(msgspec.to_builtins(figures | {"overhaul_due": plan and plan.due, "overhaul_plan": plan}))


def station_figures(aging: StationAging) -> dict[str, Any]:
    return dict(msgspec.to_builtins({name: getattr(aging, name) for name in _OF_STATION}))


def aging_document(stations: Iterable[StationAging]) -> dict[str, Any]:
    """Of plain values, ready for `json.dumps`."""
    stations = list(stations)
    return {
        "assets": {name: asset_figures(asset) for station in stations for name, asset in station.assets.items()},
        "stations": {station.station: station_figures(station) for station in stations},
    }

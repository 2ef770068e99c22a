"""Totals for each calendar day of the plant. The views `asset_days` and `station_days` give the same."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import pandas as pd

from headrace.performance.hours import Hours

_SUMS = ["energy_kwh", "volume_m3", "cost", "returned_energy_kwh", "returned_volume_m3", "covered_h"]
_COUNTS = ["run_h", "starts"]


@dataclass(frozen=True)
class Days:
    """A row per asset and day, and per station and day. `day` is a date; a day with no readings has no row."""

    assets: pd.DataFrame
    stations: pd.DataFrame


def summarise_days(hours: Hours, timezone: ZoneInfo) -> Days:
    assets = _add_up(hours.assets, timezone, ["station", "asset"], _SUMS + _COUNTS)
    counts = assets.groupby(["day", "station"])[_COUNTS].sum()
    stations = _add_up(hours.stations, timezone, ["station"], _SUMS).join(counts, on=["day", "station"])
    return Days(assets, stations[assets.columns.drop("asset")])


def _add_up(hours: pd.DataFrame, timezone: ZoneInfo, keys: list[str], columns: list[str]) -> pd.DataFrame:
    groups = [hours["time"].dt.tz_convert(timezone).dt.date.rename("day"), *(hours[key] for key in keys)]

    def per_volume(energy: str, volume: str) -> "pd.Series[float]":
        """Over the hours in which both are known."""
        both = hours[[energy, volume]]
        sums = both.where(both.notna().all(axis=1), axis=0).groupby(groups).sum()
        return (sums[energy] / sums[volume]).where((sums > 0).all(axis=1))

    days = hours[columns].groupby(groups).sum(min_count=1)
    days["specific_energy_kwh_m3"] = per_volume("energy_kwh", "volume_m3")
    returned_kwh_m3 = per_volume("returned_energy_kwh", "returned_volume_m3")
    days["round_trip_efficiency"] = returned_kwh_m3 / days["specific_energy_kwh_m3"]
    return days.reset_index()

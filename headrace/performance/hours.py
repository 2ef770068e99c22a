"""Metrics summed up by the hour. These rollups are kept for good; totals, aging and hindsight all read them."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from headrace.performance.columns import schema_of
from headrace.readings.series import US_PER_S, Times

HOUR_US = 3600 * US_PER_S
# Medians over the hour's evidence at its usual duty, so that they describe one real operating point.
# A pump-turbine's are positive in both modes, and the column `generating` says which they are of.
TYPICAL_COLUMNS = [
    "flow_m3_s",
    "head_m",
    "speed_rpm",
    "shaft_power_kw",
    "electrical_power_kw",
    "efficiency",
    "overall_efficiency",
    "expected_efficiency",
    "expected_head_m",
    "bep_flow_ratio",
    "gauge_head_m",
    "upper_level_m",
    "lower_level_m",
    "npsh_available_m",
    "npsh_required_m",
    "sigma",
    "sigma_critical",
    "station_flow_m3_s",
    "metered_flow_m3_s",
    "typical_running_count",
]
_LIKE_DUTY = 0.05
_SIGNED = ["flow_m3_s", "shaft_power_kw", "electrical_power_kw", "station_flow_m3_s", "metered_flow_m3_s"]
_TOTALS = ("energy_kwh", "volume_m3", "cost", "returned_energy_kwh", "returned_volume_m3", "covered_h")
_TIMES = ("run_h", "preferred_h", "allowable_h", "outside_h", "margin_short_h")
_STATION_MEANS = ["flow_m3_s", "electrical_power_kw", "mean_running_count", "overall_efficiency", "energy_price"]

ASSET_HOUR_SCHEMA = schema_of(
    "time",
    "station",
    "asset",
    *_TOTALS,
    *_TIMES,
    "starts",
    "least_npsh_margin_m",
    "evidence_count",
    "generating",
    *TYPICAL_COLUMNS,
)
STATION_HOUR_SCHEMA = schema_of("time", "station", *_TOTALS, *_STATION_MEANS)


@dataclass(frozen=True)
class Hours:
    """A row per asset and hour, and per station and hour. `time` is the hour's start."""

    assets: pd.DataFrame
    stations: pd.DataFrame


def hour_start_us(time_us: Times, timezone: ZoneInfo) -> Times:
    """The start of the plant's clock hour, so that hours add up to its days in every zone."""
    utc = pd.to_datetime(time_us, unit="us", utc=True).as_unit("us")
    local_us = utc.tz_convert(timezone).tz_localize(None).to_numpy().astype(np.int64)
    return time_us - local_us % HOUR_US


def summarise_hours(metrics: pa.Table, station_metrics: pa.Table, timezone: ZoneInfo) -> Hours:
    """Sum up whole hours of one station's rows."""
    stations = station_metrics.drop_columns("flags").to_pandas()
    rows = metrics.drop_columns(["flags", "zone"]).to_pandas(strings_to_categorical=True)
    beside = stations.set_index("time")[["flow_m3_s", "metered_flow_m3_s", "running_count"]]
    renamed = {"flow_m3_s": "station_flow_m3_s", "running_count": "typical_running_count"}
    rows = rows.join(beside.rename(columns=renamed), on="time")
    for frame in (rows, stations):
        start_us = hour_start_us(frame["time"].astype("int64").to_numpy(), timezone)
        frame["time"] = pd.to_datetime(start_us, unit="us", utc=True).as_unit("us")
    return Hours(_asset_hours(rows), _station_hours(stations))


def _totals(rows: pd.DataFrame, counted: "pd.Series[bool]") -> pd.DataFrame:
    """What each row adds. A machine at rest adds nothing, whatever its sensors' offsets.

    Where water is both pumped and used to generate, what comes back is counted apart.
    """
    hours = rows["duration_s"] / 3600
    energy_kwh = rows["electrical_power_kw"].where(counted, rows["electrical_power_kw"] * 0) * hours
    volume_m3 = rows["flow_m3_s"].where(counted, rows["flow_m3_s"] * 0) * rows["duration_s"]
    totals = pd.DataFrame({"energy_kwh": energy_kwh, "volume_m3": volume_m3})
    returned = (-totals).clip(lower=0).where(rows["reversible"], axis=0)
    totals = (totals + returned.fillna(0)).join(returned.add_prefix("returned_"))
    return totals.assign(cost=totals["energy_kwh"] * rows["energy_price"])


def _asset_hours(rows: pd.DataFrame) -> pd.DataFrame:
    hours = rows["duration_s"] / 3600
    running = rows["state"].isin(["transient", "steady"])
    parts = _totals(rows, rows["state"] != "stopped").assign(
        covered_h=hours * (rows["state"] != "unknown"),
        run_h=hours * running,
        starts=rows["started"].astype("int32"),
        **{f"{region}_h": hours * (rows["region"] == region) for region in ("preferred", "allowable", "outside")},
        margin_short_h=hours * rows["margin_short"],
    )
    keys = ["time", "station", "asset"]
    by_hour = rows.groupby(keys, observed=True)
    hour = by_hour.ngroup()
    summary = parts.groupby(hour).sum(min_count=1)
    summary["least_npsh_margin_m"] = rows["npsh_margin_m"].groupby(hour).min()

    flow_m3_s = rows["flow_m3_s"].where(rows["evidence"])
    usual_m3_s = flow_m3_s.groupby(hour).quantile(0.5, interpolation="lower").to_numpy()[hour]
    alike = (flow_m3_s / usual_m3_s - 1).abs() <= _LIKE_DUTY
    summary["evidence_count"] = alike.groupby(hour).sum().astype("int32")
    summary["generating"] = (rows["generating"] & (alike | ~alike.groupby(hour).transform("any"))).groupby(hour).any()
    typical = rows.loc[alike, TYPICAL_COLUMNS].astype(float).groupby(hour[alike]).median()
    typical[_SIGNED] = typical[_SIGNED].abs()
    summary = summary.join(typical)
    return summary.set_index(by_hour.size().index).reset_index().astype({"station": str, "asset": str})


def _station_hours(rows: pd.DataFrame) -> pd.DataFrame:
    parts = _totals(rows, rows["running_count"] != 0).assign(covered_h=rows["duration_s"] / 3600)
    keys = [rows["time"], rows["station"]]
    means = rows.rename(columns={"running_count": "mean_running_count"})[_STATION_MEANS].astype(float)
    return parts.groupby(keys).sum(min_count=1).join(means.groupby(keys).mean()).reset_index()

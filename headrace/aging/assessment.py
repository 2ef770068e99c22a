"""Assessing a station: its machines, its instruments and its main, each in the light of the others."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from headrace.aging.asset_aging import describe_asset, since
from headrace.aging.capacity import find_shortfall
from headrace.aging.days import first_days, last_days, local_days, to_date, to_day
from headrace.aging.figures import estimate, trend_points
from headrace.aging.mains import Main, fit_main, learn_system
from headrace.aging.record import Record, direction, read_record
from headrace.aging.results import AssetAging, Estimate, Shortfall, StationAging, SystemCurve, TrendPoint
from headrace.aging.samples import measured_hours
from headrace.aging.shared_causes import changed_together, gauge_drifted, shared_steps
from headrace.aging.verdicts import MATERIAL_RESISTANCE, Context, Verdict, judge_main
from headrace.aging.witnesses import Witness, drifted_meters, fit_meter_balance
from headrace.hydraulics import Array
from headrace.performance.hours import Hours
from headrace.plant.model import Plant, Station

_MATERIAL_METER_DRIFT = 0.02
_RECENT_DAYS = 14


def assess_station(
    plant: Plant, station: Station, hours: Hours, logged_overhauls: Mapping[str, Iterable[date]] | None = None
) -> StationAging:
    """`hours` may hold other stations too. An overhaul that the plant file dates after the last reading is to come."""
    rows = hours.assets[hours.assets["asset"].isin(list(station.assets))].sort_values("time", ignore_index=True)
    rows = rows.assign(day=local_days(rows["time"], plant.timezone))
    if "generating" not in rows:
        rows["generating"] = ~rows["asset"].isin([name for name, asset in station.assets.items() if asset.pumps])
    records = {}
    for name, asset in station.assets.items():
        stated = [day for day in map(to_day, asset.entry.overhauls) if day <= rows["day"].max()]
        overhauls = sorted({*stated, *map(to_day, (logged_overhauls or {}).get(name, ()))})
        records[name] = read_record(asset, rows[rows["asset"] == name], overhauls)

    measured = _measured(records, rows)
    main, balance = _witnesses(station, records, measured)
    suspects = {name: (one.change, one.signature) for name, one in records.items() if one.change and one.moved}
    drifted = drifted_meters([one for one in (main and main.witness, balance) if one], suspects)
    if any(drifted.values()):
        records |= {name: records[name].with_meter_corrected() for name in drifted if drifted[name]}
        measured = _measured(records, rows)
        main, balance = _witnesses(station, records, measured)

    ratio = estimate(*(float(part[-1]) for part in main.ratio(main.days)), digits=4) if main else None
    pumping = any(record.machine.pumping for record in records.values())
    verdict = judge_main(ratio, main, "main" if pumping else "penstock")
    fouled = verdict.status == "degrading"
    in_mode = measured[measured["generating"].astype(bool) != pumping]
    gauged = in_mode[in_mode["asset"].isin([name for name, one in records.items() if one.machine.sees_past_main])]
    system = learn_system(station, last_days(gauged if len(gauged) else in_mode, _RECENT_DAYS))
    pipes = system if len(gauged) else _stated_system(station, system)

    together = changed_together(list(records.values()))
    assets, shared_fault = {}, False
    for name, record in records.items():
        others = [other for other in records.values() if other is not record]
        context = Context(others, main, shared_steps(record, others), name in together, name in drifted)
        assets[name] = describe_asset(record, context, pipes, ratio and (ratio.value if fouled else 1.0))
        shared = context.changed_with_others or context.shared_steps or gauge_drifted(record, others, main)
        shared_fault |= bool(shared) and assets[name].status == "suspect_instrument"
    if not fouled or shared_fault:
        verdict = _instrument_verdict(balance, shared_fault=shared_fault) or verdict

    return StationAging(
        station=station.name,
        status=verdict.status,
        evidence=verdict.evidence,
        action=verdict.action,
        assets=assets,
        as_of=to_date(measured["day"].max()) if len(measured) else None,
        resistance_ratio=ratio,
        trend=_ratio_trend(main) if main else [],
        baseline_system=learn_system(station, first_days(gauged)) if main else None,
        system=pipes,
        shortfall=_shortfall(station, records, assets, system, main if fouled else None, rows),
        degrading_since=(
            since(main.days, main.ratio(main.days)[0] >= 1 + MATERIAL_RESISTANCE)
            if main and verdict.status == "degrading"
            else None
        ),
        assumptions=_assumptions(station, gauged, main),
    )


def _measured(records: dict[str, Record], as_read: pd.DataFrame) -> pd.DataFrame:
    """The measured hours of all assets. A station flow that is their sum follows any correction of their meters."""
    rows = pd.concat([measured_hours(record.machine, record.hours) for record in records.values()]).sort_index()
    correction_m3_s = (rows["flow_m3_s"] - as_read["flow_m3_s"][rows.index]).groupby(rows["time"]).transform("sum")
    summed = rows["metered_flow_m3_s"].isna()
    return rows.assign(station_flow_m3_s=rows["station_flow_m3_s"].abs() + correction_m3_s.where(summed, 0.0))


def _witnesses(station: Station, records: dict[str, Record], rows: pd.DataFrame) -> tuple[Main | None, Witness | None]:
    return fit_main(station, [record.machine for record in records.values()], rows), fit_meter_balance(station, rows)


def _ratio_trend(main: Main) -> list[TrendPoint]:
    ratio, sd = main.ratio(main.days)
    return trend_points(main.days, ratio, sd, ratio + main.witness.trend.residual / main.baseline_level)


def _stated_system(station: Station, measured: SystemCurve | None) -> SystemCurve | None:
    """Where no gauge sees the main, its resistance is as stated, or as the assets' own `resistance` keys add up."""
    stated = station.entry.system
    static_m = measured.static_head_m if measured else stated.static_head_m
    if static_m is None or not stated.resistance_s2_m5:
        return measured
    return SystemCurve(static_m, stated.resistance_s2_m5)


def _instrument_verdict(balance: Witness | None, *, shared_fault: bool) -> Verdict | None:
    if shared_fault:
        evidence = "The units' figures have moved in a way that a shared level, gauge or meter explains best."
        return Verdict("suspect_instrument", evidence, "Check the station's instruments before any overhaul.")
    if not balance:
        return None
    drift = estimate(*map(float, balance.trend.estimate(-balance.trend.change_rows(balance.trend.days[-1:])[0])), 4)
    if not direction(drift, _MATERIAL_METER_DRIFT):
        return None
    side = "high" if drift.value > 0 else "low"
    evidence = f"Against its baseline, the station's flow meter reads {abs(drift.value):.1%} {side} of the units' own."
    return Verdict("suspect_instrument", evidence, "Calibrate the station's flow meter, and check for a leaking valve.")


def _shortfall(
    station: Station,
    records: dict[str, Record],
    assets: dict[str, AssetAging],
    measured: SystemCurve | None,
    fouled_main: Main | None,
    rows: pd.DataFrame,
) -> Shortfall | None:
    required_m3_s, system = station.entry.required_flow_m3_s, measured or _stated_system(station, None)
    pumps = [(one, assets[name].status == "degrading") for name, one in records.items() if one.machine.pumping]
    if not (required_m3_s and system and pumps and len(rows)):
        return None
    fouling: Estimate | None = None
    if fouled_main:
        trend = fouled_main.witness.trend
        now = fouled_main.baseline_level * fouled_main.ratio(fouled_main.days)[0][-1]
        fouling = estimate(*map(float, trend.estimate(trend.rate_row(120) / now)))
    return find_shortfall(required_m3_s, pumps, system, fouling, int(rows["day"].max()))


def _assumptions(station: Station, gauged: pd.DataFrame, main: Main | None) -> list[str]:
    notes = {
        "The upper level is not measured, and is taken to stay as it was from year to year.": (
            main is not None and not main.has_level
        ),
        "No gauge sees the pipe, so its losses are as the plant file states them.": gauged.empty,
        "Capacity is with every pump at full speed and none on standby, at the static head of the last two weeks.": (
            station.entry.required_flow_m3_s is not None
        ),
    }
    return [note for note, applies in notes.items() if applies]

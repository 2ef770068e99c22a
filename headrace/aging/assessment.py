"""Assessing a station: its machines, its instruments and its main, each in the light of the others."""

from collections.abc import Iterable, Mapping
from datetime import date

import pandas as pd

from headrace.aging.asset_aging import describe_asset, since
from headrace.aging.capacity import find_shortfall
from headrace.aging.days import last_days, local_days, to_date
from headrace.aging.figures import trend_points
from headrace.aging.mains import RECENT_DAYS, Main, learn_system
from headrace.aging.results import AssetAging, Shortfall, StationAging, SystemCurve, TrendPoint
from headrace.aging.survey import Survey, survey_station
from headrace.aging.verdicts import MATERIAL_RESISTANCE, is_fouled, judge_machine, judge_station
from headrace.performance.hours import Hours
from headrace.plant.model import Plant, Station


def assess_station(
    plant: Plant, station: Station, hours: Hours, logged_overhauls: Mapping[str, Iterable[date]] | None = None
) -> StationAging:
    """`hours` may hold other stations too."""
    rows = hours.assets[hours.assets["asset"].isin(list(station.assets))].sort_values("time", ignore_index=True)
    rows = rows.assign(day=local_days(rows["time"], plant.timezone))
    survey = survey_station(station, rows, logged_overhauls or {})
    main, measured = survey.main, survey.measured

    in_mode = measured[measured["generating"] != survey.pumping]
    gauged = in_mode[
        in_mode["asset"].isin([name for name, one in survey.records.items() if one.machine.sees_past_main])
    ]
    as_measured = learn_system(station, last_days(gauged if len(gauged) else in_mode, RECENT_DAYS))
    system = (as_measured if len(gauged) else None) or _stated_system(station, as_measured)

    verdicts = {name: judge_machine(survey, record) for name, record in survey.records.items()}
    fouled_by = (main.ratio_now.value if is_fouled(main) else 1.0) if main else None
    assets = {name: describe_asset(survey, name, verdict, system, fouled_by) for name, verdict in verdicts.items()}
    verdict = judge_station(survey, list(verdicts.values()))
    fouled_since = since(main.days, main.ratios[0] >= 1 + MATERIAL_RESISTANCE) if main else None
    return StationAging(
        station=station.name,
        status=verdict.status,
        evidence=verdict.evidence,
        action=verdict.action,
        assets=assets,
        as_of=to_date(measured["day"].max()) if len(measured) else None,
        resistance_ratio=main.ratio_now if main else None,
        trend=_ratio_trend(main) if main else [],
        system=system,
        # A head from levels already holds the main's friction, so the pumps' measured curves go with that system.
        shortfall=_shortfall(survey, assets, as_measured or system),
        degrading_since=fouled_since if verdict.status == "degrading" else None,
        assumptions=_assumptions(survey, gauged, system),
    )


def _ratio_trend(main: Main) -> list[TrendPoint]:
    ratio, sd = main.ratios
    return trend_points(main.days, ratio, sd, ratio + main.witness.trend.residual / main.baseline_level)


def _stated_system(station: Station, as_measured: SystemCurve | None) -> SystemCurve | None:
    """With the station's stated resistance, or else with what the assets' own `resistance` keys add up to."""
    stated = station.entry.system
    static_m = as_measured.static_head_m if as_measured else stated.static_head_m
    if static_m is None or not stated.resistance_s2_m5:
        return as_measured
    return SystemCurve(static_m, stated.resistance_s2_m5)


def _shortfall(survey: Survey, assets: dict[str, AssetAging], system: SystemCurve | None) -> Shortfall | None:
    required_m3_s, main = survey.station.entry.required_flow_m3_s, survey.main
    pumps = [(one, assets[name].status == "degrading") for name, one in survey.records.items() if one.machine.pumping]
    if not (required_m3_s and system and pumps and len(survey.hours)):
        return None
    fouling = main.growth_per_year if main and is_fouled(main) else None
    return find_shortfall(required_m3_s, pumps, system, fouling, int(survey.hours["day"].max()))


def _assumptions(survey: Survey, gauged: pd.DataFrame, system: SystemCurve | None) -> list[str]:
    notes = {
        "The upper level is not measured, and is taken to stay as it was from year to year.": (
            survey.main and not survey.main.has_level
        ),
        "No gauge sees the pipe, so its losses are as the plant file states them.": (
            gauged.empty and system and system.resistance_s2_m5
        ),
        "Capacity is with every pump at full speed and none on standby, at the static head of the last two weeks.": (
            survey.station.entry.required_flow_m3_s and survey.pumping and system
        ),
    }
    return [note for note, applies in notes.items() if applies]

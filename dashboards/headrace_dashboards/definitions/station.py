"""Which machines run, at what kWh/m³ and cost, and what would be better?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, colour, columns, money, words
from headrace_dashboards.definitions.page import one_station, page
from headrace_dashboards.definitions.panels import Panel, figures, rows, sentence, timeline, trend
from headrace_dashboards.definitions.queries import FROM, IN_WHOLE_DAYS, THIS_STATION, TO, History, age_s, day_of

_STATION = History("stations", "station_hours", THIS_STATION)
_MACHINES = History("asset_samples", "asset_hours", THIS_STATION)
_IN_RANGE = f"{THIS_STATION} AND time > {FROM} - interval '1 hour' AND time <= {TO}"
# Over the hours in which both are known, as the view `station_days` has it.
_KWH_PER_M3 = """nullif(greatest(sum(energy_kwh) FILTER (WHERE volume_m3 IS NOT NULL), 0), 0)
    / nullif(greatest(sum(volume_m3) FILTER (WHERE energy_kwh IS NOT NULL), 0), 0)"""
_TOTALS = [
    Field("Energy", "sum(energy_kwh)", f.ENERGY),
    Field("Volume", "sum(volume_m3)", f.VOLUME, decimals=0),
    Field("Specific energy", _KWH_PER_M3, f.SPECIFIC_ENERGY, decimals=3),
    money("Cost or value", "sum(cost)"),
]
_RUNNING = """CASE WHEN bool_and(nullif(state, 'unknown') <> 'stopped') THEN 1
    WHEN bool_or(state IN ('steady', 'transient')) THEN 2 WHEN bool_or(state = 'stopped') THEN 0 END"""
_RAN = """CASE WHEN sum(run_h) > 0.99 * sum(covered_h) THEN 1 WHEN sum(run_h) > 0 THEN 2
    WHEN sum(covered_h) > 0 THEN 0 END"""


def _operation() -> list[Panel]:
    running = Field(
        "Running",
        _RUNNING,
        f.NUMBER,
        words(("0", "Stopped", "#8e8e8e22"), ("1", "Running", f.GREY), ("2", "Part of the time", "#8e8e8e88")),
        hourly_sql=_RAN,
    )
    duty = [
        Field("Flow", "avg(flow_m3_s)", f.FLOW),
        Field("Power", "avg(electrical_power_kw)", f.POWER, colour(f.GREY) | f.RIGHT_AXIS),
    ]
    merit = [
        Field("Specific energy", "avg(specific_energy_kwh_m3)", f.SPECIFIC_ENERGY, decimals=3, hourly_sql=_KWH_PER_M3),
        Field("Overall efficiency", "avg(overall_efficiency)", f.FRACTION, colour(f.GREY) | f.RIGHT_AXIS, 1),
    ]
    now = [
        Field("Station", "station", look=f.HIDDEN),
        *t.LINKED_ASSET,
        t.STATE,
        Field("Flow", "flow_m3_s", f.FLOW),
        Field("Head", "head_m", f.METRES, decimals=1),
        Field("Speed", "speed_rpm", f.SPEED, decimals=0),
        *(t.POWER, t.EFFICIENCY, t.EXPECTED, t.REGION, t.MARGIN, t.READ_AGO),
    ]
    return [
        rows("Machines now", "The latest figures of each.", now, f"{t.STATUS} WHERE {THIS_STATION} ORDER BY asset"),
        timeline(
            "Which machines ran", "A gap is a time with no data.", running, _MACHINES.over_time([running], "asset")
        ),
        trend("Flow and power", "Of the whole station.", duty, _STATION.over_time(duty)),
        trend(
            "Energy per volume",
            "Electricity drawn or generated for each cubic metre, and the efficiency between wire and water.",
            merit,
            _STATION.over_time(merit),
        ),
    ]


def _costs() -> list[Panel]:
    daily = [
        money("Cost or value", "sum(cost)", f.BARS | colour(f.PALE)),
        Field("Specific energy", _KWH_PER_M3, f.SPECIFIC_ENERGY, f.RIGHT_AXIS, 3),
    ]
    by_day = f"""SELECT {day_of("time")} AS time, {columns(daily)}
FROM station_hours WHERE {THIS_STATION} AND {IN_WHOLE_DAYS} GROUP BY 1 ORDER BY 1"""
    shares = [
        Field("Asset", "asset"),
        Field("Ran", "sum(run_h)", f.HOURS, decimals=1),
        Field("Starts", "sum(starts)", f.COUNT),
        *_TOTALS,
    ]
    return [
        trend("By day", "The plant's calendar days. Pumping has a cost, and generation a value.", daily, by_day),
        rows(
            "By machine",
            "Totals over the hours that the range touches.",
            shares,
            f"asset_hours WHERE {_IN_RANGE} GROUP BY asset ORDER BY asset",
            width=12,
        ),
    ]


def _advice() -> list[Panel]:
    summary = [
        Field("Advice", "summary"),
        Field("Gain", "gain_kw", f.POWER, {"custom.width": 100}),
        Field("Made ago", age_s("made_at"), f.AGE, {"custom.width": 100}, 0),
    ]
    duties = [
        Field("Asset", "asset"),
        Field("Do", "CASE WHEN start THEN 'start' ELSE 'run' END"),
        Field("Flow", "flow_m3_s", f.FLOW),
        Field("Speed", "speed_rpm", f.SPEED, decimals=0),
        Field("Throttled by", "throttle_m", f.METRES, decimals=1),
        t.POWER,
        Field("Curve", "curve"),
    ]
    saved = [
        Field("Energy", "saving_kwh", f.ENERGY, f.BARS | colour(f.PALE)),
        Field("Share", "saving_kwh / nullif(actual_kwh, 0)", f.FRACTION, f.DOTTED | f.RIGHT_AXIS, 1),
    ]
    days = f"hindsight_days WHERE {THIS_STATION} AND {IN_WHOLE_DAYS}"
    totals = [
        Field("Energy", "sum(saving_kwh)", f.ENERGY),
        Field("Share", "sum(saving_kwh) / nullif(sum(actual_kwh), 0)", f.FRACTION, decimals=1),
        money("Worth", "sum(saving_money)"),
        Field("Running time judged", "sum(judged_h) / nullif(sum(running_h), 0)", f.FRACTION, decimals=0),
    ]
    return [
        sentence(
            "Advice",
            "The best way to pass the present flow, or why none can be given. Headrace never controls.",
            summary,
            f"station_advice WHERE {THIS_STATION}",
            width=12,
        ),
        rows(
            "Advised duty",
            "The machines to run, and the curve by which each was judged.",
            duties,
            f"asset_advice WHERE {THIS_STATION} ORDER BY asset",
            width=12,
            height=5,
        ),
        figures(
            "Hindsight",
            "What the best choice for the same flow and head would have gained, by the model, on finished days.",
            totals,
            days,
        ),
        trend(
            "Hindsight by day",
            "The modelled gain of each finished day, and its share of that day's energy.",
            saved,
            f"SELECT time, {columns(saved)}\nFROM {days} ORDER BY time",
            width=24,
        ),
    ]


def build() -> Dashboard:
    totals = figures("Totals", "Over the hours that the range touches.", _TOTALS, f"station_hours WHERE {_IN_RANGE}")
    return page(
        "station",
        "Station",
        "Which machines run, at what kWh/m³ and cost, and what would be better?",
        variables=[one_station()],
        panels=[totals, *_operation(), *_costs(), *_advice(), t.open_alerts(THIS_STATION)],
        since="now-7d",
        annotate=THIS_STATION,
        console_path="/stations/${station:percentencode}",
    )

"""What is open, what happened, and can an operator keep up?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace.alerts.health import TARGET_PER_HOUR
from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, abnormal_from, colour, columns
from headrace_dashboards.definitions.page import any_stations, page
from headrace_dashboards.definitions.panels import Panel, figures, rows, trend
from headrace_dashboards.definitions.queries import CHOSEN_STATIONS, FIRST_MIDNIGHT, FROM, TO, day_of, spoken

_RAISED = f"alerts WHERE {CHOSEN_STATIONS} AND $__timeFilter(raised_at)"
_SOURCE = "station, asset, rule, subject"


def _followers(window: str, partition: str = "") -> str:
    return f"count(*) OVER ({partition} ORDER BY raised_at RANGE BETWEEN CURRENT ROW AND '{window}' FOLLOWING)"


def _health() -> Panel:
    until = f"least(cleared_at, {TO})"
    stale = f"""(SELECT count(*) FROM alerts
    WHERE {CHOSEN_STATIONS} AND {until} >= {FROM} AND {until} - raised_at > interval '24 hours')"""
    per_hour = f"count(*) * 3600 / nullif(date_part('epoch', {TO} - {FROM}), 0)"
    return figures(
        "Alarm health",
        f"Aim for under {TARGET_PER_HOUR} an hour. Over 10 in 10 minutes is a flood; 3 alike in a minute is chatter.",
        [
            Field("Raised", "count(*)", f.COUNT),
            Field("An hour", per_hour, f.NUMBER, abnormal_from(TARGET_PER_HOUR), 2),
            Field("Most in 10 minutes", "coalesce(max(in_10_min), 0)", f.COUNT, abnormal_from(11)),
            Field("Chattering", f"count(DISTINCT ({_SOURCE})) FILTER (WHERE in_1_min >= 3)", f.COUNT, abnormal_from(1)),
            Field("Stood over 24 hours", stale, f.COUNT, abnormal_from(1)),
        ],
        f"""(SELECT {_SOURCE}, {_followers("10 minutes")} AS in_10_min,
  {_followers("1 minute", f"PARTITION BY {_SOURCE}")} AS in_1_min FROM {_RAISED}) AS raised""",
    )


def build() -> Dashboard:
    stacked = f.BARS | {"custom.stacking": {"mode": "normal", "group": "A"}}
    counts = [
        Field(name.capitalize(), f"count(*) FILTER (WHERE severity = '{name}')", f.COUNT, stacked | colour(tint))
        for name, tint in (("notice", f.GREY), ("warning", f.WARNING), ("critical", f.CRITICAL))
    ]
    by_day = f"""SELECT {day_of("raised_at")} AS time, {columns(counts)}
FROM alerts WHERE {CHOSEN_STATIONS} AND raised_at BETWEEN {FIRST_MIDNIGHT} AND {TO} GROUP BY 1 ORDER BY 1"""
    worst = rows(
        "Most frequent",
        "The ten sources with the most alerts in the range: mend or retune these first.",
        [
            t.STATION,
            Field("Asset", "asset"),
            Field("Rule", spoken("rule")),
            Field("Subject", "subject"),
            Field("Alerts", "count(*)", f.COUNT),
        ],
        f"{_RAISED} GROUP BY {_SOURCE} ORDER BY count(*) DESC, {_SOURCE} LIMIT 10",
        width=12,
    )
    silenced = rows(
        "Shelved or out of service",
        "Standing alerts that notify nobody.",
        [*t.ALERT_FIELDS, Field("Shelved until", "shelved_until", f.TIME)],
        f"alerts WHERE {CHOSEN_STATIONS} AND state IN ('shelved', 'out_of_service') ORDER BY raised_at DESC LIMIT 500",
        height=5,
    )
    history = rows(
        "History",
        "The latest 500 that were raised in the range.",
        [
            *t.ALERT_FIELDS,
            Field("Lasted", "date_part('epoch', cleared_at - raised_at)", f.AGE, decimals=0),
            Field("Acknowledged by", "acknowledged_by"),
        ],
        f"{_RAISED} ORDER BY raised_at DESC LIMIT 500",
        height=12,
    )
    return page(
        "alerts",
        "Alerts",
        "What is open, what happened, and can an operator keep up?",
        variables=[any_stations()],
        panels=[
            t.open_alerts(CHOSEN_STATIONS, height=10),
            _health(),
            trend("By day", "Alerts raised on each of the plant's days.", counts, by_day),
            worst,
            silenced,
            history,
        ],
        since="now-30d",
        refresh="10s",
        console_path="/alerts",
    )

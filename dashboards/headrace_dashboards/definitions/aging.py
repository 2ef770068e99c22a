"""Which machine is losing money, why, and when should it be overhauled?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards import UID
from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, colour, columns, links, money
from headrace_dashboards.definitions.page import one_asset, page
from headrace_dashboards.definitions.panels import Panel, rows, sentence, trend
from headrace_dashboards.definitions.queries import THIS_ASSET, THIS_STATION, spoken

_VERDICT = [Field("Finding", "concat_ws(' ', evidence, action)")]


def _banded(title: str, about: str, unit: str, lines: list[Field], source: str) -> Panel:
    edge = colour(f.GREY) | {"custom.lineWidth": 0, "custom.showPoints": "never"}
    fields = [
        *lines,
        Field("High", "high", unit, edge | {"custom.fillBelowTo": "Low", "custom.fillOpacity": 25}, 1),
        Field("Low", "low", unit, edge, 1),
        Field("Single days", "measured", unit, colour(f.PALE) | f.DOTTED, 1),
    ]
    sql = f"SELECT time, {columns(fields)}\nFROM {source} AND $__timeFilter(time) ORDER BY time"
    return trend(title, about, fields, sql)


def build() -> Dashboard:
    ranking = rows(
        "Overhaul ranking",
        "Every machine of the plant, by what its wear costs a year. A name brings its trend up below.",
        [
            t.STATION,
            Field("Asset", "asset", look=links(("Show its trend", f"/d/{UID}-aging?{t.THIS_ROW}"))),
            t.AGING_STATUS,
            Field("Cause", spoken("cause")),
            Field("Efficiency lost", "efficiency_loss_points", f.POINTS, decimals=1),
            Field("90% band from", "efficiency_loss_low", f.POINTS, decimals=1),
            Field("to", "efficiency_loss_high", f.POINTS, decimals=1),
            Field("Loss a year", "loss_rate_points_per_year", f.POINTS, decimals=1),
            money("Wear a year", "wear_cost_per_year"),
            money("Lost to date", "lost_to_date_cost"),
            Field("Overhaul due", "to_char(overhaul_due, 'YYYY-MM-DD')"),
            Field("Pays back in", "payback_years", f.YEARS, decimals=1),
        ],
        """assets LEFT JOIN asset_aging USING (station, asset)
ORDER BY wear_cost_per_year DESC NULLS LAST, efficiency_loss_points DESC NULLS LAST, station, asset""",
        height=9,
    )
    loss = _banded(
        "Efficiency lost: ${asset}",
        "Since the baseline, at like conditions, with its 90% band and its forecast.",
        f.POINTS,
        [
            Field("Loss", "CASE WHEN NOT forecast THEN efficiency_loss_points END", f.POINTS, decimals=1),
            Field("Forecast", "CASE WHEN forecast THEN efficiency_loss_points END", f.POINTS, f.DASHED, 1),
        ],
        f"aging_trend WHERE {THIS_ASSET}",
    )
    resistance = _banded(
        "Pipe resistance: ${station}",
        "Of the main or penstock, as a share of its baseline, with its 90% band.",
        f.FRACTION,
        [Field("Resistance", "resistance_ratio", f.FRACTION, decimals=1)],
        f"resistance_trend WHERE {THIS_STATION}",
    )
    overhauls = rows(
        "Overhauls",
        "All of the plant's, and the efficiency that each won back. Log one in the console.",
        [
            Field("Date", "to_char(date, 'YYYY-MM-DD')"),
            t.STATION,
            Field("Asset", "asset"),
            Field("Won back", "won_back_points", f.POINTS, decimals=1),
            Field("Logged by", "logged_by"),
            Field("Comment", "comment", look=f.PROSE),
        ],
        "overhauls ORDER BY date DESC, asset",
    )
    about = "The evidence for the verdict, and what to do."
    return page(
        "aging",
        "Aging and maintenance",
        "Which machine is losing money, why, and when should it be overhauled?",
        variables=one_asset(),
        panels=[
            ranking,
            loss,
            resistance,
            sentence("The machine", about, _VERDICT, f"asset_aging WHERE {THIS_ASSET}", width=12),
            sentence("The pipes", about, _VERDICT, f"station_aging WHERE {THIS_STATION}", width=12),
            overhauls,
        ],
        since="now-2y",
        until="now+6M",
        refresh="15m",
        annotate=THIS_ASSET,
        console_path="/assets/${asset:percentencode}",
    )

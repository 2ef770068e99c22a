"""What needs attention now?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, abnormal_from, money
from headrace_dashboards.definitions.page import any_stations, page
from headrace_dashboards.definitions.panels import figures, rows
from headrace_dashboards.definitions.queries import CHOSEN_STATIONS

_MACHINES = f"{t.STATUS} LEFT JOIN asset_aging USING (station, asset)"


def build() -> Dashboard:
    alerts = figures(
        "Alerts",
        "Open alerts of the chosen stations. Shelved ones, and those of machines out of service, are left out.",
        [
            Field("Critical", "count(*) FILTER (WHERE severity = 'critical')", f.COUNT, abnormal_from(1, f.CRITICAL)),
            Field("Unacknowledged", "count(*) FILTER (WHERE state <> 'acknowledged')", f.COUNT, abnormal_from(1)),
            Field("Open", "count(*)", f.COUNT),
        ],
        f"alerts WHERE {CHOSEN_STATIONS} AND {t.IS_OPEN}",
        width=9,
    )
    totals = figures(
        "Machines and money",
        "Machines now, and the cost of the wear that was found since each one's baseline.",
        [
            Field("Running", "count(*) FILTER (WHERE state IN ('steady', 'transient'))", f.COUNT),
            Field(
                "Silent", "count(*) FILTER (WHERE state = 'silent' AND NOT out_of_service)", f.COUNT, abnormal_from(1)
            ),
            Field("Degrading", "count(*) FILTER (WHERE status = 'degrading')", f.COUNT, abnormal_from(1)),
            money("Wear a year", "sum(wear_cost_per_year)"),
            money("Lost to date", "sum(lost_to_date_cost)"),
        ],
        f"{_MACHINES} WHERE {CHOSEN_STATIONS}",
        width=15,
    )
    machines = rows(
        "Machines",
        "Each machine now: those with the gravest alerts first, then the silent, then those that lose the most money.",
        [
            t.STATION,
            *t.LINKED_ASSET,
            t.STATE,
            Field("Open alerts", "coalesce(open_count, 0)", f.COUNT, abnormal_from(1)),
            t.POWER,
            t.EFFICIENCY,
            t.EXPECTED,
            Field("Against expected", "100 * (efficiency - expected_efficiency)", f.POINTS, decimals=1),
            t.REGION,
            t.MARGIN,
            t.NPSH_MARGIN,
            t.AGING_STATUS,
            money("Wear a year", "wear_cost_per_year"),
            t.READ_AGO,
        ],
        f"""{_MACHINES} LEFT JOIN (
  SELECT asset, count(*) AS open_count, max({t.SEVERITY_RANK}) AS gravest FROM alerts WHERE {t.IS_OPEN} GROUP BY asset
) AS alerted USING (asset) WHERE {CHOSEN_STATIONS}
ORDER BY gravest DESC NULLS LAST, state <> 'silent', wear_cost_per_year DESC NULLS LAST, station, asset""",
        height=12,
    )
    return page(
        "fleet",
        "Fleet",
        "What needs attention now?",
        variables=[any_stations()],
        panels=[alerts, totals, machines, t.open_alerts(CHOSEN_STATIONS, height=9)],
        since="now-6h",
        refresh="10s",
    )

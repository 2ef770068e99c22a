"""Do readings come in, and do notifications go out?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, abnormal_from, abnormal_words, colour, words
from headrace_dashboards.definitions.page import any_stations, page
from headrace_dashboards.definitions.panels import Panel, rows
from headrace_dashboards.definitions.queries import CHOSEN_STATIONS, age_s, spoken

_SILENT_WORKER_S = 300  # as in the provisioned alert rule
_SLOW_COMMIT_S = 30


def _tags() -> Panel:
    """How long a tag may rest depends on its pace, so the engine's alerts say which are stale."""
    return rows(
        "Tags",
        "The last reading of every tag, as received. Those that are stale or at fault come first.",
        [
            t.STATION,
            Field("Tag", "tag"),
            Field("Problem", "coalesce(problem, 'none')", look=colour(f.WARNING) | words(("none", "none", f.GREY))),
            t.READ_AGO,
            Field("Value", "value", f.NUMBER),
        ],
        f"""tags LEFT JOIN (
  SELECT station, subject AS tag, string_agg(DISTINCT {spoken("replace(rule, 'signal_', '')")}, ', ') AS fault
  FROM alerts WHERE cleared_at IS NULL AND category = 'instrument' GROUP BY 1, 2
) AS faults USING (station, tag), LATERAL (SELECT CASE
  WHEN time IS NULL THEN 'never read'
  WHEN station IN (SELECT station FROM alerts
    WHERE cleared_at IS NULL AND rule = 'signal_stale' AND asset IS NULL AND subject IS NULL) THEN 'station silent'
  ELSE coalesce(fault, CASE WHEN NOT good THEN 'bad quality' END) END AS problem) AS judged
WHERE {CHOSEN_STATIONS} ORDER BY problem IS NULL, time, tag""",
        height=10,
    )


def build() -> Dashboard:
    workers = rows(
        "Workers",
        "Each queue finishes a task every few seconds while Headrace runs.",
        [
            Field("Queue", "queue"),
            Field(
                "State",
                f"CASE WHEN {age_s('seen_at')} < {_SILENT_WORKER_S} THEN 'working' ELSE 'silent' END",
                look=abnormal_words("silent", severity=f.CRITICAL),
            ),
            Field("Last task ago", age_s("seen_at"), f.AGE, decimals=0),
        ],
        "workers",
        width=10,
        height=6,
    )
    lag = rows(
        "Lag",
        "How long the last live readings took from accepted to stored, and how long ago that was.",
        [
            t.STATION,
            Field("Lag", "lag_s", f.AGE, abnormal_from(_SLOW_COMMIT_S), 1),
            Field("Stored ago", age_s("committed_at"), f.AGE, decimals=0),
        ],
        f"intake WHERE {CHOSEN_STATIONS} ORDER BY committed_at NULLS FIRST, station",
        width=14,
        height=6,
    )
    refused = rows(
        "Refused readings",
        "Of all stations in the range, by source and reason. They are kept for 90 days.",
        [
            Field("Source", "source"),
            Field("Tag", "tag"),
            Field("Reason", "reason", look=f.PROSE),
            Field("Readings", "sum(count)", f.COUNT, abnormal_from(1)),
            Field("Last", "max(time)", f.TIME),
        ],
        "refusals WHERE $__timeFilter(time) GROUP BY source, tag, reason ORDER BY sum(count) DESC LIMIT 200",
    )
    connectors = rows(
        "Connectors",
        "The links to brokers and controllers, with the readings that they hold back or had to drop.",
        [
            Field("Connector", "connector"),
            Field("State", spoken("state"), look=abnormal_words("not running", "disconnected", "degraded")),
            Field("Detail", "detail", look={"custom.inspect": True}),
            Field("Held", "buffered", f.COUNT),
            Field("Dropped", "dropped", f.COUNT, abnormal_from(1)),
            Field("Read ago", age_s("last_reading_at"), f.AGE, decimals=0),
        ],
        "connectors ORDER BY state = 'ok', connector",
        width=12,
    )
    notifications = rows(
        "Notifications",
        "Those of the range by channel, and all that are still being retried.",
        [
            Field("Channel", "channel"),
            Field("Failing", "count(*) FILTER (WHERE state = 'failing')", f.COUNT, abnormal_from(1)),
            Field("Given up", "count(*) FILTER (WHERE state = 'abandoned')", f.COUNT, abnormal_from(1, f.CRITICAL)),
            Field("Sent", "count(*) FILTER (WHERE state = 'sent')", f.COUNT),
            Field("Last sent", "max(sent_at)", f.TIME),
        ],
        "notifications WHERE $__timeFilter(created_at) OR state = 'failing' GROUP BY channel ORDER BY channel",
        width=12,
    )
    return page(
        "pipeline",
        "Data and pipeline",
        "Do readings come in, and do notifications go out?",
        variables=[any_stations()],
        panels=[workers, lag, _tags(), refused, connectors, notifications],
        since="now-24h",
    )

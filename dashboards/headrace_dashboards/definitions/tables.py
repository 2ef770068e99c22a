"""Columns and tables that several dashboards show."""

from headrace_dashboards import UID
from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions.fields import Field, abnormal_words, cell, links, words
from headrace_dashboards.definitions.page import CONSOLE
from headrace_dashboards.definitions.panels import Panel, rows
from headrace_dashboards.definitions.queries import age_s, spoken

THIS_ROW = f"var-station={cell('Station')}&var-asset={cell('Asset')}"
STATION = Field("Station", "station", look=links(("Station", f"/d/{UID}-station?var-station={cell('Station')}")))
# The next two need the view `assets` among the sources.
LINKED_ASSET = [
    Field("Asset", "asset", look=links(("Machine", f"/d/{UID}-{cell('Dashboard')}?{THIS_ROW}"))),
    Field(
        "Dashboard",
        "CASE WHEN pumps AND generating IS NOT TRUE THEN 'pump' ELSE 'hydro-unit' END",
        look=f.HIDDEN,
    ),
]
STATE = Field(
    "State",
    "CASE WHEN out_of_service THEN 'out of service' ELSE state END",
    look=words(
        *((state, state, f.WARNING) for state in ("silent", "unknown")),
        *((state, state, f.GREY) for state in ("stopped", "out of service")),
    ),
)
STATUS = "assets JOIN asset_status USING (station, asset)"
READ_AGO = Field("Read ago", age_s("time"), f.AGE, decimals=0)
EFFICIENCY = Field("Efficiency", "efficiency", f.FRACTION, decimals=1)
EXPECTED = Field("Expected", "expected_efficiency", f.FRACTION, decimals=1)
POWER = Field("Power", "electrical_power_kw", f.POWER)
REGION = Field("Region", "region", look=abnormal_words("outside"))
# What is enough depends on the machine and its duty, so the engine's verdict is coloured, and not the figure.
MARGIN = Field(
    "Cavitation margin",
    "CASE WHEN margin_short THEN 'short' WHEN state IN ('steady', 'transient')"
    " AND coalesce(npsh_margin_m, sigma - sigma_critical) IS NOT NULL THEN 'enough' END",
    look=abnormal_words("short"),
)
NPSH_MARGIN = Field("NPSH margin", "npsh_margin_m", f.METRES, decimals=1)
AGING_STATUS = Field("Condition", spoken("status"), look=abnormal_words("degrading", "suspect instrument"))

IS_OPEN = "state IN ('unacknowledged', 'acknowledged', 'returned')"
SEVERITY_RANK = "array_position(ARRAY['notice', 'warning', 'critical'], severity)"
ALERT_FIELDS = [
    Field("Alert", "id::text", look=links(("Open in the console", f"{CONSOLE}/alerts/{cell('Alert')}"))),
    Field(
        "Severity",
        "severity",
        look=words(("warning", "warning", f.WARNING), ("critical", "critical", f.CRITICAL)),
    ),
    Field("Raised", "raised_at", f.TIME, {"custom.minWidth": 165}),
    STATION,
    Field("Asset", "asset"),
    Field("State", spoken("state"), look={"custom.minWidth": 135}),
    Field("Message", "message", look=f.PROSE),
]


def open_alerts(whose: str, height: int = 7) -> Panel:
    return rows(
        "Open alerts",
        "Standing, or cleared and not yet acknowledged, at any time. The number opens the console, to acknowledge it.",
        [*ALERT_FIELDS, Field("Action", "action", look=f.PROSE)],
        f"""alerts WHERE {whose} AND {IS_OPEN}
ORDER BY cleared_at IS NOT NULL, {SEVERITY_RANK} DESC, raised_at DESC LIMIT 500""",
        height=height,
    )

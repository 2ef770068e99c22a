"""What surrounds the panels of every dashboard: variables, annotations and links."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as model

from headrace_dashboards import UID
from headrace_dashboards.definitions.fields import GREY, WARNING
from headrace_dashboards.definitions.panels import DATA_SOURCE, Panel, Query
from headrace_dashboards.definitions.queries import THIS_STATION, as_html

CONSOLE = "${console:raw}/console"


def _variable(name: str, sql: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(DATA_SOURCE)
        .query(sql)
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .allow_custom_value(False)
    )


def _fact(name: str, sql: str) -> dashboard.QueryVariable:
    variable = _variable(name, sql).hide(model.VariableHide.HIDE_VARIABLE)
    variable.build().skip_url_sync = True  # or a crafted address could point the console's links elsewhere
    return variable


def any_stations() -> dashboard.QueryVariable:
    everything = model.VariableOption(selected=True, text=["All"], value=["$__all"])
    variable = _variable("stations", "SELECT DISTINCT station FROM assets ORDER BY 1")
    return variable.multi(True).include_all(True).current(everything)


def one_station(having: str = "true") -> dashboard.QueryVariable:
    return _variable("station", f"SELECT DISTINCT station FROM assets WHERE {having} ORDER BY 1")


def one_asset(having: str = "true") -> list[dashboard.QueryVariable]:
    assets = f"SELECT asset FROM assets WHERE {THIS_STATION} AND {having} ORDER BY 1"
    return [one_station(having), _variable("asset", assets)]


class _SqlTarget(model.AnnotationTarget, Builder[model.AnnotationTarget]):
    """The SDK knows only the target of Grafana's own annotations."""

    def __init__(self, sql: str) -> None:
        self._query = Query(sql, "Anno")

    def to_json(self) -> dict[str, object]:
        return self._query.to_json()

    def build(self) -> model.AnnotationTarget:
        return self


def _annotations(whose: str) -> list[dashboard.AnnotationQuery]:
    alert = "concat(coalesce(asset, station), ': ', message)"
    overhaul = "concat(asset, ' overhauled. ', comment)"
    queries = {
        ("Alerts", WARNING): f"""SELECT raised_at AS time, {as_html(alert)} AS text, severity AS tags
FROM alerts WHERE {whose} AND $__timeFilter(raised_at) ORDER BY raised_at DESC LIMIT 200""",
        ("Overhauls", GREY): f"""SELECT time, {as_html(overhaul)} AS text
FROM overhauls WHERE {whose} AND $__timeFilter(time)""",
    }
    return [
        dashboard.AnnotationQuery().name(name).icon_color(tint).datasource(DATA_SOURCE).target(_SqlTarget(sql))
        for (name, tint), sql in queries.items()
    ]


def page(
    name: str,
    title: str,
    about: str,
    *,
    variables: Sequence[dashboard.QueryVariable],
    panels: Sequence[Panel],
    since: str,
    until: str = "now",
    refresh: str = "30s",
    annotate: str | None = None,
    console_path: str = "",
) -> model.Dashboard:
    """`annotate` is a condition on the station and asset of the alerts and overhauls to mark on trends."""
    others = dashboard.DashboardLink("Headrace").type(model.DashboardLinkType.DASHBOARDS).tags([UID]).include_vars(True)
    console = dashboard.DashboardLink("Console").type(model.DashboardLinkType.LINK).icon("external link")
    facts = [
        _fact("currency", "SELECT coalesce(currency, 'money') FROM plant"),
        _fact("console", "SELECT public_url FROM plant"),
    ]
    board = (
        dashboard.Dashboard(title)
        .uid(f"{UID}-{name}")
        .description(about)
        .tags([UID])
        .time(since, until)
        .refresh(refresh)
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .links([others, console.url(CONSOLE + console_path).target_blank(True)])
        .variables([*variables, *facts])
        .annotations([*_annotations(annotate)] if annotate else [])
    )
    for number, panel in enumerate(panels, 1):
        panel.build().id_val = number
        board.with_panel(panel)
    return board.build()

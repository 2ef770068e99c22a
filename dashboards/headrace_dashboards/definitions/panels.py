"""The kinds of panel that the dashboards use, all built into Grafana."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from grafana_foundation_sdk.builders import common, dashboard, stat, statetimeline, table, timeseries, xychart
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.xychart import SeriesMapping

from headrace_dashboards import DATA_SOURCE_TYPE, UID
from headrace_dashboards.definitions.fields import INK, Field, colour, columns

DATA_SOURCE = model.DataSourceRef(DATA_SOURCE_TYPE, UID)
Panel = Builder[model.Panel]
_Kind = TypeVar("_Kind", stat.Panel, table.Panel, timeseries.Panel, statetimeline.Panel, xychart.Panel)
_PLUGIN_VERSION = "11.6.0"  # without one, Grafana takes an XY chart for its old kind, and breaks it
_MOST_POINTS = 600


@dataclass(frozen=True)
class Query(Builder[Dataquery]):
    """The SDK has no builder for PostgreSQL."""

    sql: str
    ref_id: str = "A"
    format: str = "table"

    def to_json(self) -> dict[str, object]:
        return {"refId": self.ref_id, "editorMode": "code", "rawQuery": True, "format": self.format, "rawSql": self.sql}

    def build(self) -> Dataquery:
        return UnknownDataquery(self.to_json())


def _finished(panel: _Kind, title: str, about: str, fields: Sequence[Field], width: int, height: int) -> _Kind:
    panel.title(title).description(about).datasource(DATA_SOURCE).span(width).height(height)
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(INK))
    for field in fields:
        panel.override_by_name(field.name, field.options)
    panel.build().plugin_version = _PLUGIN_VERSION
    return panel


def _legend() -> common.VizLegendOptions:
    return common.VizLegendOptions().show_legend(True).placement(kinds.LegendPlacement.BOTTOM)


def figures(title: str, about: str, fields: Sequence[Field], source: str, *, width: int = 24) -> Panel:
    """Large figures side by side. `source` is the rest of a query with one row, after FROM."""
    panel = (
        stat.Panel()
        .with_target(Query(f"SELECT {columns(fields)}\nFROM {source}"))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]).fields("/.*/"))  # text too
        .text_mode(kinds.BigValueTextMode.VALUE_AND_NAME)
        .text(common.VizTextDisplayOptions().title_size(14).value_size(28))
        .orientation(kinds.VizOrientation.VERTICAL)
        .wide_layout(False)
        .graph_mode(kinds.BigValueGraphMode.NONE)
        .color_mode(kinds.BigValueColorMode.VALUE)
        .no_value("–")
    )
    return _finished(panel, title, about, fields, width, 4)


def rows(title: str, about: str, fields: Sequence[Field], source: str, *, width: int = 24, height: int = 8) -> Panel:
    """A table. `source` is the rest of its query, after FROM."""
    panel = (
        table.Panel()
        .with_target(Query(f"SELECT {columns(fields)}\nFROM {source}"))
        .cell_options(kinds.TableColorTextCellOptions())
        .min_width(90)
        .no_value("–")
    )
    return _finished(panel, title, about, fields, width, height)


def sentence(title: str, about: str, fields: Sequence[Field], source: str, *, width: int = 24) -> Panel:
    """A table of one row, whose long text is wrapped."""
    wrapped = {"custom.cellOptions": {"type": "auto", "wrapText": True}}
    return rows(title, about, [replace(f, look=wrapped | f.look) for f in fields], source, width=width, height=5)


def trend(title: str, about: str, fields: Sequence[Field], sql: str, *, width: int = 12) -> Panel:
    """The query gives `time` and the fields."""
    panel = (
        timeseries.Panel()
        .with_target(Query(sql, format="time_series"))
        .max_data_points(_MOST_POINTS)
        .legend(_legend())
        .tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI))
        .line_width(1)
    )
    return _finished(panel, title, about, fields, width, 8)


def timeline(title: str, about: str, state: Field, sql: str) -> Panel:
    """The query gives `time`, `metric` and the state, which Grafana turns into a lane for each metric."""
    panel = (
        statetimeline.Panel()
        .with_target(Query(sql, format="time_series"))
        .max_data_points(_MOST_POINTS // 2)
        .merge_values(True)
        .show_value(kinds.VisibilityMode.NEVER)
        .legend(_legend())
        .override_by_field_type("number", state.options)
    )
    return _finished(panel, title, about, [], 24, 8)


@dataclass(frozen=True)
class Layer:
    """One series of an XY chart. No row may be empty: Grafana would draw it at zero."""

    y: Field
    source: str
    notes: Sequence[Field] = ()  # text for the tooltip


def line(tint: str, width: int = 1) -> dict[str, object]:
    return colour(tint) | {"custom.show": "lines", "custom.lineWidth": width}


def dots(tint: str, size: int) -> dict[str, object]:
    return colour(tint) | {"custom.show": "points", "custom.pointSize.fixed": size}


def xy_chart(title: str, about: str, x: Field, y_label: str, layers: Sequence[Layer]) -> Panel:
    """Mapped automatically: manual mapping counts frames, and a query with no rows can shift them."""
    by_name = xychart.MatcherConfig().id("byName").options(x.name)
    panel = (
        xychart.Panel()
        .mapping(SeriesMapping.AUTO)
        .series([xychart.XYSeriesConfig().x(xychart.XychartXYSeriesConfigX().matcher(by_name))])
        .point_size(xychart.XychartFieldConfigPointSize().fixed(5))
        .point_stroke_width(1)
        .axis_label(y_label)
        .legend(_legend())
        .tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.SINGLE))
    )
    for ref_id, layer in zip("ABCDEFGH", layers, strict=False):
        panel.with_target(Query(f"SELECT {columns([x, layer.y, *layer.notes])}\nFROM {layer.source}", ref_id))
    fields = [replace(x, look={"custom.axisLabel": x.name}), *(layer.y for layer in layers)]
    return _finished(panel, title, about, fields, 12, 12)

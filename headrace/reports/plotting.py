"""Layers of numbers to a Vega-Lite chart: one look for the report's SVG and the console's live charts.

Charts are plain dicts. Building them from Altair's objects costs twice as much as drawing them.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from headrace.hydraulics import Array

Chart = dict[str, Any]
Mark = Literal["dots", "line", "dashes", "contour", "band", "span", "spot", "event", "label"]

# Colour is kept for what is abnormal.
INK, GREY, PALE, WASH, ABNORMAL = "#22303c", "#66737f", "#a9b3bc", "#e6eaed", "#c8500a"

_MOST_DOTS, _MOST_VERTICES = 150, 400
_MARKS: dict[Mark, dict[str, Any]] = {
    "dots": {"type": "circle", "size": 16, "opacity": 0.55},
    "line": {"type": "line", "order": False, "strokeWidth": 1.8, "strokeJoin": "round"},
    "dashes": {"type": "line", "order": False, "strokeWidth": 1.4, "strokeDash": [5, 3]},
    "contour": {"type": "line", "order": False, "strokeWidth": 0.9},
    "band": {"type": "area", "opacity": 0.16},
    "span": {"type": "rect", "opacity": 0.6},
    "spot": {"type": "point", "shape": "diamond", "filled": True, "size": 170, "opacity": 1, "stroke": "white"},
    "event": {"type": "rule", "strokeWidth": 1.2, "strokeDash": [2, 2]},
    "label": {"type": "text", "fontSize": 10},
}
_JOINED = ("line", "dashes", "contour", "band")
_SYMBOLS: dict[Mark, str] = {
    "dots": "circle",
    "line": "M-1.4,0H1.4",
    "dashes": "M-1.4,0H-.4M.4,0H1.4",
    "contour": "M-1.4,0H1.4",
    "band": "square",
    "span": "square",
    "spot": "diamond",
    "event": "M0,-1.2V-.3M0,.3V1.2",
}
_TEXT = {"labelFontSize": 11, "labelColor": "#4a5763"}
_CONFIG = {
    "font": "Helvetica, Arial, sans-serif",
    "background": "transparent",
    "view": {"stroke": None},
    "mark": {"aria": False},
    "axis": _TEXT
    | {"titleFontSize": 11, "titleFontWeight": "normal", "titleColor": "#4a5763", "titlePadding": 8, "tickCount": 5}
    | {"gridColor": "#edf0f2", "domainColor": PALE, "tickColor": PALE, "labelSeparation": 12},
}
_LEGEND = _TEXT | {"orient": "bottom", "title": None, "offset": 8, "columnPadding": 30, "labelLimit": 0}


@dataclass(frozen=True)
class Axis:
    title: str
    scale: float = 1.0  # from the layers' numbers to those shown
    include: tuple[float, ...] = ()  # shown values that the axis reaches whatever the data


@dataclass(frozen=True)
class Layer:
    """Layers of one name share the first one's colour and legend entry; those of no name have no entry.

    A band reaches from `y` to `to`, and a span from `x` to `to`. A line breaks where `y` is NaN.
    """

    mark: Mark
    name: str
    colour: str
    x: ArrayLike
    y: ArrayLike | None = None
    to: ArrayLike | None = None
    labels: Sequence[str] = ()


def plot(x: Axis | None, y: Axis, layers: Sequence[Layer], description: str) -> Chart | None:
    """None if there is nothing to draw. With no `x` axis, x is a datetime64 on the plant's wall clock."""
    drawn = [(layer, rows) for layer in layers if (rows := _rows(layer, x, y))]
    if not any(layer.y is not None for layer, _ in drawn):
        return None
    named = {layer.name: layer for layer, _ in reversed(drawn) if layer.name}
    entries = [named[name] for name in dict.fromkeys(layer.name for layer, _ in drawn) if name]
    legend = {
        "symbolType": {"expr": f"{json.dumps([_SYMBOLS[entry.mark] for entry in entries])}[datum.index]"},
        "symbolOpacity": {"expr": f"{[0.3 if entry.mark == 'band' else 1 for entry in entries]}[datum.index]"},
        "symbolStrokeWidth": 1.6,
        "symbolSize": 60,
        "symbolDash": [1, 0],
    }
    palette = {"domain": [entry.name for entry in entries], "range": [entry.colour for entry in entries]}
    x_encoding, y_encoding = _encoding("x", x), _encoding("y", y)

    def drawing(layer: Layer, rows: list[dict[str, Any]]) -> Chart:
        encoding: dict[str, Any] = {"x": x_encoding} | ({} if layer.y is None else {"y": y_encoding})
        if layer.to is not None:
            encoding["x2" if layer.mark == "span" else "y2"] = {"field": "to"}
        if layer.labels:
            encoding["text"] = {"field": "label"}
        by_name = {"field": "name", "type": "nominal", "scale": palette, "legend": legend}
        return {
            "data": {"values": rows},
            "transform": [{"calculate": json.dumps(layer.name), "as": "name"}],
            "mark": _MARKS[layer.mark],
            "encoding": encoding | {"color": by_name if layer.name else {"value": layer.colour}},
        }

    return {
        "$schema": "https://vega.github.io/schema/vega-lite/v6.json",
        "description": description,
        "width": 430,
        "height": 255,
        "padding": {"left": 6, "top": 6, "right": 12, "bottom": 2},
        "autosize": {"type": "fit", "contains": "padding"},
        "config": _CONFIG | {"legend": _LEGEND | {"columns": 2 if len(entries) == 4 else 3}},
        "layer": [drawing(*pair) for pair in drawn],
    }


def widened(chart: Chart) -> Chart:
    """To take the place of two."""
    return chart | {"width": 890, "height": 200, "config": _CONFIG | {"legend": _LEGEND}}


def to_svg(chart: Chart) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(chart, allowed_base_urls=[])


def _encoding(field: str, axis: Axis | None) -> dict[str, Any]:
    if axis is None:
        # Wall-clock times are drawn as UTC, so that the viewer's own zone does not shift them.
        formats = {"year": "%b %Y", "quarter": "%b %Y", "month": "%b %Y", "week": "%-d %b", "date": "%-d %b"}
        formats |= {"hours": "%H:%M", "minutes": "%H:%M"}
        return {
            "field": field,
            "type": "temporal",
            "title": None,
            "scale": {"type": "utc"},
            "axis": {"format": formats},
        }
    scale: dict[str, Any] = {"zero": False, "nice": True}
    if axis.include:
        scale["domain"] = {"unionWith": [min(axis.include), max(axis.include)]}
    return {"field": field, "type": "quantitative", "title": axis.title, "scale": scale}


def _rows(layer: Layer, x: Axis | None, y: Axis) -> list[dict[str, Any]]:
    columns = {"x": _shown(layer.x, x)}
    if layer.y is not None:
        columns["y"] = _shown(layer.y, y)
    if layer.to is not None:
        columns["to"] = _shown(layer.to, x if layer.mark == "span" else y)
    if len({len(column) for column in columns.values()}) > 1:  # an unknown column is empty
        return []
    known = np.isfinite(list(columns.values())).all(axis=0)
    kept = np.flatnonzero(known)
    most = _MOST_DOTS if layer.mark == "dots" else _MOST_VERTICES
    if len(kept) > most:
        kept = kept[np.linspace(0, len(kept) - 1, most).round().astype(int)]
    unknown_before = np.cumsum(~known)
    rows: list[dict[str, Any]] = []
    for previous, row in zip([*kept[:1], *kept], kept, strict=False):
        if layer.mark in _JOINED and unknown_before[row] > unknown_before[previous]:
            rows.append(dict.fromkeys(columns) | {"x": rows[-1]["x"]})
        rows.append({name: float(column[row]) for name, column in columns.items()})
        if layer.labels:
            rows[-1]["label"] = layer.labels[int(row)]
    return rows


def _shown(values: ArrayLike, axis: Axis | None) -> Array:
    if axis is None:
        return np.atleast_1d(np.asarray(values, dtype="datetime64[ms]")).astype(float)
    return np.asarray(np.round(np.atleast_1d(np.asarray(values, dtype=float)) * axis.scale, 5))

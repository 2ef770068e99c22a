"""Where is a hydro unit on its hill chart?"""

from dataclasses import replace

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, colour
from headrace_dashboards.definitions.machine import HOURLY_FLOW, HOURLY_POWER, REFERENCE, Mode, curve
from headrace_dashboards.definitions.panels import Layer, dots, line, xy_chart
from headrace_dashboards.definitions.queries import THIS_ASSET

_GENERATING = Mode(generating=True)
_FLOW = Field("Flow", "flow_m3_s", f.FLOW, hourly_sql=HOURLY_FLOW)
_HEAD = Field("Net head", "head_m", f.METRES, decimals=1)
_SIGMA = Field("Sigma", "sigma", f.NUMBER, decimals=3)
_ZONES = f"ARRAY(SELECT numrange(least_kw::numeric, most_kw::numeric, '()') FROM rough_zones WHERE {THIS_ASSET})"
_ROUGH = Field("In a rough zone", f"electrical_power_kw::numeric <@ ANY({_ZONES})")


def build() -> Dashboard:
    level = Field("Efficiency", "round(100 * efficiency) || ' %'")
    hill_chart = xy_chart(
        "Hill chart",
        "Steady running in the range, on the maker's efficiency contours. Point at a contour for its level.",
        _FLOW,
        _HEAD.name,
        [
            Layer(replace(_HEAD, name="Rough zone", look=dots(f.PALE, 6)), curve("rough_zone")),
            Layer(replace(_HEAD, name="Contours", look=dots(f.GREY, 1)), curve("contour"), [level]),
            *_GENERATING.operating_points(_HEAD, _ROUGH),
        ],
    )
    efficiency = xy_chart(
        "Efficiency against flow",
        "Steady running in the range, at any head, on the maker's curve for the head of the best point.",
        _FLOW,
        "Efficiency",
        [
            Layer(replace(t.EFFICIENCY, name="Curve", look=line(f.GREY)), curve("turbine")),
            *_GENERATING.operating_points(t.EFFICIENCY, _ROUGH),
        ],
    )
    marked = colour(f.WARNING) | f.DOTTED
    short = Field(
        "Margin short",
        "CASE WHEN margin_short THEN sigma END",
        f.NUMBER,
        marked,
        3,
        hourly_sql="CASE WHEN margin_short_h > 0 THEN sigma END",
    )
    panels = [
        hill_chart,
        efficiency,
        _GENERATING.efficiency_trend(),
        _GENERATING.trend(
            "Sigma",
            "Thoma's cavitation number against the critical one. Dots mark where the margin fell short.",
            [_SIGMA, Field("Critical", "sigma_critical", f.NUMBER, REFERENCE, 3), short],
        ),
        _GENERATING.trend(
            "Output",
            "Electrical power. Dots mark running in a rough zone.",
            [
                replace(t.POWER, hourly_sql=HOURLY_POWER),
                Field(_ROUGH.name, f"CASE WHEN {_ROUGH.sql} THEN electrical_power_kw END", f.POWER, marked),
            ],
        ),
        _GENERATING.trend(
            "Flow and head", "While the unit generates.", [_FLOW, replace(_HEAD, look=colour(f.GREY) | f.RIGHT_AXIS)]
        ),
    ]
    return _GENERATING.page(
        "hydro-unit", "Hydro unit", "Where is it on its hill chart?", [_FLOW, _HEAD, _SIGMA], panels
    )

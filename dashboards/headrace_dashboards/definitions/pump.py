"""Where is a pump on its curve?"""

from dataclasses import replace

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, colour
from headrace_dashboards.definitions.machine import HOURLY_FLOW, HOURLY_POWER, REFERENCE, Mode, curve
from headrace_dashboards.definitions.panels import Layer, Panel, line, xy_chart

_PUMPING = Mode(generating=False)
_FLOW = Field("Flow", "3600 * flow_m3_s", f.HOURLY_FLOW, hourly_sql=f"3600 * {HOURLY_FLOW}")
_HEAD = Field("Head", "head_m", f.METRES, decimals=1)
_SPEED = Field("Speed", "speed_rpm", f.SPEED, decimals=0)
_OUTSIDE = Field("Outside the allowable region", "region = 'outside'", hourly_sql="outside_h > run_h / 2")


def _on_curve(y: Field) -> Panel:
    known = f"{y.sql} IS NOT NULL"
    preferred = curve("pump", f"{known} AND region = 'preferred'")
    return xy_chart(
        f"{y.name} against flow",
        "Steady running in the range, brought to rated speed by the affinity laws, on the maker's curve.",
        _FLOW,
        y.name,
        [
            Layer(replace(y, name="Preferred region", look=line(f.PALE, 10)), preferred),
            Layer(replace(y, name="Curve", look=line(f.GREY)), curve("pump", known)),
            *_PUMPING.operating_points(y, _OUTSIDE),
        ],
    )


def build() -> Dashboard:
    available = Field("Available", "npsh_available_m", f.METRES, decimals=1)
    npsh = [
        available,
        Field("Required", "npsh_required_m", f.METRES, REFERENCE, 1),
        Field(
            "Margin short",
            "CASE WHEN margin_short THEN npsh_available_m END",
            f.METRES,
            colour(f.WARNING) | f.DOTTED,
            1,
            hourly_sql="CASE WHEN margin_short_h > 0 THEN npsh_required_m + least_npsh_margin_m END",
        ),
    ]
    beside = colour(f.GREY) | f.RIGHT_AXIS
    best_point = Field("Of best-point flow", "bep_flow_ratio", f.FRACTION, decimals=0)
    panels = [
        _on_curve(_HEAD),
        _on_curve(t.EFFICIENCY),
        _PUMPING.efficiency_trend(),
        _PUMPING.trend("NPSH", "Available against required. Dots mark where the margin fell short.", npsh),
        _PUMPING.trend(
            "Flow",
            "As measured, and as a share of the best point's at the same speed.",
            [_FLOW, replace(best_point, look=beside)],
        ),
        _PUMPING.trend(
            "Head",
            "Against the curve at the same flow and speed.",
            [_HEAD, Field("Expected", "expected_head_m", f.METRES, REFERENCE, 1)],
        ),
        _PUMPING.trend(
            "Power and speed",
            "Electrical power, while the pump runs.",
            [replace(t.POWER, hourly_sql=HOURLY_POWER), replace(_SPEED, look=beside)],
        ),
        _PUMPING.trend(
            "Least NPSH margin",
            "The lowest of available minus required, which a mean would hide.",
            [replace(t.NPSH_MARGIN, sql="npsh_available_m - npsh_required_m", hourly_sql="least_npsh_margin_m")],
            aggregate="min",
        ),
    ]
    now = [_FLOW, _HEAD, t.REGION, t.NPSH_MARGIN]
    return _PUMPING.page("pump", "Pump", "Where is it on its curve?", now, panels)

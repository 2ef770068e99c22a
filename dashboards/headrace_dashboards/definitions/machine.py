"""What the dashboards of a pump and of a hydro unit have in common. A pump-turbine is on both, in one mode each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from grafana_foundation_sdk.models.dashboard import Dashboard

from headrace_dashboards.definitions import fields as f
from headrace_dashboards.definitions import tables as t
from headrace_dashboards.definitions.fields import Field, Look, colour
from headrace_dashboards.definitions.page import one_asset, page
from headrace_dashboards.definitions.panels import Layer, Panel, dots, figures, sentence, trend
from headrace_dashboards.definitions.queries import THIS_ASSET, THIS_STATION, History

_HISTORY = History("asset_samples", "asset_hours", THIS_ASSET)
_MOST_DOTS = 500
# An hour with no trusted steady running has no typical values, but it has its totals.
HOURLY_FLOW = "coalesce(flow_m3_s, greatest(volume_m3, returned_volume_m3) / nullif(3600 * run_h, 0))"
HOURLY_POWER = "coalesce(electrical_power_kw, greatest(energy_kwh, returned_energy_kwh) / nullif(run_h, 0))"
REFERENCE: Look = colour(f.GREY) | f.DASHED


def curve(name: str, condition: str = "true") -> str:
    return f"curve_points WHERE {THIS_ASSET} AND curve = '{name}' AND {condition} ORDER BY flow_m3_s"


@dataclass(frozen=True)
class Mode:
    generating: bool

    @property
    def _in_mode(self) -> str:
        return "generating" if self.generating else "NOT generating"

    def trend(self, title: str, about: str, fields: Sequence[Field], aggregate: str = "avg") -> Panel:
        """The fields are plain expressions, which count only while the machine runs in this mode."""
        summed = [
            replace(
                one,
                sql=f"{aggregate}({one.sql}) FILTER (WHERE {self._in_mode} AND state IN ('steady', 'transient'))",
                hourly_sql=f"{aggregate}({one.hourly_sql or one.sql}) FILTER (WHERE {self._in_mode} AND run_h > 0)",
            )
            for one in fields
        ]
        return trend(title, about, summed, _HISTORY.over_time(summed))

    def efficiency_trend(self) -> Panel:
        fields = [
            t.EFFICIENCY,
            replace(t.EXPECTED, look=REFERENCE),
            Field("Overall", "overall_efficiency", f.FRACTION, colour(f.PALE), 1),
        ]
        about = "The machine's own, against its curve at the same duty. Overall is between wire and water."
        return self.trend("Efficiency", about, fields)

    def operating_points(self, y: Field, abnormal: Field) -> list[Layer]:
        """Real points, since a mean of two duties lies on no curve. A pump's are brought to its rated speed."""
        to_rated = "1"
        if not self.generating:  # with no rated speed there is no curve either, and they stay as measured
            rated_rpm = f"(SELECT rated_speed_rpm FROM assets WHERE {THIS_ASSET})"
            to_rated = f"CASE WHEN {rated_rpm} IS NULL THEN 1 ELSE {rated_rpm} / nullif(speed_rpm, 0) END"
        fields = [
            Field("flow_m3_s", f"flow_m3_s * {to_rated}"),
            Field("head_m", f"head_m * ({to_rated}) ^ 2"),
            Field("efficiency", "efficiency"),
            Field("steady", "state = 'steady'", hourly_sql="true"),
            replace(abnormal, name="abnormal"),
        ]
        points = f"""({_HISTORY.select(fields, f"AND {self._in_mode}", "time")}
) AS points WHERE steady AND flow_m3_s + {y.sql} IS NOT NULL"""
        # By hash: a fair sample that stays the same from one refresh to the next.
        some = f"ORDER BY hashfloat8(date_part('epoch', time)) LIMIT {_MOST_DOTS}"
        return [
            Layer(replace(y, name="Measured", look=dots(f.GREY, 4)), f"{points} AND abnormal IS NOT TRUE {some}"),
            Layer(replace(y, name=abnormal.name, look=dots(f.WARNING, 4)), f"{points} AND abnormal {some}"),
            Layer(replace(y, name="Latest", look=dots(f.INK, 14)), f"{points} ORDER BY time DESC LIMIT 1"),
        ]

    def page(self, name: str, title: str, about: str, now: Sequence[Field], panels: Sequence[Panel]) -> Dashboard:
        present = figures(
            "Now",
            "The latest figures, whatever the range. They are empty once they are old.",
            [t.STATE, *now, t.POWER, t.EFFICIENCY, t.EXPECTED, t.MARGIN, t.READ_AGO],
            f"{t.STATUS} WHERE {THIS_ASSET}",
        )
        flags = sentence(
            "Missing or assumed",
            "The flags on the latest figures. They say why a panel is empty.",
            [Field("Flags", "flags")],
            f"asset_status WHERE {THIS_ASSET}",
        )
        whose = f"({THIS_ASSET} OR asset IS NULL AND {THIS_STATION})"
        return page(
            name,
            title,
            about,
            variables=one_asset("generates" if self.generating else "pumps"),
            panels=[present, *panels, t.open_alerts(whose), flags],
            since="now-6h",
            refresh="10s",
            annotate=whose,
            console_path="/assets/${asset:percentencode}",
        )

"""A column of a query together with its look, so that a panel's options cannot name one that is not there."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from grafana_foundation_sdk.models import dashboard as model

Look = dict[str, object]  # a field's options, by Grafana's ids

# Colour is kept for what is abnormal.
INK, GREY, PALE = "text", "#8e8e8e", "#8e8e8e55"
WARNING, CRITICAL = "orange", "red"

# Grafana's units. Without TEXT it would show the name "007" as 7.
TEXT, TIME, AGE, COUNT, MONEY, NUMBER = "string", "dateTimeAsIso", "s", "short", "locale", "none"
FRACTION, POWER, ENERGY, SPEED = "percentunit", "kwatt", "kwatth", "rotrpm"
METRES, HOURS, YEARS, POINTS = "suffix:m", "suffix:h", "suffix:years", "suffix:points"
FLOW, HOURLY_FLOW, VOLUME, SPECIFIC_ENERGY = "suffix:m³/s", "suffix:m³/h", "suffix:m³", "suffix:kWh/m³"

HIDDEN: Look = {"custom.hidden": True}
PROSE: Look = {"custom.minWidth": 380, "custom.inspect": True}
DASHED: Look = {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}
DOTTED: Look = {"custom.drawStyle": "points", "custom.showPoints": "always", "custom.pointSize": 4}
BARS: Look = {"custom.drawStyle": "bars", "custom.fillOpacity": 60, "custom.barAlignment": 1}
RIGHT_AXIS: Look = {"custom.axisPlacement": "right"}


@dataclass(frozen=True)
class Field:
    name: str
    sql: str
    unit: str = TEXT
    look: Look = field(default_factory=dict)
    decimals: int | None = None
    hourly_sql: str | None = None  # where the rollups need another expression

    @property
    def options(self) -> list[model.DynamicConfigValue]:
        decimals: Look = {} if self.decimals is None else {"decimals": self.decimals}
        options: Look = {"unit": self.unit, **decimals, **self.look}
        return [model.DynamicConfigValue(key, value) for key, value in options.items()]


def money(name: str, sql: str, look: Look | None = None) -> Field:
    """A unit cannot hold a variable, so the currency goes into the name."""
    return Field(name, f"round({sql})", MONEY, {"displayName": f"{name}, ${{currency}}"} | (look or {}))


def columns(fields: Sequence[Field], *, hourly: bool = False) -> str:
    return ",\n  ".join(f'{(hourly and one.hourly_sql) or one.sql} AS "{one.name}"' for one in fields)


def colour(name: str) -> Look:
    return {"color": model.FieldColor(model.FieldColorModeId.FIXED, name)}


def _bands(lowest: str, limit: float, highest: str) -> Look:
    steps = [model.Threshold(None, lowest), model.Threshold(limit, highest)]
    return {
        "thresholds": model.ThresholdsConfig(model.ThresholdsMode.ABSOLUTE, steps),
        "color": model.FieldColor(model.FieldColorModeId.THRESHOLDS),
    }


def abnormal_from(limit: float, severity: str = WARNING) -> Look:
    return _bands(INK, limit, severity)


def words(*shown: tuple[str, str, str]) -> Look:
    """Each is a value, the text for it, and its colour."""
    results = {
        value: model.ValueMappingResult(text, tint, index=place) for place, (value, text, tint) in enumerate(shown)
    }
    return {"mappings": [model.ValueMap(results)]}


def abnormal_words(*values: str, severity: str = WARNING) -> Look:
    return words(*((value, value, severity) for value in values))


def links(*targets: tuple[str, str]) -> Look:
    """Each is a title and an address. Those that leave Grafana open a new tab."""
    return {"links": [{"title": title, "url": url, "targetBlank": not url.startswith("/")} for title, url in targets]}


def cell(name: str) -> str:
    """In a link: the row's value in another column."""
    return f"${{__data.fields.{name}:percentencode}}"

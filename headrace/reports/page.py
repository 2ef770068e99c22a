"""The maintenance report as one HTML file that needs nothing else."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache

import jinja2

from headrace.aging.days import LEAST_DAYS
from headrace.alerts.health import TARGET_PER_HOUR
from headrace.alerts.timing import Alert
from headrace.plant.alert_settings import SEVERITIES
from headrace.readings.series import US_PER_S, to_datetime, to_us
from headrace.reports import actions, caveats, display, figures, wording
from headrace.reports.display import Units, display_for
from headrace.reports.maintenance import YEAR, Report, total

# A chart takes about 0.1 s to draw, so a large fleet has them only for those that matter most.
_CHARTED_MACHINES, _CHARTED_STATIONS = 24, 8


@dataclass(frozen=True)
class AlertGroup:
    """The alerts of one rule."""

    count: int
    stood_h: float
    severity: str  # the worst
    last: Alert
    last_day: date


def render_page(report: Report, units: Units) -> bytes:
    gains = actions.gains(report)
    displays = {one.station.name: display_for(units, one.station.assets.values()) for one in report.stations}
    ran = [machine for machine in report.machines if machine.ran]
    at_stake = dict.fromkeys(action.about for action in gains)
    stations = sorted(report.stations, key=lambda one: one not in at_stake)
    drawn: dict[object, list[figures.Figure]] = {
        **{m: figures.of_machine(m, report, displays[m.asset.station]) for m in ran[:_CHARTED_MACHINES]},
        **{s: figures.of_station(s, report, displays[s.station.name]) for s in stations[:_CHARTED_STATIONS]},
    }
    anchors = {part: f"part-{number}" for number, part in enumerate([*report.stations, *report.machines])}
    return (
        _environment()
        .get_template("report.html")
        .render(
            report=report,
            currency=report.plant.entry.currency,
            units=units,
            displays=displays,
            gains=gains,
            concerns=actions.concerns(report, units),
            ran=ran,
            drawn=drawn,
            anchors=anchors,
            assumptions=caveats.assumptions(report),
            wanted_inputs=caveats.wanted_inputs(report),
            alert_groups=lambda alerts: _alert_groups(alerts, report),
        )
        .encode()
    )


def _alert_groups(alerts: Iterable[Alert], report: Report) -> list[AlertGroup]:
    by_rule = defaultdict(list)
    for alert in alerts:
        by_rule[alert.rule].append(alert)
    start_us, end_us = to_us(report.start), to_us(report.end)
    groups = []
    for alike in by_rule.values():
        stood_us = sum(max(min(a.cleared_us or end_us, end_us) - max(a.raised_us, start_us), 0) for a in alike)
        last = max(alike, key=lambda alert: (alert.cleared_us is None, alert.raised_us))
        severity = max((alert.severity for alert in alike), key=list[str](SEVERITIES).index)
        last_day = to_datetime(last.raised_us).astimezone(report.plant.timezone).date()
        groups.append(AlertGroup(len(alike), stood_us / US_PER_S / 3600, severity, last, last_day))
    return sorted(groups, key=lambda group: -group.count)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("headrace.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["known"] = lambda value: value is not None and math.isfinite(value)
    environment.globals |= {
        name: getattr(display, name) for name in ("day", "energy", "figure", "fixed", "money", "percent")
    }
    environment.globals |= {"say": wording, "actions": actions, "total": total, "YEAR": YEAR}
    environment.globals |= {"TARGET_PER_HOUR": TARGET_PER_HOUR, "LEAST_DAYS": LEAST_DAYS}
    return environment

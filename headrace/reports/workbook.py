"""The maintenance report as a workbook: every figure, unrounded, for a planner's own sums."""

from collections.abc import Callable, Iterator
from datetime import datetime
from operator import attrgetter
from typing import Any

from headrace.aging.results import TrendPoint
from headrace.readings.series import to_datetime
from headrace.reports import actions, caveats, wording
from headrace.reports.display import Display, Unit, Units, display_for
from headrace.reports.maintenance import Report
from headrace.reports.sheets import (
    DAY,
    HUNDREDTHS,
    MINUTE,
    MONTH,
    PERCENT,
    TENTHS,
    THOUSANDTHS,
    WHOLE,
    Cell,
    Column,
    Workbook,
)

_LATEST_ALERTS = 10_000
_NAME, _SENTENCE = 18, 70  # widths
Columns = list[Column[Any]]


def render_workbook(report: Report, units: Units) -> bytes:
    display = display_for(units, (machine.asset for machine in report.machines))
    money = report.plant.entry.currency or "money"
    book = Workbook(f"Maintenance report: {report.plant.name}")
    book.add("What to do", _action_columns(money), [*actions.gains(report), *actions.concerns(report, units)])
    book.add("Machines", _machine_columns(display, money), report.machines)
    book.add("Stations", _station_columns(display, money), report.stations)
    book.add("Trend", _trend_columns(), _month_ends(report))
    book.add("Steps and overhauls", _event_columns(), _events(report))
    book.add(
        "Months", _month_columns(display, money), (row for one in report.stations for row in one.months.itertuples())
    )
    book.add("Alerts", _alert_columns(report), report.alerts[-_LATEST_ALERTS:], frozen=2)
    notes: Columns = [_at("Note", "0", width=110), _at("Holds for", "1", width=40)]
    book.add("Assumptions", notes, _notes(report), frozen=0)
    return book.close()


def _getter(path: str) -> Callable[[Any], Any]:
    """Follows attributes and places, such as `band.0.cost`, and gives None where the way ends early."""
    steps = [(lambda pair, at=int(step): pair[at]) if step.isdigit() else attrgetter(step) for step in path.split(".")]

    def follow(value: Any) -> Any:
        for step in steps:
            value = None if value is None else step(value)
        return value

    return follow


def _at(title: str, path: str, number_format: str = "@", width: int = 13) -> Column[Any]:
    return Column(title, _getter(path), number_format, width)


def _in(unit: Unit, title: str, path: str, number_format: str = HUNDREDTHS) -> Column[Any]:
    get = _getter(path)
    return Column(f"{title} [{unit.label}]", lambda row: (value := get(row)) and value * unit.scale, number_format, 17)


def _estimate(title: str, path: str, number_format: str = HUNDREDTHS) -> Columns:
    titles = {"value": title, "low": f"{title}, 90% low", "high": f"{title}, 90% high"}
    return [_at(name, f"{path}.{part}", number_format) for part, name in titles.items()]


def _energy(title: str, path: str, money: str) -> Columns:
    return [_at(f"{title} [{money}]", f"{path}.cost", WHOLE), _at(f"{title} [kWh]", f"{path}.kwh", WHOLE)]


def _plan(path: str, money: str) -> Columns:
    return [
        _at(f"Overhaul cost [{money}]", f"{path}.cost", WHOLE),
        _at("Payback if done now [years]", f"{path}.payback_years", TENTHS),
        _at("Cheapest date", f"{path}.due", DAY),
        _at("Cheapest date, earliest", f"{path}.earliest", DAY),
        _at("Cheapest date, latest", f"{path}.latest", DAY),
    ]


def _totals(path: str, display: Display, money: str) -> Columns:
    return [
        _at("Energy [kWh]", f"{path}energy_kwh", WHOLE, 15),
        _at(f"Energy [{money}]", f"{path}cost", WHOLE),
        _in(display.volume, "Water", f"{path}volume_m3", TENTHS),
        _at("Readings cover [h]", f"{path}covered_h", TENTHS),
    ]


def _verdict(title: str) -> Column[Any]:
    return Column(title, lambda part: wording.STATUSES[part.aging.status], width=_NAME)


def _sentences() -> Columns:
    return [_at("Evidence", "aging.evidence", width=_SENTENCE), _at("What to do", "aging.action", width=_SENTENCE)]


def _action_columns(money: str) -> Columns:
    return [
        _at("Machine or station", "name", width=_NAME),
        _at("Finding", "finding", width=45),
        _at("What to do", "advice", width=55),
        *_energy("To win a year", "per_year", money),
        _at(f"To win a year [{money}], 90% low", "band.0.cost", WHOLE),
        _at(f"To win a year [{money}], 90% high", "band.1.cost", WHOLE),
        *_plan("plan", money),
    ]


def _machine_columns(display: Display, money: str) -> Columns:
    return [
        _at("Machine", "asset.name", width=_NAME),
        _at("Station", "asset.station", width=_NAME),
        _verdict("Verdict"),
        Column("Cause", lambda machine: wording.cause(machine.aging) or None, width=20),
        *_energy("Wear a year", "aging.losses_per_year.wear", money),
        *_energy("Off best point a year", "aging.losses_per_year.off_best_point", money),
        *_energy("Pipe friction a year", "aging.losses_per_year.pipes", money),
        *_energy("Lost to wear so far", "aging.lost_to_date", money),
        *_plan("aging.overhaul", money),
        *_estimate("Efficiency lost [points]", "aging.efficiency_loss_points"),
        *_estimate("Rate of loss [points a year]", "aging.loss_rate_points_per_year"),
        *_estimate("Head lost [%]", "aging.head_loss_percent"),
        *_estimate("Output lost [%]", "aging.output_loss_percent"),
        *_estimate("Efficiency below curve [points]", "aging.efficiency_gap_points"),
        *_estimate("Head below curve [%]", "aging.head_gap_percent"),
        *_estimate("Output below curve [%]", "aging.output_gap_percent"),
        *_estimate("Flow meter drift [%]", "aging.flow_meter_drift_percent"),
        _at("Baseline from", "aging.baseline_start", DAY),
        _at("Baseline to", "aging.baseline_end", DAY),
        _at("As of", "aging.as_of", DAY),
        _at("Run time [h]", "operation.run_h", TENTHS),
        _at("Starts", "operation.starts", WHOLE),
        _at("Preferred region [h]", "operation.preferred_h", TENTHS),
        _at("Allowable region [h]", "operation.allowable_h", TENTHS),
        _at("Outside region [h]", "operation.outside_h", TENTHS),
        _at("Short of NPSH or sigma [h]", "operation.margin_short_h", TENTHS),
        _in(display.head, "Least NPSH margin", "operation.least_npsh_margin_m"),
        *_totals("operation.", display, money),
        _in(display.flow, "Typical flow", "operation.flow_m3_s"),
        _in(display.head, "Typical head", "operation.head_m"),
        _in(display.power, "Typical power", "operation.electrical_power_kw"),
        _at("Typical efficiency", "operation.efficiency", PERCENT),
        _at("Typical overall efficiency", "operation.overall_efficiency", PERCENT),
        Column("Alerts", lambda machine: len(machine.alerts), WHOLE),
        *_sentences(),
    ]


def _station_columns(display: Display, money: str) -> Columns:
    return [
        _at("Station", "station.name", width=_NAME),
        _verdict("Verdict on main or penstock"),
        *_estimate("Resistance over baseline", "aging.resistance_ratio", THOUSANDTHS),
        *_energy("Added resistance a year", "fouling", money),
        _in(display.flow, "Required flow", "aging.shortfall.required_flow_m3_s"),
        _in(display.flow, "Capacity", "aging.shortfall.capacity_m3_s"),
        _at("Falls short", "aging.shortfall.date", DAY),
        _at("Falls short, earliest", "aging.shortfall.earliest", DAY),
        _at("Falls short, latest", "aging.shortfall.latest", DAY),
        *_totals("operation.", display, money),
        _in(display.specific_energy, "Specific energy", "operation.specific_energy_kwh_m3", THOUSANDTHS),
        _at("Energy returned [kWh]", "operation.returned_energy_kwh", WHOLE, 15),
        _at("Hindsight: running [h]", "hindsight.running_h", WHOLE),
        _at("Hindsight: judged [h]", "hindsight.judged_h", WHOLE),
        _at("Hindsight: as run [kWh]", "hindsight.actual_kwh", WHOLE, 15),
        _at("Hindsight: best [kWh]", "hindsight.best_kwh", WHOLE, 15),
        _at("Hindsight: saving [kWh]", "hindsight.saving_kwh", WHOLE),
        _at(f"Hindsight: saving [{money}]", "hindsight.saving_money", WHOLE),
        _at("Hindsight", "hindsight.summary", width=_SENTENCE),
        *_sentences(),
    ]


def _trend_columns() -> Columns:
    return [
        _at("Machine", "0", width=_NAME),
        _at("Date", "2.date", DAY),
        _at("Kind", "1"),
        *_estimate("Efficiency lost [points]", "2"),
    ]


def _month_ends(report: Report) -> Iterator[tuple[str, str, TrendPoint]]:
    for machine in report.machines:
        for kind, points in (("measured", machine.aging.trend), ("forecast", machine.aging.forecast)):
            last_of_month = {point.date.replace(day=1): point for point in points}
            yield from ((machine.asset.name, kind, point) for point in last_of_month.values())


def _event_columns() -> Columns:
    return [
        _at("Machine", "0", width=_NAME),
        _at("Date", "2.date", DAY),
        _at("Event", "1", width=28),
        *_estimate("Efficiency lost [points]", "3"),
        *_estimate("Head lost [%]", "4"),
        *_estimate("Won back [points]", "5"),
    ]


def _events(report: Report) -> Iterator[tuple[object, ...]]:
    for machine in report.machines:
        for step in machine.aging.steps:
            event = "sudden step, in all units" if step.shared else "sudden step"
            yield machine.asset.name, event, step, step.loss_points, step.head_loss_percent, None
        for overhaul in machine.aging.overhauls:
            yield machine.asset.name, "overhaul", overhaul, None, None, overhaul.won_back_points


def _month_columns(display: Display, money: str) -> Columns:
    return [
        _at("Machine", "asset", width=_NAME),
        _at("Month", "month", MONTH),
        _at("Run time [h]", "run_h", TENTHS),
        _at("Starts", "starts", WHOLE),
        *_totals("", display, money),
    ]


def _alert_columns(report: Report) -> Columns:
    def local(time_us: int | None) -> datetime | None:
        return None if time_us is None else to_datetime(time_us).astimezone(report.plant.timezone)

    return [
        _at("Station", "station", width=_NAME),
        _at("Machine", "asset", width=_NAME),
        _at("Rule", "rule", width=_NAME),
        _at("Severity", "severity"),
        Column("Raised", lambda alert: local(alert.raised_us), MINUTE, 17),
        Column("Cleared", lambda alert: local(alert.cleared_us), MINUTE, 17),
        _at("Message", "message", width=_SENTENCE),
        _at("What to check", "action", width=_SENTENCE),
    ]


def _notes(report: Report) -> Iterator[tuple[str, Cell]]:
    period = wording.days_between(report.start.date(), report.last_day)
    yield f"The report of {report.plant.name} covers {period}. Times are those of {report.plant.timezone.key}.", None
    yield "An empty cell means unknown. Points are percentage points of efficiency; a negative loss is a gain.", None
    yield "Machines are in the order of what their wear costs. Hindsight covers the last 12 months at most.", None
    if len(report.alerts) > _LATEST_ALERTS:
        yield f"The last {_LATEST_ALERTS:,} of {len(report.alerts):,} alerts are listed.", None
    for sentence, names in (caveats.assumptions(report) | caveats.wanted_inputs(report)).items():
        yield sentence, ", ".join(names) or None

"""A station: what runs, what should, and what should have."""

from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Annotated, Literal

from fastapi import Depends, Query, Response

from headrace.advice.demand import parse_demand
from headrace.advice.results import Mode
from headrace.errors import InputError
from headrace.plant.units import split_quantity
from headrace.reports import charts
from headrace.reports.display import Unit
from headrace.store.aging import load_aging
from headrace.store.overview import last_day_loads, latest_station_metrics
from headrace_services.api.dependencies import NamedStation
from headrace_services.console import plots
from headrace_services.console.pages import page_router, render
from headrace_services.console.status import statuses
from headrace_services.console.visit import Viewing
from headrace_workers.advising import advise_now, hindsight_between

router = page_router()

Typed = Annotated[str, Query(max_length=100)]
Period = Literal["week", "month", "quarter"]
_PERIOD_DAYS: dict[Period, int] = {"week": 7, "month": 30, "quarter": 90}


@dataclass
class _Question:
    flow: Typed = ""
    power: Typed = ""
    head: Typed = ""
    mode: Mode | None = None


Question = Annotated[_Question, Depends()]


@router.get("/stations/{station:path}")
def station_page(visit: Viewing, station: NamedStation, asked: Question, period: Period = "month") -> Response:
    (status,) = statuses(visit, [station])
    last_day = last_day_loads(visit.connection, list(station.assets))
    return render("station.html", visit, one=status, last_day=last_day, asked=asdict(asked), period=period)


@router.get("/parts/advice/{station:path}")
def advice_part(visit: Viewing, station: NamedStation, asked: Question) -> Response:
    shown = visit.display(station)
    try:
        flow, power = _with_unit(asked.flow, shown.flow), _with_unit(asked.power, shown.power)
        demand = parse_demand(flow, power, _with_unit(asked.head, shown.head), asked.mode)
        advice = advise_now(visit.connection, visit.plant, station, demand)
    except InputError as error:
        return render("parts/advice.html", visit, advice=None, reason=str(error))
    return render("parts/advice.html", visit, advice=advice, shown=shown)


def _with_unit(typed: str, unit: Unit) -> str | None:
    """A bare number is in the unit that the page shows."""
    if not typed.strip():
        return None
    return typed if split_quantity(typed)[1] else f"{typed} {unit.label}"


@router.get("/parts/hindsight/{station:path}")
def hindsight_part(visit: Viewing, station: NamedStation, period: Period = "month") -> Response:
    """The period ends with the last reading, so that imported history has one too."""
    latest = latest_station_metrics(visit.connection, [station.name]).get(station.name)
    end = (latest["time"] if latest else visit.now).astimezone(visit.plant.timezone)
    start = end.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=_PERIOD_DAYS[period])
    past = hindsight_between(visit.connection, visit.plant, station, start, end)
    return render("parts/hindsight.html", visit, past=past, start=start, end=end)


@router.get("/parts/history/{station:path}")
def history_part(visit: Viewing, station: NamedStation) -> Response:
    aging = load_aging(visit.connection, station.name)
    return render(
        "parts/history.html",
        visit,
        aging=aging,
        resistance=aging and charts.resistance_chart(aging),
        specific_energy=plots.specific_energy(visit, station),
    )

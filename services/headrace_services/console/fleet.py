"""The fleet at a glance."""

from collections.abc import Iterable

from fastapi import Response

from headrace.aging.results import Energy
from headrace.store.overview import last_day_loads, stored_advice
from headrace_services.console.pages import page_router, render
from headrace_services.console.status import StationStatus, statuses, worst
from headrace_services.console.visit import Viewing

router = page_router()

_MOST_IN_TABLES = 24  # a larger fleet shows each machine as a small tile


@router.get("")
@router.get("/")
def fleet_page(visit: Viewing) -> Response:
    stations = statuses(visit, list(visit.plant.stations.values()))
    compact = len(visit.plant.assets) > _MOST_IN_TABLES and len(stations) > 1
    if compact:
        stations.sort(key=lambda one: (one.severity != "critical", one.severity != "warning", not one.old))
    live = [one for one in stations if one.row["time"] and not one.old]
    return render(
        "fleet.html",
        visit,
        stations=stations,
        live=live,
        worst=worst,
        compact=compact,
        last_day={} if compact else last_day_loads(visit.connection, list(visit.plant.assets)),
        advice=stored_advice(visit.connection),
        drawn_kw=_power_kw(one for one in live if not one.generating),
        generated_kw=_power_kw(one for one in live if one.generating),
        wear=_wear_per_year(stations),
    )


def _power_kw(stations: Iterable[StationStatus]) -> float | None:
    """Of those that know theirs."""
    known_kw = [abs(kw) for one in stations if (kw := one.row["electrical_power_kw"]) is not None]
    return sum(known_kw) if known_kw else None


def _wear_per_year(stations: Iterable[StationStatus]) -> Energy | None:
    verdicts = (machine.verdict for one in stations for machine in one.machines)
    known = [verdict for verdict in verdicts if verdict and verdict["wear_kwh_per_year"] is not None]
    if not known:
        return None
    costs = [verdict["wear_cost_per_year"] for verdict in known]
    return Energy(sum(verdict["wear_kwh_per_year"] for verdict in known), None if None in costs else sum(costs))

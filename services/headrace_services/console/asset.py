"""A machine: where it runs, how it ages, and the record of its upkeep."""

import datetime
from typing import Annotated

from fastapi import Form, HTTPException, Response

from headrace.performance.capabilities import of_asset
from headrace.plant.model import Asset
from headrace.reports import charts
from headrace.store import aging, alert_handling
from headrace_services.api.dependencies import NamedAsset
from headrace_services.console import plots
from headrace_services.console.pages import address, go_to, page_router, render
from headrace_services.console.status import MachineStatus, StationStatus, statuses
from headrace_services.console.visit import Acting, Text, Viewing, Visit

router = page_router()

Day = Annotated[datetime.date, Form()]


def _status(visit: Visit, asset: Asset) -> tuple[StationStatus, MachineStatus]:
    (status,) = statuses(visit, [visit.plant.stations[asset.station]])
    return status, next(machine for machine in status.machines if machine.asset is asset)


@router.get("/assets/{asset:path}")
def asset_page(visit: Viewing, asset: NamedAsset, span: plots.Span = "day") -> Response:
    status, machine = _status(visit, asset)
    return render(
        "asset.html",
        visit,
        one=status,
        machine=machine,
        span=span,
        overhauls=aging.list_overhauls(visit.connection, asset),
        needs=list(dict.fromkeys(need for found in of_asset(status.station, asset) for need in found.needs)),
    )


@router.get("/parts/duty/{asset:path}")
def duty_part(visit: Viewing, asset: NamedAsset) -> Response:
    return render("parts/figures.html", visit, figures=plots.duty(visit, *_status(visit, asset)), without=plots.NO_DUTY)


@router.get("/parts/trends/{asset:path}")
def trends_part(visit: Viewing, asset: NamedAsset, span: plots.Span = "day") -> Response:
    figures = plots.trends(visit, *_status(visit, asset), span)
    return render("parts/figures.html", visit, figures=figures, without="Nothing was measured in this period.")


@router.get("/parts/aging/{asset:path}")
def aging_part(visit: Viewing, asset: NamedAsset) -> Response:
    of_station = aging.load_aging(visit.connection, asset.station)
    found = of_station.assets.get(asset.name) if of_station else None
    return render("parts/aging.html", visit, aging=found, chart=found and charts.loss_chart(found))


@router.post("/assets/{asset:path}/overhauls")
def log_overhaul(visit: Acting, asset: NamedAsset, date: Day, comment: Text = "") -> Response:
    aging.log_overhaul(visit.connection, visit.plant, asset, date, visit.token.name, comment)
    return _back_to(asset)


@router.post("/assets/{asset:path}/withdraw-overhaul")
def withdraw_overhaul(visit: Acting, asset: NamedAsset, date: Day) -> Response:
    if not aging.withdraw_overhaul(visit.connection, asset, date):
        raise HTTPException(404, f"No overhaul of '{asset.name}' was logged on {date}.")
    return _back_to(asset)


@router.post("/assets/{asset:path}/out-of-service")
def take_out_of_service(visit: Acting, asset: NamedAsset, comment: Text = "") -> Response:
    alert_handling.take_out_of_service(visit.connection, asset, visit.token.name, comment)
    return _back_to(asset)


@router.post("/assets/{asset:path}/in-service")
def return_to_service(visit: Acting, asset: NamedAsset, comment: Text = "") -> Response:
    alert_handling.return_to_service(visit.connection, asset, visit.token.name, comment)
    return _back_to(asset)


def _back_to(asset: Asset) -> Response:
    return go_to(f"{address('assets', asset.name)}#upkeep")

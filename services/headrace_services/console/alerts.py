"""Alerts: those that are open, their history, and what operators do about them."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from fastapi import Form, Query, Response

from headrace.store import alert_handling as handling
from headrace.store.alert_handling import AlertFilter
from headrace_services.api.routes.alerts import NumberedAlert
from headrace_services.console.pages import address, go_to, page_router, render
from headrace_services.console.visit import Acting, Text, Viewing

router = page_router()

_PAGE = 100
_LONGEST_TRAIL = 1000
_SHELF_HOURS = {1: "1 hour", 8: "8 hours", 24: "1 day", 168: "1 week", 720: "30 days"}


@router.get("/alerts")
def alerts_page(
    visit: Viewing,
    show: Literal["open", "quiet", "history"] = "open",
    station: str | None = None,
    asset: str | None = None,
    before: Annotated[int | None, Query(ge=0, le=10**16)] = None,
) -> Response:
    if show == "open":
        alerts = [a for a in visit.open_alerts if station in (None, a["station"]) and asset in (None, a["asset"])]
        older = None
    else:
        wanted = AlertFilter(station, asset, states=("shelved", "out_of_service") if show == "quiet" else ())
        found = handling.list_alerts(visit.connection, wanted, before, _PAGE + 1)
        alerts, older = found[:_PAGE], found[_PAGE - 1]["id"] if len(found) > _PAGE else None
    return render("alerts.html", visit, alerts=alerts, show=show, older=older, of={"station": station, "asset": asset})


@router.get("/alerts/{alert_id}")
def alert_page(visit: Viewing, alert: NumberedAlert) -> Response:
    trail = handling.alert_history(visit.connection, alert_id=alert["id"], limit=_LONGEST_TRAIL)
    return render("alert.html", visit, alert=alert, trail=trail, shelves=_SHELF_HOURS)


@router.post("/alerts/{alert_id}/acknowledge")
def acknowledge(visit: Acting, alert: NumberedAlert, comment: Text = "", back: Text = "") -> Response:
    handling.acknowledge(visit.connection, alert["id"], visit.token.name, comment)
    return go_to(back or address("alerts", alert["id"]))


@router.post("/alerts/{alert_id}/shelve")
def shelve(
    visit: Acting, alert: NumberedAlert, hours: Annotated[int, Form(ge=1, le=10_000)], comment: Text = ""
) -> Response:
    until = datetime.now(UTC) + timedelta(hours=hours)
    handling.shelve(visit.connection, alert["id"], until, visit.token.name, comment)
    return go_to(address("alerts", alert["id"]))


@router.post("/alerts/{alert_id}/unshelve")
def unshelve(visit: Acting, alert: NumberedAlert, comment: Text = "") -> Response:
    handling.unshelve(visit.connection, alert["id"], visit.token.name, comment)
    return go_to(address("alerts", alert["id"]))


@router.post("/alerts/{alert_id}/comment")
def add_comment(visit: Acting, alert: NumberedAlert, comment: Text = "") -> Response:
    handling.add_comment(visit.connection, alert["id"], visit.token.name, comment)
    return go_to(address("alerts", alert["id"]))

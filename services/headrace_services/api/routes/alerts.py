"""Alerts and their life cycle."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Query
from pydantic import BaseModel, ConfigDict

from headrace.alerts.health import alarm_health
from headrace.plant.alert_settings import Severity
from headrace.readings.series import to_us
from headrace.store import alert_handling as handling
from headrace.store.alert_handling import AlertFilter, AlertState, Category, NoSuchAlertError
from headrace.store.alerts import load_alerts
from headrace_services.api.access import Operator, Viewer
from headrace_services.api.dependencies import CurrentPlant, Database, NamedAsset
from headrace_services.api.paging import Page, Paging, Period, Row

router = APIRouter(prefix="/api/v1", tags=["alerts"])

_USUAL_HEALTH_PERIOD = timedelta(days=30)


class Remark(BaseModel):
    model_config = ConfigDict(extra="forbid")

    comment: str = ""


class Shelf(Remark):
    until: datetime


def _alert(alert_id: int, connection: Database) -> Row:
    try:
        return handling.find_alert(connection, alert_id)
    except NoSuchAlertError as error:
        raise HTTPException(404, str(error)) from error


NumberedAlert = Annotated[Row, Depends(_alert)]


@router.get("/alerts")
def list_alerts(
    token: Viewer,
    connection: Database,
    period: Period,
    paging: Paging,
    station: str | None = None,
    asset: str | None = None,
    rule: str | None = None,
    category: Category | None = None,
    severity: Annotated[list[Severity] | None, Query()] = None,
    state: Annotated[list[AlertState] | None, Query()] = None,
) -> Page:
    """Newest first. `start` and `end` select those that stood at some time between them."""
    wanted = AlertFilter(station, asset, rule, category, severity or (), state or (), *period)
    rows = handling.list_alerts(connection, wanted, paging.cursor, paging.limit + 1)
    return paging.page(rows, lambda row: row["id"] + 1)


@router.get("/alerts/health")
def get_alarm_health(
    token: Viewer,
    connection: Database,
    plant: CurrentPlant,
    period: Period,
    start: datetime | None = None,
    station: str | None = None,
) -> dict[str, Any]:
    """Rate, floods, chattering, stale alerts and the worst ten. Without `start`, of 30 days."""
    last = min(period[1], datetime.now(UTC))
    first = min(period[0], last) if start else last - _USUAL_HEALTH_PERIOD
    alerts = load_alerts(connection, first, last, None if station is None else plant.station(station).name)
    return dict(msgspec.to_builtins(alarm_health(alerts, to_us(first), to_us(last))))


@router.get("/alerts/history")
def get_audit_trail(token: Viewer, connection: Database, paging: Paging, asset: str | None = None) -> Page:
    """Every change of every alert, and assets going out of service and back. Oldest first."""
    rows = handling.alert_history(connection, asset=asset, from_id=paging.cursor or 0, limit=paging.limit + 1)
    return paging.page(rows, lambda row: row["id"])


@router.get("/alerts/{alert_id}")
def get_alert(token: Viewer, alert: NumberedAlert) -> Row:
    return alert


@router.get("/alerts/{alert_id}/history")
def get_alert_history(token: Viewer, alert: NumberedAlert, connection: Database, paging: Paging) -> Page:
    """Oldest first."""
    rows = handling.alert_history(connection, alert_id=alert["id"], from_id=paging.cursor or 0, limit=paging.limit + 1)
    return paging.page(rows, lambda row: row["id"])


@router.post("/alerts/{alert_id}/acknowledge")
def acknowledge_alert(token: Operator, alert: NumberedAlert, connection: Database, body: Remark | None = None) -> Row:
    handling.acknowledge(connection, alert["id"], token.name, _comment(body))
    return handling.find_alert(connection, alert["id"])


@router.post("/alerts/{alert_id}/shelve")
def shelve_alert(token: Operator, alert: NumberedAlert, connection: Database, plant: CurrentPlant, body: Shelf) -> Row:
    """An `until` with no offset is in the plant's time zone."""
    until = body.until if body.until.tzinfo else body.until.replace(tzinfo=plant.timezone)
    handling.shelve(connection, alert["id"], until, token.name, body.comment)
    return handling.find_alert(connection, alert["id"])


@router.post("/alerts/{alert_id}/unshelve")
def unshelve_alert(token: Operator, alert: NumberedAlert, connection: Database, body: Remark | None = None) -> Row:
    handling.unshelve(connection, alert["id"], token.name, _comment(body))
    return handling.find_alert(connection, alert["id"])


@router.post("/alerts/{alert_id}/comment")
def comment_on_alert(token: Operator, alert: NumberedAlert, connection: Database, body: Remark) -> Row:
    handling.add_comment(connection, alert["id"], token.name, body.comment)
    return alert


@router.get("/out-of-service")
def list_out_of_service(token: Viewer, connection: Database, paging: Paging) -> Page:
    return paging.page_of_all(handling.list_out_of_service(connection))


@router.post("/assets/{asset:path}/out-of-service", status_code=204)
def take_out_of_service(token: Operator, asset: NamedAsset, connection: Database, body: Remark | None = None) -> None:
    """Its alerts are still recorded, but reach nobody, and advice leaves it out."""
    handling.take_out_of_service(connection, asset, token.name, _comment(body))


@router.post("/assets/{asset:path}/in-service", status_code=204)
def return_to_service(token: Operator, asset: NamedAsset, connection: Database, body: Remark | None = None) -> None:
    handling.return_to_service(connection, asset, token.name, _comment(body))


def _comment(body: Remark | None) -> str:
    return body.comment if body else ""

"""Alerts."""

from fastapi import APIRouter

from headrace.store import alerts
from headrace_services.api.access import Viewer
from headrace_services.api.dependencies import Database
from headrace_services.api.paging import Page, Paging

router = APIRouter(prefix="/api/v1", tags=["alerts"])


@router.get("/alerts")
def list_alerts(token: Viewer, connection: Database, paging: Paging) -> Page:
    """Newest first."""
    return paging.page(alerts.list_alerts(connection, paging.cursor, paging.limit + 1), lambda row: row["id"] + 1)

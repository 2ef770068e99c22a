"""What was sent, and what could not be."""

from fastapi import APIRouter

from headrace.store import deliveries
from headrace_services.api.access import Admin
from headrace_services.api.dependencies import Database
from headrace_services.api.paging import Page, Paging

router = APIRouter(prefix="/api/v1", tags=["notifications"])


@router.get("/notifications")
def list_notifications(
    token: Admin, connection: Database, paging: Paging, state: deliveries.State | None = None
) -> Page:
    """Newest first. For admins, since `error` can name a mail server or a recipient."""
    rows = deliveries.list_notifications(connection, state, paging.cursor, paging.limit + 1)
    return paging.page(rows, lambda row: row["id"])

"""The health of connectors."""

from fastapi import APIRouter

from headrace.store import connectors
from headrace_services.api.access import Viewer
from headrace_services.api.dependencies import CurrentPlant, Database
from headrace_services.api.paging import Page, Paging

router = APIRouter(prefix="/api/v1", tags=["connectors"])


@router.get("/connectors")
def list_connectors(token: Viewer, connection: Database, plant: CurrentPlant, paging: Paging) -> Page:
    """Each is `ok`, `degraded`, `disconnected` or `not_running`, and `detail` says why."""
    return paging.page_of_all(connectors.list_connectors(connection, plant))

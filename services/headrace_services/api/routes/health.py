"""Health checks, which need no token."""

from fastapi import APIRouter, HTTPException

from headrace.store.pipeline import heartbeat_ages_s
from headrace_services.api.dependencies import Database
from headrace_workers import servers

router = APIRouter(tags=["health"])

_MAX_HEARTBEAT_AGE_S = 20


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/readyz")
def readyz(connection: Database) -> dict[str, str]:
    """Ready when the database and Redis answer, and a worker has lately finished a task."""
    servers.redis().ping()
    if heartbeat_ages_s(connection).get("live", float("inf")) > _MAX_HEARTBEAT_AGE_S:
        raise HTTPException(503, "No worker is taking tasks, or the scheduler sends none.", {"Retry-After": "5"})
    return {"status": "ready"}

"""Health checks, which need no token."""

from fastapi import APIRouter, HTTPException

from headrace.store.pipeline import heartbeat_ages_s
from headrace_services.api.dependencies import Database
from headrace_workers import servers

router = APIRouter(tags=["health"])

# One background task, such as the aging of a large station, may take minutes.
_MAX_HEARTBEAT_AGE_S = {"live": 20, "notify": 60, "background": 900}


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/readyz")
def readyz(connection: Database) -> dict[str, str]:
    """Ready when the database and Redis answer, and each queue has lately had a task finished."""
    servers.redis().ping()
    ages_s = heartbeat_ages_s(connection)
    for queue, max_age_s in _MAX_HEARTBEAT_AGE_S.items():
        if ages_s.get(queue, float("inf")) > max_age_s:
            detail = f"No worker is taking {queue} tasks, or the scheduler sends none."
            raise HTTPException(503, detail, {"Retry-After": "5"})
    return {"status": "ready"}

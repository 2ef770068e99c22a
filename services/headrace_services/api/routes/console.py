"""The operator console."""

from fastapi import APIRouter
from fastapi.responses import RedirectResponse

from headrace_services.console import alerts, asset, downloads, fleet, sign_in, station

router = APIRouter(include_in_schema=False)
for module in (alerts, asset, downloads, fleet, sign_in, station):
    router.include_router(module.router)


@router.get("/")
async def home() -> RedirectResponse:
    return RedirectResponse("/console")

"""Aging, and the overhauls that start a new baseline."""

import datetime
from typing import Any

import msgspec
from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict

from headrace.aging.document import aging_document, asset_figures, station_figures
from headrace.store import aging
from headrace_services.api.access import Operator, Viewer
from headrace_services.api.dependencies import CurrentPlant, Database, NamedAsset, NamedStation
from headrace_services.api.paging import Page, Paging

router = APIRouter(prefix="/api/v1", tags=["aging"])


class NewOverhaul(BaseModel):
    model_config = ConfigDict(extra="forbid")

    date: datetime.date
    comment: str = ""


@router.get("/aging")
def get_aging(token: Viewer, connection: Database, plant: CurrentPlant) -> dict[str, Any]:
    """As `aging.json`, of the stations that have been assessed."""
    return aging_document(filter(None, (aging.load_aging(connection, name) for name in plant.stations)))


@router.get("/assets/{asset:path}/aging")
def get_asset_aging(token: Viewer, asset: NamedAsset, connection: Database) -> dict[str, Any]:
    """Its entry in `aging.json`, with the daily `trend` and the `forecast` of its efficiency loss."""
    station = aging.load_aging(connection, asset.station)
    if not station or not (found := station.assets.get(asset.name)):
        raise HTTPException(404, f"Asset '{asset.name}' has not been assessed yet. Try again in a minute.")
    return asset_figures(found) | dict(msgspec.to_builtins({"trend": found.trend, "forecast": found.forecast}))


@router.get("/stations/{station:path}/aging")
def get_station_aging(token: Viewer, station: NamedStation, connection: Database) -> dict[str, Any]:
    """Its entry in `aging.json`, with the daily `trend` of its resistance ratio."""
    if not (found := aging.load_aging(connection, station.name)):
        raise HTTPException(404, f"Station '{station.name}' has not been assessed yet. Try again in a minute.")
    return station_figures(found) | {"trend": msgspec.to_builtins(found.trend)}


@router.get("/assets/{asset:path}/overhauls")
def list_overhauls(token: Viewer, asset: NamedAsset, connection: Database, paging: Paging) -> Page:
    """Oldest first. Those of the plant file have no `logged_by`."""
    return paging.page_of_all(aging.list_overhauls(connection, asset))


@router.post("/assets/{asset:path}/overhauls", status_code=201)
def log_overhaul(
    token: Operator, asset: NamedAsset, overhaul: NewOverhaul, connection: Database, plant: CurrentPlant
) -> dict[str, Any]:
    """Starts a new baseline after that day. Aging is assessed again within a minute."""
    aging.log_overhaul(connection, plant, asset, overhaul.date, token.name, overhaul.comment)
    return next(row for row in aging.list_overhauls(connection, asset) if row["date"] == overhaul.date)


@router.delete("/assets/{asset:path}/overhauls/{date}", status_code=204)
def withdraw_overhaul(token: Operator, asset: NamedAsset, date: datetime.date, connection: Database) -> None:
    """For one that was logged by mistake."""
    if not aging.withdraw_overhaul(connection, asset, date):
        raise HTTPException(404, f"No overhaul of '{asset.name}' was logged on {date}.")

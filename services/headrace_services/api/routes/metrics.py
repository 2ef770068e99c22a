"""Assets and stations, and their metrics."""

from datetime import datetime

from fastapi import APIRouter, HTTPException

from headrace.errors import suggest
from headrace.performance.columns import METRIC_COLUMNS
from headrace.readings.series import to_datetime, to_us
from headrace.store import metrics
from headrace_services.api.access import Viewer
from headrace_services.api.dependencies import CurrentPlant, Database, NamedStation
from headrace_services.api.paging import Page, Paging, Period

router = APIRouter(prefix="/api/v1", tags=["metrics"])


@router.get("/assets")
def list_assets(token: Viewer, connection: Database, plant: CurrentPlant, paging: Paging) -> Page:
    """Each asset with its latest metrics, which are null until it has some."""
    latest = metrics.latest_metrics(connection, list(plant.assets))
    return paging.page_of_all(
        [
            (latest.get(name) or dict.fromkeys(METRIC_COLUMNS))
            | {"asset": name, "station": asset.station, "kind": asset.entry.kind}
            for name, asset in plant.assets.items()
        ]
    )


@router.get("/assets/{asset:path}/metrics")
def get_asset_metrics(
    token: Viewer, asset: str, connection: Database, plant: CurrentPlant, period: Period, paging: Paging
) -> Page:
    """Oldest first. A removed asset keeps its history."""
    if not asset.isprintable() or not metrics.was_ever_an_asset(connection, asset):
        raise HTTPException(404, f"There is no asset '{asset}'. {suggest(asset, plant.assets)}")
    rows = metrics.asset_metrics(connection, asset, _start(period, paging), period[1], paging.limit + 1)
    return paging.page(rows, lambda row: to_us(row["time"]))


@router.get("/stations/{station:path}/metrics")
def get_station_metrics(
    token: Viewer, station: NamedStation, connection: Database, period: Period, paging: Paging
) -> Page:
    """Oldest first."""
    rows = metrics.station_metrics(connection, station.name, _start(period, paging), period[1], paging.limit + 1)
    return paging.page(rows, lambda row: to_us(row["time"]))


def _start(period: Period, paging: Paging) -> datetime:
    return max(period[0], to_datetime(paging.cursor or 0))

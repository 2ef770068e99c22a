"""The maintenance report."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from headrace.reports.display import Units
from headrace_services.api.access import Viewer
from headrace_services.api.dependencies import CurrentPlant, Database
from headrace_services.api.paging import Period
from headrace_workers.reporting import report_files

router = APIRouter(prefix="/api/v1", tags=["report"])

Format = Literal["html", "xlsx"]
_MEDIA_TYPES = {"html": "text/html", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


@router.get("/report", response_class=Response, responses={200: {"content": {t: {} for t in _MEDIA_TYPES.values()}}})
def get_report(
    token: Viewer,
    connection: Database,
    plant: CurrentPlant,
    period: Period,
    file_format: Annotated[Format, Query(alias="format")] = "html",
    units: Units = Units.metric,
    station: str | None = None,
) -> Response:
    """One self-contained page, or a workbook. It is built on request, which takes some seconds."""
    name = f"report.{file_format}"
    files = report_files(connection, plant, units, station=station, start=period[0], end=period[1], names=[name])
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(files[name], media_type=_MEDIA_TYPES[file_format], headers=headers)

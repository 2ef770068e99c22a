"""The report, a machine's metrics as CSV, and the library that draws the charts."""

import gzip
import io
import subprocess
import sys
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Annotated
from urllib.parse import quote

import pyarrow as pa
from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BeforeValidator

from headrace.analysis.csv_files import CsvWriter
from headrace.errors import InputError
from headrace.performance.columns import METRIC_COLUMNS, schema_of
from headrace.store.database import Connection
from headrace.store.metrics import asset_metrics
from headrace_services.api.dependencies import NamedAsset
from headrace_services.api.routes.report import Format, get_report
from headrace_services.console.pages import page_router, render
from headrace_services.console.visit import Viewing

router = page_router()

_ROWS_AT_A_TIME = 10_000
_INSTANT = timedelta(microseconds=1)
_EARLIEST, _LATEST = date(1900, 1, 1), date(2999, 1, 1)

OptionalDay = Annotated[date | None, BeforeValidator(lambda typed: typed or None), Query()]


def _days(visit: Viewing, first: OptionalDay = None, last: OptionalDay = None) -> tuple[datetime, datetime]:
    """From the start of the plant's day `first` to the end of `last`."""
    first, last = (min(max(day, _EARLIEST), _LATEST) for day in (first or _EARLIEST, last or _LATEST))
    if first > last:
        raise InputError("The first day is after the last.")
    zone = visit.plant.timezone
    return datetime.combine(first, time(), zone), datetime.combine(last + timedelta(days=1), time(), zone)


Days = Annotated[tuple[datetime, datetime], Depends(_days)]


@router.get("/report")
def report_page(visit: Viewing) -> Response:
    return render("report.html", visit)


@router.get("/report/file")
def report_file(
    visit: Viewing, days: Days, file_format: Annotated[Format, Query(alias="format")] = "html", station: str = ""
) -> Response:
    return get_report(visit.token, visit.connection, visit.plant, days, file_format, visit.units, station or None)


@router.get("/metrics.csv")
def metrics_file(visit: Viewing, asset: NamedAsset, days: Days) -> Response:
    name = quote(f"{asset.name}-metrics.csv", safe="")
    return StreamingResponse(
        _csv_chunks(visit.connection, asset.name, *days),
        media_type="text/csv",
        headers={"Content-Disposition": f"attachment; filename=\"metrics.csv\"; filename*=UTF-8''{name}"},
    )


def _csv_chunks(connection: Connection, asset: str, start: datetime, end: datetime) -> Iterator[bytes]:
    chunk = io.BytesIO()
    writer = CsvWriter(chunk, METRIC_COLUMNS)
    while rows := asset_metrics(connection, asset, start, end - _INSTANT, _ROWS_AT_A_TIME):
        writer.write(pa.Table.from_pylist(rows, schema_of(*METRIC_COLUMNS)))
        yield chunk.getvalue()
        chunk.seek(0)
        chunk.truncate()
        start = rows[-1]["time"] + _INSTANT
    yield chunk.getvalue()


@router.get("/charts.js")
def chart_library(visit: Viewing) -> Response:
    headers = {"Content-Encoding": "gzip", "Cache-Control": "private, max-age=86400"}
    return Response(_vega(), media_type="text/javascript", headers=headers)


@cache
def _vega() -> bytes:
    """Bundled in a process of its own: here it would hold up all other requests for two seconds."""
    program = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
    return gzip.compress(
        subprocess.run([sys.executable, "-P", "-c", program], stdout=subprocess.PIPE, check=True).stdout
    )

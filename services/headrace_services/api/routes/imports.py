"""Uploading files of history."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from starlette.datastructures import UploadFile
from starlette.types import Message

from headrace.errors import InputError
from headrace.readings.files import ReadOptions, Summary, Upload, read_files
from headrace.readings.files.options import DateOrder
from headrace.readings.tables.numbers import Decimal
from headrace.readings.tables.text import tidy
from headrace_services.api.access import Ingester
from headrace_services.api.dependencies import CurrentPlant, Database
from headrace_workers.history import import_history

router = APIRouter(prefix="/api/v1", tags=["readings"])

MAX_UPLOAD_BYTES = 2**30
MAX_FILES = 1000
_FORM = "multipart/form-data"
_FILES_SCHEMA = {"type": "array", "items": {"type": "string", "format": "binary"}}
_FORM_SCHEMA = {"type": "object", "required": ["file"], "properties": {"file": _FILES_SCHEMA}}


def _options(
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    good_quality: Annotated[list[str] | None, Query()] = None,
) -> ReadOptions:
    return ReadOptions(date_order, decimal, timezone, encoding, sheet, good_quality or ())


async def _uploads(request: Request, token: Ingester) -> AsyncIterator[list[Upload]]:
    """The body goes to temporary files, and only once the token is accepted."""
    too_large = HTTPException(413, f"The upload is over {MAX_UPLOAD_BYTES // 2**20:,} MB. Use `headrace import`.")
    if int(request.headers.get("content-length", 0)) > MAX_UPLOAD_BYTES:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > MAX_UPLOAD_BYTES:
            raise too_large
        return message

    wrong_form = InputError(f"Send only files, as {_FORM}, as in `curl -F file=@export.csv`. Options go in the URL.")
    if not request.headers.get("content-type", "").lower().startswith(_FORM):
        raise wrong_form
    async with Request(request.scope, receive).form(max_files=MAX_FILES, max_fields=10) as form:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if not files or len(files) < len(form.multi_items()):
            raise wrong_form
        yield [Upload(tidy((file.filename or "")[:200]) or "upload", file.file) for file in files]


@router.post(
    "/imports", openapi_extra={"requestBody": {"required": True, "content": {_FORM: {"schema": _FORM_SCHEMA}}}}
)
def post_import(
    token: Ingester,
    options: Annotated[ReadOptions, Depends(_options)],
    files: Annotated[list[Upload], Depends(_uploads)],
    connection: Database,
    plant: CurrentPlant,
) -> Summary:
    """Load history as `headrace import` does. Answers once it is stored. If a file is refused, nothing is."""
    summary = Summary()
    summary.note_expired(import_history(connection, plant, read_files(files, plant, options, summary)))
    return summary

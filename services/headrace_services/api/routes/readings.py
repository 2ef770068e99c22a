"""Taking readings."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import BaseModel

from headrace.errors import InputError
from headrace.plant.model import Plant
from headrace.readings.payloads import Reading, Refusal, parse_readings
from headrace.store.tokens import Token
from headrace_services.api.access import StationIngester
from headrace_services.api.dependencies import CurrentPlant
from headrace_workers.intake import accept, note_refusals

router = APIRouter(prefix="/api/v1", tags=["readings"])

MAX_BODY_BYTES = 16 * 2**20
MAX_READINGS = 100_000
_READING_SCHEMA = {
    "type": "object",
    "required": ["tag", "time", "value"],
    "properties": {
        "tag": {"type": "string"},
        "time": {"type": "string", "format": "date-time"},
        "value": {"type": ["number", "null"]},
        "quality": {"type": ["string", "integer"]},
    },
}
_BODY_SCHEMA = {
    "type": "object",
    "required": ["readings"],
    "properties": {"readings": {"type": "array", "items": _READING_SCHEMA}},
}


class Rejection(BaseModel):
    index: int
    reason: str


class Receipt(BaseModel):
    accepted: int
    rejected: list[Rejection]


async def _body(request: Request, token: StationIngester) -> bytearray:
    body = bytearray()
    async for block in request.stream():
        body += block
        if len(body) > MAX_BODY_BYTES:
            raise HTTPException(413, f"The body is over {MAX_BODY_BYTES // 2**20} MB. Send smaller batches.")
    return body


def _items(body: bytearray) -> list[Any]:
    too_many = HTTPException(413, f"The body has over {MAX_READINGS:,} readings. Send smaller batches.")
    if body.count(b"{") + body.count(b"[") > 4 * MAX_READINGS:  # parsed, millions of empty ones take hundreds of MB
        raise too_many
    # The standard parser, because senders write NaN, and that must refuse one reading and not all.
    try:
        document = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not usable JSON: {error}") from error
    items = document.get("readings") if isinstance(document, dict) else None
    if not isinstance(items, list):
        raise InputError('The body must be {"readings": [{"tag": …, "time": …, "value": …}]}.')
    if len(items) > MAX_READINGS:
        raise too_many
    return items


def _parse(items: list[Any], plant: Plant, token: Token) -> tuple[list[Reading], list[Refusal]]:
    """A reading goes to every station that uses its tag, so a limited token needs all of those."""
    if token.stations is None:
        return parse_readings(items, plant.tags, plant.timezone)
    allowed = set(token.stations)
    tags = {tag for tag, stations in plant.stations_of_tag.items() if allowed.issuperset(stations)}
    readings, refusals = parse_readings(items, tags, plant.timezone)
    foreign = plant.tags - tags
    return readings, [
        refusal._replace(reason=f"tag '{refusal.tag}' belongs to a station that this token may not write to")
        if refusal.tag in foreign
        else refusal
        for refusal in refusals
    ]


@router.post(
    "/readings",
    status_code=202,
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": {"schema": _BODY_SCHEMA}}}},
)
def post_readings(
    request: Request, token: StationIngester, body: Annotated[bytearray, Depends(_body)], plant: CurrentPlant
) -> Receipt:
    """Answers once the readings are durable. A bad reading is refused alone."""
    readings, refusals = _parse(_items(body), plant, token)
    accept(plant, readings, request.app.state.settings.max_backlog)
    note_refusals(f"token {token.name}", refusals)
    rejected = [Rejection(index=refusal.position, reason=refusal.reason) for refusal in refusals]
    return Receipt(accepted=len(readings), rejected=rejected)

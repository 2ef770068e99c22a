"""Operating advice, what-ifs and hindsight."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Query

from headrace.advice.demand import parse_demand
from headrace.advice.prediction import predict
from headrace.advice.results import Mode
from headrace_services.api.access import Viewer
from headrace_services.api.dependencies import CurrentPlant, Database, NamedStation
from headrace_services.api.paging import Period
from headrace_workers.advising import advise_now, hindsight_between, situation_now

router = APIRouter(prefix="/api/v1/stations/{station:path}", tags=["advice"])

Quantity = Annotated[str | None, Query(max_length=100, description="A number with its unit")]


def _as_json(answer: msgspec.Struct) -> dict[str, Any]:
    return dict(msgspec.json.decode(msgspec.json.encode(answer)))  # NaN becomes null


@router.get("/advice")
def get_advice(
    token: Viewer,
    station: NamedStation,
    connection: Database,
    plant: CurrentPlant,
    flow: Quantity = None,
    power: Quantity = None,
    head: Quantity = None,
    mode: Mode | None = None,
) -> dict[str, Any]:
    """The best machines and speeds for a flow, a power, or else the present flow. 422 says why there are none."""
    return _as_json(advise_now(connection, plant, station, parse_demand(flow, power, head, mode)))


@router.get("/prediction")
def get_prediction(
    token: Viewer,
    station: NamedStation,
    connection: Database,
    run: Annotated[list[str], Query(max_length=100, description="A pump at full speed, or such as `p1=1200 rpm`")],
    flow: Quantity = None,
    head: Quantity = None,
    wear: Quantity = None,
) -> dict[str, Any]:
    """Where the chosen pumps would run; with `flow`, throttled to it."""
    demand = parse_demand(flow, None, head, None)
    return _as_json(predict(station, run, wear, demand, situation_now(connection, station)))


@router.get("/hindsight")
def get_hindsight(
    token: Viewer, station: NamedStation, connection: Database, plant: CurrentPlant, period: Period
) -> dict[str, Any]:
    """What was run against the best for the same flow and head."""
    return _as_json(hindsight_between(connection, plant, station, *period))

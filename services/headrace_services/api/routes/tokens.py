"""Access tokens."""

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, ConfigDict

from headrace.errors import InputError
from headrace.store import tokens
from headrace_services.api.access import Admin
from headrace_services.api.dependencies import CurrentPlant, Database
from headrace_services.api.paging import Page, Paging

router = APIRouter(prefix="/api/v1", tags=["tokens"])


class TokenRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a mistyped `stations` must not give a token for all

    name: str
    role: tokens.Role
    stations: list[str] | None = None


class NewToken(TokenRequest):
    token: str


@router.get("/tokens")
def list_tokens(token: Admin, connection: Database, paging: Paging) -> Page:
    """Oldest first, revoked ones included."""
    return paging.page_of_all(tokens.list_tokens(connection))


@router.post("/tokens", status_code=201)
def create_token(
    token: Admin, wanted: TokenRequest, connection: Database, plant: CurrentPlant, response: Response
) -> NewToken:
    """This answer is the only place where the secret ever appears."""
    secret = tokens.create_token(connection, plant, wanted.name, wanted.role, wanted.stations)
    response.headers["Cache-Control"] = "no-store"
    return NewToken(**wanted.model_dump(), token=secret)


@router.delete("/tokens/{name:path}", status_code=204)
def revoke_token(token: Admin, name: str, connection: Database) -> None:
    try:
        tokens.revoke_token(connection, name)
    except InputError as error:
        raise HTTPException(404, str(error)) from error

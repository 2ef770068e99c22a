"""Who may call what."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, HTTPException
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from headrace.store.tokens import Role, Token, find_token
from headrace_services.api.dependencies import Database

_GRANTS: dict[Role, set[Role]] = {
    "ingest": {"ingest"},
    "viewer": {"viewer"},
    "operator": {"viewer", "operator"},
    "admin": {"ingest", "viewer", "operator", "admin"},
}


def may_act_as(token: Token, role: Role) -> bool:
    return role in _GRANTS[token.role]


def _require(role: Role, *, checks_stations: bool = False) -> Callable[..., Token]:
    def check(bearer: Annotated[HTTPAuthorizationCredentials, Depends(HTTPBearer())], connection: Database) -> Token:
        token = find_token(connection, bearer.credentials)
        if token is None:
            raise HTTPException(401, "The token is unknown or revoked.", {"WWW-Authenticate": "Bearer"})
        if not may_act_as(token, role):
            raise HTTPException(403, f"This needs the {role} role, and the token's is {token.role}.")
        if token.stations is not None and not checks_stations:
            raise HTTPException(403, "This needs a token that is not limited to stations.")
        return token

    return check


Ingester = Annotated[Token, Depends(_require("ingest"))]
StationIngester = Annotated[Token, Depends(_require("ingest", checks_stations=True))]  # the route keeps to `stations`
Viewer = Annotated[Token, Depends(_require("viewer"))]
Operator = Annotated[Token, Depends(_require("operator"))]
Admin = Annotated[Token, Depends(_require("admin"))]

"""Signing in and out, and the choice of units."""

from datetime import timedelta
from typing import Annotated

from fastapi import Form, Query, Request, Response

from headrace.reports.display import Units
from headrace.store.database import Connection
from headrace.store.tokens import close_session, find_token, open_session
from headrace_services.api.access import may_act_as
from headrace_services.api.dependencies import Database
from headrace_services.console.pages import SIGN_IN, go_to, page_router, render
from headrace_services.console.visit import HOME, SESSION_COOKIE, UNITS_COOKIE, Posting, Text, local_path, set_cookie

router = page_router()

_YEAR = timedelta(days=365)  # for a viewer, since nobody signs in a screen on the wall
_OPERATORS_SESSION = timedelta(days=30)


@router.get("/sign-in")
def sign_in_page(
    request: Request, connection: Database, token: str = "", back: Annotated[str, Query(alias="next")] = HOME
) -> Response:
    if token:
        return _sign_in(request, connection, token, back)
    return render("sign_in.html", None, back=local_path(back), refusal=None)


@router.post("/sign-in")
def sign_in(request: Request, connection: Database, token: Text = "", back: Text = HOME) -> Response:
    return _sign_in(request, connection, token, back)


def _sign_in(request: Request, connection: Connection, secret: str, back: str) -> Response:
    token = find_token(connection, secret.strip())
    if token is None:
        return render("sign_in.html", None, 401, back=local_path(back), refusal="The token is unknown or revoked.")
    if not may_act_as(token, "viewer"):
        return render("sign_in.html", None, 403, back=local_path(back), refusal="This token may only send readings.")
    close_session(connection, request.cookies.get(SESSION_COOKIE, ""))
    life = _OPERATORS_SESSION if may_act_as(token, "operator") else _YEAR
    response = go_to(back)
    set_cookie(request, response, SESSION_COOKIE, open_session(connection, token, life), life)
    return response


@router.post("/sign-out")
def sign_out(visit: Posting) -> Response:
    close_session(visit.connection, visit.request.cookies[SESSION_COOKIE])
    response = go_to(SIGN_IN)
    set_cookie(visit.request, response, SESSION_COOKIE, "", timedelta())
    return response


@router.post("/units")
def choose_units(visit: Posting, units: Annotated[Units, Form()], back: Text = HOME) -> Response:
    response = go_to(back)
    set_cookie(visit.request, response, UNITS_COOKIE, units, _YEAR)
    return response

"""Every route of the application, whoever adds it, refuses those who lack its role."""

import re
from typing import get_args

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.staticfiles import StaticFiles
from fastapi.testclient import TestClient

from headrace.store.tokens import Role, create_token, revoke_token
from headrace_services.api.access import Viewer
from tests.support.plants import ONE_PUMP, plant_of

SIGN_IN = "/console/sign-in"
OPEN = {"/healthz", "/readyz", "/", SIGN_IN}  # "/" only redirects to the console
FOR_ADMINS = ("/api/v1/tokens", "/api/v1/notifications", "/api/v1/plant")
CHANGE_ONLY_THE_SESSION = {"/console/sign-out", "/console/units"}
PATH_VALUES = {"asset": "p1", "station": "intake"}


def roles_allowed(method, path):
    """The policy, stated apart from the routes: anything new is for viewers to read and operators to change."""
    if path.startswith(FOR_ADMINS):
        return {"admin"}
    if (method, path) == ("POST", "/api/v1/readings"):
        return {"ingest", "limited ingest", "admin"}
    if (method, path) == ("POST", "/api/v1/imports"):
        return {"ingest", "admin"}
    if method in ("GET", "HEAD") or path in CHANGE_ONLY_THE_SESSION:
        return {"viewer", "operator", "admin"}
    return {"operator", "admin"}


def requests_of(app):
    for route in iter_route_contexts(app.routes):
        path = re.sub(r"\{(\w+)[^}]*\}", lambda match: PATH_VALUES.get(match[1], "1"), route.path)
        if path not in OPEN:
            yield from ((method, path) for method in route.methods or ["GET"])  # a mount names no methods


def is_refused(answer):
    if answer.is_redirect:
        return answer.next_request.url.path == SIGN_IN
    return answer.status_code in (401, 403)


def hidden_fields(client, path):
    page = client.get(path, follow_redirects=True).text
    return dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page))


def caller(app, secret):
    """A client that shows the token both ways: as a bearer, and by signing in to the console."""
    client = TestClient(app, follow_redirects=False, raise_server_exceptions=False)
    if secret:
        client.headers["Authorization"] = f"Bearer {secret}"
        client.post(SIGN_IN, data=hidden_fields(client, SIGN_IN) | {"token": secret})
    return client


def served_wrongly(app, role, client):
    # A form's hidden fields go along, so that it is the role that is refused and not a missing CSRF token.
    hidden = hidden_fields(client, "/console/")
    return [
        f"{method} {path}"
        for method, path in requests_of(app)
        if role not in roles_allowed(method, path)
        and not is_refused(client.request(method, path, data=hidden if path.startswith("/console") else None))
    ]


@pytest.fixture
def app(serve):
    return serve(plant_of(ONE_PUMP)).app


@pytest.fixture
def token_for(app, connection):
    return lambda role, name=None: create_token(connection, plant_of(ONE_PUMP), name or f"the {role}", role, None)


def test_no_route_serves_a_request_that_lacks_its_role(app, token_for, connection):
    callers = {role: caller(app, token_for(role)) for role in get_args(Role)}
    callers |= {"nobody": caller(app, None), "stranger": caller(app, "hr_unknown")}
    callers["limited ingest"] = caller(app, create_token(connection, plant_of(ONE_PUMP), "plc", "ingest", ["intake"]))
    callers["revoked"] = caller(app, token_for("admin", "former"))
    revoke_token(connection, "former")
    assert {role: served_wrongly(app, role, client) for role, client in callers.items()} == {r: [] for r in callers}


def test_each_role_gets_past_the_check_on_its_own_routes(app, token_for):
    api = [request for request in requests_of(app) if request[1].startswith("/api/")]
    assert ("POST", "/api/v1/readings") in api
    for role in get_args(Role):
        client = caller(app, token_for(role))
        # A bad parameter where there is one to give, since only the check is of interest and reports take long.
        own = [request for request in api if role in roles_allowed(*request)]
        assert [request for request in own if is_refused(client.request(*request, params={"units": "?"}))] == []


def test_no_form_of_the_console_works_without_its_sessions_csrf_token(app, token_for):
    secret = token_for("admin")
    client, of_another_session = caller(app, secret), hidden_fields(caller(app, secret), "/console")
    posts = [path for method, path in requests_of(app) if method != "GET" and path.startswith("/console")]
    assert {"/console/alerts/1/acknowledge", *CHANGE_ONLY_THE_SESSION} <= set(posts)
    for fields in ({}, of_another_session, {"csrf": "é"}):
        assert [path for path in posts if client.post(path, data=fields).status_code != 403] == []
    own = hidden_fields(client, "/console")
    assert [path for path in posts if path != "/console/sign-out" and is_refused(client.post(path, data=own))] == []


def test_a_session_opens_no_route_of_the_api(app, token_for):
    client = caller(app, token_for("admin"))
    client.headers.pop("Authorization")
    client.headers["Cookie"] = f"headrace_session={client.cookies['headrace_session']}"
    assert client.get("/console").status_code == 200
    assert [
        one for one in requests_of(app) if one[1].startswith("/api/") and not is_refused(client.request(*one))
    ] == []


def test_the_walk_finds_routes_that_are_open_or_ask_too_little(app, token_for, tmp_path):
    def too_lax(token: Viewer): ...

    app.get("/console/forgotten/{name:path}")(lambda name: name)
    app.post("/api/v1/too-lax")(too_lax)
    app.mount("/files", StaticFiles(directory=tmp_path))
    assert served_wrongly(app, "nobody", caller(app, None)) == ["GET /console/forgotten/1", "GET /files"]
    assert served_wrongly(app, "viewer", caller(app, token_for("viewer"))) == ["POST /api/v1/too-lax"]

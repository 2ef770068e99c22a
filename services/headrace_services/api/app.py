"""The web application: its routes, and how errors become answers."""

import asyncio
import logging
from typing import Any

import psycopg
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from redis import RedisError
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from headrace.errors import InputError
from headrace.store.schema import NotReadyError
from headrace_services.api import routes
from headrace_services.api.access import Viewer
from headrace_services.discovery import modules_of
from headrace_workers import servers
from headrace_workers.settings import read_settings
from headrace_workers.stream import BacklogFullError

_RETRY_SOON = {"Retry-After": "5"}
_MAX_BODY_BYTES = 2**20
_STREAMED_PATHS = ("/api/v1/readings", "/api/v1/imports")  # these check the token first, and have limits of their own

logger = logging.getLogger(__name__)


def create_app() -> FastAPI:
    # The built-in documentation pages would load scripts from the internet, and need no token.
    app = FastAPI(title="Headrace", version="1", openapi_url=None)
    app.state.settings = read_settings()
    app.state.connection_turns = asyncio.Semaphore(servers.MAX_CONNECTIONS)
    for module in modules_of(routes):
        app.include_router(module.router)
    app.add_middleware(_limit_bodies)
    _explain_errors(app)

    @app.get("/api/v1/openapi.json", include_in_schema=False)
    def openapi(token: Viewer) -> dict[str, Any]:
        return app.openapi()

    return app


def _limit_bodies(app: ASGIApp) -> ASGIApp:
    """FastAPI reads a declared body before it looks at the token."""
    limited = RequestBodyLimitMiddleware(app, _MAX_BODY_BYTES)

    async def dispatch(scope: Scope, receive: Receive, send: Send) -> None:
        await (app if scope.get("path") in _STREAMED_PATHS else limited)(scope, receive, send)

    return dispatch


def _explain_errors(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    async def bad_input(request: Request, error: InputError) -> JSONResponse:
        return _answer(422, str(error))

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> JSONResponse:
        """Without the input, which may be deeply nested or hold a secret."""
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()[:10])
        return _answer(422, "; ".join(faults))

    @app.exception_handler(psycopg.DataError)
    @app.exception_handler(UnicodeEncodeError)
    async def unstorable(request: Request, error: Exception) -> JSONResponse:
        return _answer(422, "A value is out of range, or text holds a NUL or half of a surrogate pair.")

    @app.exception_handler(ClientDisconnect)
    async def cut_short(request: Request, error: ClientDisconnect) -> JSONResponse:
        return _answer(400, "The body ended early.")

    @app.exception_handler(BacklogFullError)
    async def backlog_full(request: Request, error: BacklogFullError) -> JSONResponse:
        return _answer(429, str(error), _RETRY_SOON)

    @app.exception_handler(NotReadyError)
    async def not_ready(request: Request, error: NotReadyError) -> JSONResponse:
        return _answer(503, str(error), _RETRY_SOON)

    @app.exception_handler(psycopg.OperationalError)
    @app.exception_handler(RedisError)
    async def server_away(request: Request, error: Exception) -> JSONResponse:
        server = "Redis" if isinstance(error, RedisError) else "The database"
        logger.warning("%s is not answering: %s", server, error)
        return _answer(503, f"{server} is not answering. Try again.", _RETRY_SOON)


def _answer(status: int, detail: str, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status, headers)

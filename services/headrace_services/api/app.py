"""The web application: its routes, and how errors become answers."""

import logging

import psycopg
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from redis import RedisError

from headrace.errors import InputError
from headrace_services.api import routes
from headrace_services.discovery import modules_of
from headrace_workers.settings import read_settings
from headrace_workers.stream import BacklogFullError

_RETRY_SOON = {"Retry-After": "5"}

logger = logging.getLogger(__name__)


def create_app() -> FastAPI:
    # The built-in documentation pages would load scripts from the internet, and need no token.
    app = FastAPI(title="Headrace", version="1", openapi_url=None)
    app.state.settings = read_settings()
    for module in modules_of(routes):
        app.include_router(module.router)

    @app.exception_handler(InputError)
    def bad_input(request: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 422)

    @app.exception_handler(BacklogFullError)
    def backlog_full(request: Request, error: BacklogFullError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 429, _RETRY_SOON)

    @app.exception_handler(psycopg.OperationalError)
    @app.exception_handler(RedisError)
    def server_away(request: Request, error: Exception) -> JSONResponse:
        server = "Redis" if isinstance(error, RedisError) else "The database"
        logger.warning("%s is not answering: %s", server, error)
        return JSONResponse({"detail": f"{server} is not answering. Try again."}, 503, _RETRY_SOON)

    return app

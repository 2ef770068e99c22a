"""From templates to answers: one look, one security policy, and errors as pages."""

import base64
import hashlib
import json
from collections.abc import Awaitable, Callable, Coroutine
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from markupsafe import Markup

from headrace.reports import display, wording
from headrace_services.console import words
from headrace_services.console.visit import HOME, SignedOutError, Visit, local_path

SIGN_IN = f"{HOME}/sign-in"
# Both go inside every page, so that the sign-in page needs no other open address.
_STYLE, _SCRIPT = (
    files(__package__).joinpath("static", name).read_text("utf-8") for name in ("console.css", "console.js")
)


def _hash_source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_POLICY = (
    f"default-src 'none'; script-src 'self' {_hash_source(_SCRIPT)}; style-src {_hash_source(_STYLE)}; "
    "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def address(*parts: object, **query: object) -> str:
    """Of a page of the console.

    >>> address("assets", "a/b", span="week", flow=None)
    '/console/assets/a%2Fb?span=week'
    """
    path = "/".join([HOME, *(quote(str(part), safe="") for part in parts)])
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{path}?{given}" if given else path


def address_of(request: Request) -> str:
    query = request.scope["query_string"].decode("latin-1")
    return f"{quote(request.scope['path'])}{'?' if query else ''}{query}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {name: getattr(display, name) for name in ("day", "energy", "fixed", "money", "percent")}
    environment.globals |= {"say": wording, "words": words, "address": address, "address_of": address_of}
    environment.globals |= {"STYLE": Markup(_STYLE), "SCRIPT": Markup(_SCRIPT)}
    return environment


def render(template: str, visit: Visit | None, status: int = 200, **context: object) -> HTMLResponse:
    return HTMLResponse(_environment().get_template(template).render(visit=visit, **context), status)


def go_to(path: str) -> RedirectResponse:
    return RedirectResponse(local_path(path), 303)


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        answer = super().get_route_handler()

        async def answer_as_page(request: Request) -> Response:
            response: Response
            try:
                response = await answer(request)
            except SignedOutError:
                response = go_to(address("sign-in", next=request.method == "GET" and address_of(request)))
            except Exception as error:
                response = await _error_page(request, error)
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return answer_as_page


async def _error_page(request: Request, error: Exception) -> Response:
    """What the API would have answered, as a page."""
    handlers: dict[type, Callable[..., Awaitable[Response]]] = request.app.exception_handlers
    explain = next((handlers[kind] for kind in type(error).__mro__ if kind in handlers), None)
    if explain is None:
        raise error
    answer = await explain(request, error)
    detail = json.loads(bytes(answer.body))["detail"]
    retry = answer.status_code >= 500 and request.method == "GET"
    return render("error.html", None, answer.status_code, detail=detail, retry=retry)


def page_router() -> APIRouter:
    return APIRouter(prefix=HOME, route_class=_PageRoute)

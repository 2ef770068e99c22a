"""Who is at the console, and what every page needs to know."""

import hmac
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Form, HTTPException, Request, Response
from psycopg.rows import DictRow

from headrace.plant.model import Plant, Station
from headrace.reports.display import Display, Units, display_for
from headrace.store.alert_handling import AlertFilter, list_alerts
from headrace.store.alert_trail import rank
from headrace.store.database import Connection
from headrace.store.tokens import Token, find_session
from headrace_services.api.access import may_act_as
from headrace_services.api.dependencies import CurrentPlant, Database

HOME = "/console"
SESSION_COOKIE, UNITS_COOKIE = "headrace_session", "headrace_units"
AWAITING = ("unacknowledged", "returned")  # the states in which an alert waits for somebody
_MOST_OPEN_ALERTS = 5000
_LOCAL_PATH = re.compile(r"/console([/?#][!-~]*)?")


class SignedOutError(Exception):
    pass


@dataclass(frozen=True)
class Visit:
    request: Request
    connection: Connection
    plant: Plant
    token: Token

    @property
    def may_act(self) -> bool:
        return may_act_as(self.token, "operator")

    @property
    def csrf(self) -> str:
        """Only a page served under this sign-in can know it."""
        return hmac.new(self.request.cookies[SESSION_COOKIE].encode(), b"csrf", "sha256").hexdigest()

    @cached_property
    def now(self) -> datetime:
        return datetime.now(UTC).astimezone(self.plant.timezone)

    @cached_property
    def units(self) -> Units:
        """As chosen, or else those of the plant's first flow meter."""
        if (chosen := self.request.cookies.get(UNITS_COOKIE)) in list(Units):
            return Units(str(chosen))
        meter = next((asset for asset in self.plant.assets.values() if "flow" in asset.signals), None)
        is_us = meter and math.isclose(display_for(Units.us, [meter]).flow.scale * meter.signals["flow"].scale, 1)
        return Units.us if is_us else Units.metric

    def display(self, station: Station) -> Display:
        return display_for(self.units, station.assets.values())

    @cached_property
    def open_alerts(self) -> list[DictRow]:
        """Those that stand or await acknowledgement, the most pressing first. Shelved ones are not among them."""
        wanted = AlertFilter(states=("unacknowledged", "returned", "acknowledged"))
        alerts = list_alerts(self.connection, wanted, None, _MOST_OPEN_ALERTS)
        return sorted(alerts, key=lambda a: (a["state"] not in AWAITING, bool(a["cleared_at"]), -rank(a["severity"])))

    @cached_property
    def awaiting(self) -> list[DictRow]:
        return [alert for alert in self.open_alerts if alert["state"] in AWAITING]


def _token(request: Request, connection: Database) -> Token:
    if token := find_session(connection, request.cookies.get(SESSION_COOKIE, "")):
        return token
    raise SignedOutError


def _visit(
    request: Request, token: Annotated[Token, Depends(_token)], connection: Database, plant: CurrentPlant
) -> Visit:
    return Visit(request, connection, plant, token)


Viewing = Annotated[Visit, Depends(_visit)]


def _posting(visit: Viewing, csrf: Annotated[str, Form()] = "") -> Visit:
    if not hmac.compare_digest(csrf.encode(errors="replace"), visit.csrf.encode()):
        raise HTTPException(403, "The form is out of date, or came from another site. Load the page again.")
    return visit


Posting = Annotated[Visit, Depends(_posting)]


def _acting(visit: Posting) -> Visit:
    if not visit.may_act:
        raise HTTPException(403, f"This needs the operator role, and the token's is {visit.token.role}.")
    return visit


Acting = Annotated[Visit, Depends(_acting)]
Text = Annotated[str, Form()]


def local_path(path: str) -> str:
    """Where to send a browser back to: never off the console.

    >>> local_path("/console/alerts/7"), local_path("//example.org/console")
    ('/console/alerts/7', '/console')
    """
    return path if _LOCAL_PATH.fullmatch(path) and not re.search(r"\\|/(\.|%2e){2}([/?#]|$)", path, re.I) else HOME


def set_cookie(request: Request, response: Response, name: str, value: str, life: timedelta) -> None:
    public = urlsplit(request.app.state.settings.public_url)
    schemes = (request.url.scheme, request.headers.get("x-forwarded-proto", ""))
    secure = any(one.startswith("https") for one in schemes) or public[:2] == ("https", request.url.netloc)
    # Lax, since a link in a notification must arrive signed in.
    response.set_cookie(name, value, int(life.total_seconds()), path=HOME, secure=secure, httponly=True, samesite="lax")

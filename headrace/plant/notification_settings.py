"""The `notifications` section."""

import re
from collections.abc import Collection
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from headrace.errors import InputError, suggest
from headrace.plant.alert_settings import SEVERITIES, Severity
from headrace.plant.section import Duration, Name, PlantError, Secret, Section

_REFERENCE = re.compile(r"\$\{\w+\}")
_PASSWORD = re.compile(r"://[^/:?]*:(?!\d+[/?])(.*?)@")  # and not a port, with a mail address further on
_SECRET_PARAMETER = re.compile(r"[?&][^=&?]*(?:pass|token|key|secret|sig|auth)[^=&?]*=([^&]*)", re.IGNORECASE)
_SCHEMES_WITHOUT_TOKEN = ("mailto", "mailtos", "http", "https")  # most of Apprise's others have one in the path
_YEAR_S = 365 * 86400


def _check_address(url: str) -> str:
    if _REFERENCE.fullmatch(url):
        return url
    scheme, separator, _ = url.partition("://")
    if not separator:
        raise InputError("this is not a URL. Write one such as mailtos://…, or ${NAME} and set NAME to it.")
    credentials = _PASSWORD.findall(url) + _SECRET_PARAMETER.findall(url)
    if not all(map(_REFERENCE.search, credentials)) or not (scheme in _SCHEMES_WITHOUT_TOKEN or _REFERENCE.search(url)):
        raise InputError("a secret may not stand in the plant file. Write ${NAME} for it, or for the whole URL.")
    return url


def _parse_time_of_day(given: Any) -> time:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", str(given))):
        raise InputError(f"'{given}' is not a time of day. Write one such as 07:00.")
    return time(int(match[1]), int(match[2]))


Address = Annotated[str, Field(max_length=4000), AfterValidator(_check_address)]
Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]
Wait = Annotated[Duration, Field(le=_YEAR_S)]


class Channel(Section):
    url: Address | None = None  # Apprise's
    webhook: Address | None = None
    secret: Secret | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.url is None) == (self.webhook is None):
            raise PlantError("give either `url` (mail, chat, SMS and the like) or `webhook` (signed JSON).")
        if self.webhook and not self.webhook.startswith(("http://", "https://", "${")):
            raise PlantError("a webhook's address begins with https:// or http://.", "webhook")
        if self.webhook and not self.secret:
            raise PlantError("add `secret: ${NAME}`, the key that signs the webhook.")
        if self.url and self.secret:
            raise PlantError("only a webhook has a `secret`. Put ${NAME} in the `url`.", "secret")
        return self


class Escalation(Section):
    after_s: Wait = Field(alias="after")
    to: Names


class Route(Section):
    to: Names
    stations: Names | None = None  # None for all
    min_severity: Severity = "notice"
    escalate: list[Escalation] = []

    def takes(self, station: str, severity: Severity) -> bool:
        rank = SEVERITIES.index
        return (self.stations is None or station in self.stations) and rank(severity) >= rank(self.min_severity)


class Flood(Section):
    alerts: int = Field(10, ge=1)
    within_s: Wait = Field(600.0, alias="within")
    digest_after_s: Wait = Field(60.0, alias="digest_after")


class ReportSchedule(Section):
    to: Names
    every: Literal["day", "week", "month"]
    at: Annotated[time, BeforeValidator(_parse_time_of_day)] = time(7)
    units: Literal["metric", "us"] = "metric"

    def last_due(self, now: datetime) -> datetime:
        """The latest time up to `now`, in its zone, at which a report fell due. Weeks begin on Monday."""
        day = now.date() - timedelta(days=now.time() < self.at)
        days_into_period = {"day": 0, "week": day.weekday(), "month": day.day - 1}[self.every]
        return datetime.combine(day - timedelta(days=days_into_period), self.at, now.tzinfo)


class NotificationSettings(Section):
    """Who is told of what."""

    channels: dict[Name, Channel] = {}
    routes: list[Route] = []
    flood: Flood = Field(default_factory=Flood)
    reports: list[ReportSchedule] = []

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        uses: dict[tuple[str | int, ...], list[str]] = {}
        for index, route in enumerate(self.routes):
            uses["routes", index] = route.to
            uses |= {("routes", index, "escalate", step): later.to for step, later in enumerate(route.escalate)}
        uses |= {("reports", index): report.to for index, report in enumerate(self.reports)}
        for path, names in uses.items():
            for name in names:
                if name not in self.channels:
                    raise PlantError(f"no channel '{name}'. {suggest(name, self.channels)}", *path, "to")
                if path[0] == "reports" and self.channels[name].webhook:
                    raise PlantError(f"'{name}' is a webhook, which takes no files. Name a mail channel.", *path, "to")
        for name in self.channels:
            if not any(name in names for names in uses.values()):
                raise PlantError("nothing is sent to this channel. Name it under `to` in `routes`.", "channels", name)
        return self

    def check_stations(self, known: Collection[str]) -> None:
        for index, route in enumerate(self.routes):
            for name in route.stations or []:
                if name not in known:
                    path = ("notifications", "routes", index, "stations")
                    raise PlantError(f"no station '{name}'. {suggest(name, known)}", *path)

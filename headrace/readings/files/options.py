"""What the user can say where a file does not."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from headrace.errors import InputError, suggest
from headrace.readings.tables.numbers import Decimal
from headrace.readings.tables.text import quoted

DateOrder = Literal["day-first", "month-first", "year-first"]

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


@dataclass(frozen=True)
class ReadOptions:
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    timezone: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    good_quality: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.timezone and not find_zone(self.timezone):
            mend = suggest(self.timezone, sorted(_zone_names().values()))
            raise InputError(f"The time zone {quoted(self.timezone)} is neither a name nor like UTC+2. {mend}")
        try:
            b"\xff\xff\xff\xff".decode(codecs.lookup(self.encoding or "utf-8").name, "replace")
        except (LookupError, ValueError):
            raise InputError(f"Unknown encoding {quoted(self.encoding)}. Use a name such as cp1250.") from None


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def find_zone(text: str) -> tzinfo | None:
    """A zone by its name, or a clock that never changes, such as UTC+2."""
    if text.upper() in ("UTC", "GMT"):
        return UTC
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    name = _zone_names().get(text.lower())
    return ZoneInfo(name) if name else None

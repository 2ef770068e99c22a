"""Lists, a page at a time, and the periods that they cover."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import Depends, Query
from pydantic import BaseModel

from headrace.errors import InputError
from headrace_services.api.dependencies import CurrentPlant

Row = dict[str, Any]
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


class Page(BaseModel):
    items: list[Row]
    next: str | None


@dataclass
class _Paging:
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
    cursor: Annotated[int | None, Query(ge=0, le=10**16, description="`next` of the page before")] = None

    def page(self, rows: list[Row], cursor_of: Callable[[Row], int]) -> Page:
        """From up to `limit + 1` rows. The cursor names the first row of the next page."""
        return Page(items=rows[: self.limit], next=str(cursor_of(rows[self.limit])) if len(rows) > self.limit else None)

    def page_of_all(self, rows: list[Row]) -> Page:
        first = self.cursor or 0
        return self.page(rows[first:], lambda row: first + self.limit)


def _period(
    plant: CurrentPlant, start: datetime | None = None, end: datetime | None = None
) -> tuple[datetime, datetime]:
    """Times with no offset are the plant's."""
    first, last = (
        min(max(time if time.tzinfo else time.replace(tzinfo=plant.timezone), _EARLIEST), _LATEST)
        for time in (start or _EARLIEST, end or _LATEST)
    )
    if first > last:
        raise InputError("`start` is after `end`.")
    return first, last


Paging = Annotated[_Paging, Depends()]
Period = Annotated[tuple[datetime, datetime], Depends(_period)]

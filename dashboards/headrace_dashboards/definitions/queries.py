"""Pieces of SQL that the dashboards share. Grafana ends a macro's arguments at the first `)`, so none holds a call."""

from collections.abc import Sequence
from dataclasses import dataclass

from headrace_dashboards.definitions.fields import Field, columns


def _unescaped(text_sql: str) -> str:
    """Grafana's `sqlstring` puts a backslash before each double quote, which PostgreSQL would keep."""
    return rf"""replace({text_sql}, '\"', '"')"""


THIS_STATION = f"station = {_unescaped('${station:sqlstring}')}"
THIS_ASSET = f"asset = {_unescaped('${asset:sqlstring}')}"
CHOSEN_STATIONS = f"station = ANY(ARRAY(SELECT {_unescaped('unnest(ARRAY[${stations:sqlstring}]::text[])')}))"

FROM, TO = "$__timeFrom()::timestamptz", "$__timeTo()::timestamptz"
_ZONE = "(SELECT timezone FROM plant)"
FIRST_MIDNIGHT = f"date_trunc('day', {FROM}, {_ZONE})"
IN_WHOLE_DAYS = f"time BETWEEN {FIRST_MIDNIGHT} AND {TO}"
_BUCKET = f"date_bin($__interval_ms * interval '1 ms', time, (SELECT {FIRST_MIDNIGHT}))"
_SHORT_RANGE = f"{TO} - {FROM} <= interval '25 hours'"  # the longest day


def day_of(time_sql: str) -> str:
    """The plant's, where `$__timeGroup` would cut days in UTC."""
    return f"date_trunc('day', {time_sql}, {_ZONE})"


def age_s(time_sql: str) -> str:
    return f"date_part('epoch', now() - {time_sql})"


def spoken(name_sql: str) -> str:
    return f"replace({name_sql}, '_', ' ')"


def as_html(text_sql: str) -> str:
    """Annotations are shown as HTML."""
    return f"replace(replace({text_sql}, '&', '&amp;'), '<', '&lt;')"


@dataclass(frozen=True)
class History:
    """A short range reads samples. A long one reads hourly rollups, as does one whose samples are past retention."""

    samples: str
    hours: str
    whose: str

    def select(self, fields: Sequence[Field], rest: str, first: str) -> str:
        """`first` goes before the fields, and `rest` after the conditions."""
        samples = f"FROM {self.samples} WHERE {self.whose} AND $__timeFilter(time)"
        return f"""SELECT {first}, {columns(fields)}
{samples} AND {_SHORT_RANGE} {rest}
UNION ALL
SELECT {first}, {columns(fields, hourly=True)}
FROM {self.hours} WHERE {self.whose} AND time > {FROM} - interval '1 hour' AND time <= {TO}
  AND NOT ({_SHORT_RANGE} AND EXISTS (SELECT {samples})) {rest}"""

    def over_time(self, fields: Sequence[Field], series: str | None = None) -> str:
        """The fields are aggregates. `series` names a column for whose every value there is a line."""
        if series is None:
            return _with_gaps(self.select(fields, "GROUP BY 1", f"{_BUCKET} AS time"))
        return _with_gaps(self.select(fields, "GROUP BY 1, 2", f"{_BUCKET} AS time, {series} AS metric"), "metric")


def _with_gaps(points: str, series: str | None = None) -> str:
    """Adds an empty row where data is missing, since Grafana would draw straight across."""
    keys, each = (f"time, {series}", f"PARTITION BY {series} ") if series else ("time", "")
    return f"""WITH points AS ({points}),
steps AS (SELECT {keys}, lead(time, 1, least({TO}, now())) OVER ({each}ORDER BY time) - time AS step FROM points),
usual AS (SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY step) AS step FROM steps)
SELECT * FROM points FULL JOIN (
  SELECT time + usual.step AS {keys} FROM steps, usual WHERE steps.step > greatest(3 * usual.step, '15 minutes')
) AS gaps USING ({keys}) ORDER BY {keys}"""

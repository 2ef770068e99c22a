"""All of a timestamp but its clock: the date in each possible order, AM or PM, and the zone."""

import re
from datetime import date, datetime, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple

from headrace.readings.tables.text import bare

NO_DAY = NO_OFFSET = -(10**7)

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mars marzo marco maart marts mrz mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|t|at|of|st|nd|rd|th|de|um|uhr|klo?|h|[年月日]"
)
_HALF_DAYS = {
    bare(word): half for half, words in ((1, "am 上午 午前 오전"), (2, "pm 下午 午後 오후")) for word in words.split()
}
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11},
}
_OFFSET = re.compile(r"([-+])(0?\d|1[0-4]):?([0-5]\d)?(?![\d/.-])\s*(\[.*\]|\(.*\)|[a-z]+)?")
_EPOCH_DAY = date(1970, 1, 1).toordinal()


class Wording(NamedTuple):
    """Days since 1970 are NO_DAY where the date does not fit that order."""

    day_first: int = NO_DAY
    month_first: int = NO_DAY
    year_first: int = NO_DAY
    half_day: int = 0  # 1 for AM, 2 for PM
    offset_s: int = NO_OFFSET


@lru_cache(maxsize=2**14)
def parse_wording(before: str, after: str, zone: tzinfo) -> Wording:
    """From the text on either side of the clock. `zone` says what an abbreviation such as CST means here."""
    before, after = bare(before), bare(after)
    offset_s, half_day, month = NO_OFFSET, 0, None
    if offset := _OFFSET.search(after):
        offset_s = int(offset[1] + offset[2]) * 3600 + int(offset[1] + (offset[3] or "0")) * 60
        after = after[: offset.start()] + after[offset.end() :]
    text = re.sub(r"\b([ap])\. ?m\.?", r"\1m", f"{before} {after}")
    for word in re.findall(r"[^\W\d_]+", text):
        if word in _HALF_DAYS:
            half_day = _HALF_DAYS[word]
        elif word in _abbreviations(zone):
            offset_s = _abbreviations(zone)[word] if offset_s == NO_OFFSET else offset_s
        elif word in _month_names() and month is None:
            month = _month_names()[word]
        elif not _FILLER.fullmatch(word):
            return Wording()
    return Wording(*_days(re.findall(r"[0-9]+", text), month), half_day, offset_s)


def _days(numbers: list[str], month: int | None) -> tuple[int, int, int]:
    if month and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return (_day(year, month, day),) * 3
    if month or len(numbers) != 3:
        return (NO_DAY,) * 3
    first, second, third = numbers
    year_first = _day(first, second, third)
    if len(first) == 4:
        return (year_first,) * 3
    return _day(third, second, first), _day(third, first, second), year_first


def _day(year: str, month: str | int, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return NO_DAY
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH_DAY
    except (ValueError, OverflowError):
        return NO_DAY


@cache
def _month_names() -> dict[str, int]:
    """With every shortening of three letters or more that fits one month only."""
    months: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTHS, 1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(month)
    return {name: min(found) for name, found in months.items() if len(found) == 1}


@lru_cache(maxsize=16)
def _abbreviations(zone: tzinfo) -> dict[str, int]:
    seasons = (datetime(2025, month, 1, tzinfo=zone) for month in (1, 7))
    own = {str(time.tzname()).lower(): int(step.total_seconds()) for time in seasons if (step := time.utcoffset())}
    return {name: hours * 3600 for name, hours in _ZONE_HOURS.items()} | own

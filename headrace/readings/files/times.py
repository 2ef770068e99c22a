"""Columns of times. A date such as 01/02/2024 is kept in every order that it fits, until the file is all read."""

import re
from contextlib import suppress
from datetime import tzinfo
from typing import NamedTuple, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.hydraulics import Array, Mask
from headrace.readings.files.dates import NO_DAY, NO_OFFSET, parse_wording
from headrace.readings.files.options import DateOrder
from headrace.readings.series import US_PER_S, Times
from headrace.readings.tables.numbers import as_text, distinct, to_mask

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
NO_TIME = -(2**62)
HOUR_US = 3600 * US_PER_S
DAY_US = 24 * HOUR_US
NUMBER = r"^\d{1,19}([.,]\d*)?([eE]\+?\d\d?)?$"
DATE_OF_A_CLOCK = r"(1899|190[04])-\S+ "  # which Excel and Access give to a bare time of day
CLOCK = f"^({DATE_OF_A_CLOCK})?" + r"\d{1,2}([:h]\d\d|\.\d\d\.\d\d)[^/]{0,24}$"

_SERIAL_OF_1970 = 25569
_SERIALS = (29_221, 73_051)  # 1980 to 2100
_EPOCH_S = (3e8, 4.2e9)
_COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
_HAS_USUAL_CLOCK = r"^\D*\d{1,4}\D[^:]*:|^$"
_RESPELLINGS = (  # for those that do not
    (_COMPACT + r"[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)([.,Z+-].*)?$", r"\1-\2-\3 \4:\5:\6\7"),
    (_COMPACT + r"[T _-]?([0-2]\d)([0-5]\d)$", r"\1-\2-\3 \4:\5"),
    (_COMPACT + r"([T ]\d\d?:.*)?$", r"\1-\2-\3\4"),
    (r"^(\d{4}-\d\d-\d\d)-(\d\d\.)", r"\1 \2"),
    (r"^([^:]{6,}[ T_]\d\d?)[.-](\d\d)[.-](\d\d)", r"\1:\2:\3"),
    (r"^([^:]{6,}[ T_]\d\d?)[.-](\d\d)$", r"\1:\2"),
)
_AROUND_CLOCK = (
    r"^(?P<before>(?:.*?\D)??)(?P<hour>\d\d?)[:h](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)?(?P<after>(?:\D.*)?)$"
)


class Stamps(NamedTuple):
    by_order: tuple[Times, ...]  # as ORDERS; one array thrice where the order plays no part
    absolute: Mask  # in UTC, and not on a local clock

    @property
    def timed(self) -> Mask:
        return np.asarray(np.maximum.reduce(self.by_order) != NO_TIME)

    @property
    def depends_on_order(self) -> bool:
        return self.by_order[0] is not self.by_order[1]

    def take(self, rows: np.ndarray) -> "Stamps":
        if self.depends_on_order:
            return Stamps(tuple(times[rows] for times in self.by_order), self.absolute[rows])
        return Stamps((self.by_order[0][rows],) * 3, self.absolute[rows])


def parse_times(cells: pa.Array, zone: tzinfo) -> Stamps:
    if pa.types.is_timestamp(cells.type):
        time_us = cells.cast(pa.int64()).fill_null(NO_TIME).to_numpy()
        return Stamps((time_us,) * 3, np.full(len(cells), cells.type.tz is not None))
    text = as_text(cells)
    if len(text) and re.match(r"\d{4}-\d\d-\d\d", str(text[len(text) // 2])):
        for iso in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                text[:10].cast(iso)  # failing here is quicker
                return parse_times(text.cast(iso), zone)
    texts, index = distinct(text)
    by_order, absolute = np.full((3, len(texts)), NO_TIME), np.zeros(len(texts), bool)
    if pc.match_substring_regex(texts, _HAS_USUAL_CLOCK).false_count:
        for pattern, spelling in _RESPELLINGS:
            texts = pc.replace_substring_regex(texts, pattern, spelling)
    numeric = to_mask(pc.match_substring_regex(texts, NUMBER))
    if numeric.any():
        by_order[:, numeric], absolute[numeric] = _from_numbers(_to_floats(texts.filter(numeric)))
    if not numeric.all():
        by_order[:, ~numeric], absolute[~numeric] = _from_words(texts.filter(~numeric), zone)
    same = (by_order == by_order[0]).all()
    return Stamps((by_order[0],) * 3 if same else tuple(by_order), absolute).take(index)


def add_clocks(dates: Stamps, cells: pa.Array, zone: tzinfo, units_per_day: int | None) -> Stamps:
    """For a file with the time of day in a column of its own: as a clock, a fraction of a day, or hours."""
    texts, index = distinct(as_text(cells))
    clock_texts = pc.replace_substring_regex(texts, r"^\d{4}-\d\d-\d\d[ T]?", "")
    if units_per_day is None:
        clock_texts = pc.replace_substring_regex(clock_texts, r"^(\d\d)(\d\d)$", r"\1:\2")
        clock_texts = pc.replace_substring_regex(clock_texts, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
    clocks = parse_times(pc.binary_join_element_wise("1970-01-01", clock_texts, " "), zone)
    clock_us = np.where(to_mask(pc.equal(texts, "")), NO_TIME, clocks.by_order[0])
    if units_per_day:
        numeric = to_mask(pc.match_substring_regex(texts, r"^\d{1,2}([.,]\d+)?([eE]-?\d\d?)?$"))
        days = _to_floats(texts.filter(numeric)) / units_per_day
        clock_us[numeric] = np.where(days <= 1, _serial_us(np.minimum(days, 1)), NO_TIME)
    clock_us = clock_us[index]

    def add(date_us: Times) -> Times:
        return np.where((date_us == NO_TIME) | (clock_us == NO_TIME), NO_TIME, date_us // DAY_US * DAY_US + clock_us)

    by_order = tuple(map(add, dates.by_order)) if dates.depends_on_order else (add(dates.by_order[0]),) * 3
    return Stamps(by_order, clocks.absolute[index])


def _to_floats(texts: pa.Array) -> Array:
    return np.asarray(pc.replace_substring(texts, ",", ".").cast(pa.float64()).to_numpy())


def _serial_us(days: Array) -> Times:
    """A spreadsheet shows only some decimals of a day. With so few, the time was a whole second."""
    coarse = np.allclose(days * 1e7, np.round(days * 1e7), rtol=0, atol=1e-3)
    step_us = US_PER_S if coarse else 1000
    return np.round(days * (DAY_US / step_us)).astype(np.int64) * step_us


def _from_numbers(number: Array) -> tuple[Times, Mask]:
    """The size of a number tells its kind, since each kind puts 1980 to 2100 in a range of its own."""
    time_us, absolute = np.full(len(number), NO_TIME), np.zeros(len(number), bool)
    for per_day in (1, 1e6):  # WinCC writes millionths of a day
        rows = (number >= _SERIALS[0] * per_day) & (number < _SERIALS[1] * per_day)
        time_us[rows] = _serial_us(number[rows] / per_day) - _SERIAL_OF_1970 * DAY_US
    for per_s in (1, 1e3, 1e6, 1e9):
        rows = (number >= _EPOCH_S[0] * per_s) & (number < _EPOCH_S[1] * per_s)
        time_us[rows], absolute[rows] = np.round(number[rows] * (US_PER_S / per_s)), True
    return time_us, absolute


def _from_words(texts: pa.Array, zone: tzinfo) -> tuple[Times, Mask]:
    """Clocks are parsed as arrays. What stands around them has few distinct forms, which are parsed one by one."""
    parts = pc.extract_regex(texts, _AROUND_CLOCK)
    before = pc.if_else(parts.is_valid(), parts.field("before"), texts)
    forms, index = distinct(pc.binary_join_element_wise(before, parts.field("after").fill_null(""), "\0"))
    sides = (form[:100].partition("\0") for form in forms.to_pylist())
    wordings = np.array([parse_wording(left, right, zone) for left, _, right in sides], np.int64)
    *days, half_day, offset_s = (column[index] for column in wordings.T)

    def digits(name: str) -> Times:
        field = parts.field(name).fill_null("")
        padded = pc.utf8_rpad(field, 9, "0") if name == "fraction" else pc.utf8_lpad(field, 1, "0")
        return np.asarray(padded.cast(pa.int64()).to_numpy())

    hour, minute, second = map(digits, ("hour", "minute", "second"))
    hour = np.where((half_day > 0) & (hour <= 12), hour % 12 + 12 * (half_day - 1), hour)
    clock_us = ((hour * 60 + minute) * 60 + second) * US_PER_S + digits("fraction") // 1000
    valid = (clock_us <= DAY_US) & (minute < 60) & (second <= 60)
    absolute = offset_s != NO_OFFSET
    clock_us -= offset_s * absolute * US_PER_S
    return np.array([np.where(valid & (day != NO_DAY), day * DAY_US + clock_us, NO_TIME) for day in days]), absolute

"""Which columns give the time: one, a date with a clock, or one for each block of a sheet."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.errors import InputError
from headrace.readings.files import headings
from headrace.readings.files.head import Head
from headrace.readings.files.options import DateOrder, find_zone
from headrace.readings.files.times import CLOCK, DAY_US, HOUR_US, NO_TIME, ORDERS, Stamps, add_clocks, parse_times
from headrace.readings.tables.numbers import as_text, parse_numbers
from headrace.readings.tables.text import quoted

_ZONE = re.compile(r"(?<![a-z])((?:UTC|GMT)(?: ?[-+]\d[\d:]*)?|[CEW]ET|[a-z]+(?:/[a-z_]+)+)(?![a-z])", re.IGNORECASE)
_PATTERNS: dict[DateOrder, str] = {
    "year-first": r"\b(yy)+\W?mm\W?dd",
    "day-first": r"\b(dd?|tt|jj)\Wmm?\W(yy|jj|aa)",
    "month-first": r"\bmm?\Wdd?\Wyy",
}
_SUFFIX = re.compile(r"[AP]M|(UTC|GMT)?[-+]\d\d:\d\d|UTC|GMT|[CEW]ES?T|[CEMP][SD]T", re.IGNORECASE)
_CLOCK_WITHOUT_COLON = re.compile(r"[0-2]?\d\.[0-5]\d|[0-2]\d([0-5]\d){1,2}")
_WIDEST_OFFSET_US = 15 * HOUR_US


@dataclass(frozen=True)
class TimeColumn:
    index: int
    name: str
    clock: int | None = None
    clock_units_per_day: int | None = None  # of a clock that is a number
    suffix: int | None = None  # a column of AM and PM, or of offsets
    zone: tzinfo | None = None  # as the sheet states it
    order: DateOrder | None = None  # as the sheet states it, or as a second column of times shows it

    def parse(self, column: Callable[[int], pa.Array], zone: tzinfo) -> Stamps:
        cells = column(self.index if self.clock is None else self.clock)
        if self.suffix is not None:
            cells = pc.binary_join_element_wise(as_text(cells), as_text(column(self.suffix)), " ")
        if self.clock is None:
            return parse_times(cells, zone)
        dates = pc.fill_null_forward(as_text(column(self.index)))  # a log may give the date once a day
        return add_clocks(parse_times(dates, zone), cells, zone, self.clock_units_per_day)


def find_time_columns(head: Head) -> list[TimeColumn]:
    """Every column of times, from left to right."""
    main_key = headings.key(head.heading(head.time_column))

    def holds_times(index: int) -> bool:
        heading = head.heading(index)
        if index == head.time_column or head.mostly(head.dated, index):
            return True
        if not head.filled[head.data_row :, index].any():  # a block that is empty so far
            return bool(main_key) and headings.key(heading) == main_key
        return head.mostly(head.timed, index) and headings.names_time(heading) and not head.matcher.match(heading)

    indices = list(filter(holds_times, range(head.width)))
    clocks = {index: _find_clock(head, index, indices) for index in indices}
    dates = [index for index in indices if index == head.time_column or index not in clocks.values()]
    return [_described(head, index, clocks[index]) for index in dates]


def choose(head: Head, columns: list[TimeColumn]) -> TimeColumn:
    """Of columns that time the same rows: the main one, unless another gives the same times without doubt."""
    main = next((column for column in columns if column.index == head.time_column), columns[0])
    stamps = main.parse(head.data, head.zone)
    for other in columns:
        if other is main or (theirs := other.parse(head.data, head.zone)).depends_on_order:
            continue
        both = stamps.timed & theirs.timed
        apart_us = dict(zip(ORDERS, (abs(ours - theirs.by_order[0])[both] for ours in stamps.by_order), strict=True))
        is_date = not (stamps.by_order[0][both] % DAY_US).any()
        agreeing = [order for order in ORDERS if both.any() and apart_us[order].max() < DAY_US]
        if not agreeing:
            continue
        is_utc = theirs.absolute[both].all() or (other.zone and not main.zone)
        offsets_us = apart_us[agreeing[0]] + HOUR_US // 60
        same_instants = (offsets_us % (HOUR_US // 4) < HOUR_US // 30).all() and offsets_us.max() < _WIDEST_OFFSET_US
        adds_clock = is_date and main.clock is None and (theirs.by_order[0][both] % DAY_US).any()
        if adds_clock or (is_utc and same_instants and not stamps.absolute.any()):
            return other
        if len(agreeing) == 1:
            main = replace(main, order=agreeing[0])
    return main


def may_lead_block(head: Head, column: TimeColumn) -> bool:
    """Whether values may go by these times, unlike by the date of the last service or a count of running hours."""
    stamps = column.parse(head.data, head.zone)
    time_us = np.maximum.reduce(stamps.by_order)[stamps.timed]
    same_heading = headings.key(column.name) == headings.key(head.heading(head.time_column))
    if column.index == head.time_column or same_heading:
        return True
    main_us = np.maximum.reduce(parse_times(head.data(head.time_column), head.zone).by_order)
    is_near = len(time_us) > 0 and np.abs(main_us - time_us[0]).min() < 7 * DAY_US
    return 2 * len(np.unique(time_us)) > len(time_us) and bool(head.mostly(head.dated, column.index) or is_near)


def _find_clock(head: Head, index: int, taken: list[int]) -> int | None:
    """The column with the time of day, if this one holds bare dates."""
    time_us = np.maximum.reduce(parse_times(head.data(index), head.zone).by_order)
    clock_us = time_us[time_us != NO_TIME] % DAY_US
    if 2 * np.count_nonzero(clock_us) >= len(clock_us):  # a footer may hold the time of printing
        return None
    for other in sorted(range(head.width), key=lambda other: (abs(other - index), other < index)):
        heading, cells = head.heading(other), [cell for cell in head.cells[head.data_rows[:50], other] if cell]
        if other == index or not cells or head.matcher.match(heading):
            continue
        if 2 * sum(re.match(CLOCK, cell) is not None for cell in cells) > len(cells):
            return other
        if headings.is_among(heading, headings.TIME_OF_DAY) and head.mostly(head.numeric, other):
            is_near = abs(other - index) == 1 or np.nanmax(parse_numbers(pa.array(cells)).value, initial=0) <= 24
            if is_near and (other not in taken or all(map(_CLOCK_WITHOUT_COLON.fullmatch, cells))):
                return other
    return None


def _units_per_day(head: Head, clock: int) -> int | None:
    """1 if a number in a column of clocks is a fraction of a day, 24 if it counts hours, and None for 8.15 or 0815."""
    if not head.mostly(head.numeric, clock):
        return 1
    cells = head.cells[head.data_rows, clock][head.numeric[head.data_rows, clock]]
    value = parse_numbers(pa.array(cells, pa.string())).value
    largest, is_whole, in_quarters = value.max(initial=0), not (value % 1).any(), not (value % 0.25).any()
    if all(map(_CLOCK_WITHOUT_COLON.fullmatch, cells)) and (is_whole or not in_quarters):
        return None
    names_hours = headings.is_among(head.heading(clock), headings.HOUR)
    if largest <= 1 and not (is_whole and names_hours):
        return 1
    if in_quarters and largest <= 24 and (names_hours or largest >= 23):
        return 24
    raise InputError(
        f"{head.sheet.name}: {quoted(f'{largest:g}')} under {quoted(head.heading(clock))} is not a time of day. "
        "Write times like 14:00."
    )


def _described(head: Head, index: int, clock: int | None) -> TimeColumn:
    own = [text for column in (index, clock) if column is not None for text in head.above(column)]
    nearby = [text for text in own if len(text) < 40 or headings.names_time(text)]
    titles = (" ".join(row) for row in head.cells[: head.data_row])
    stated = [found[1] for title in titles if (found := re.search(r"(?i)(?:time ?zone|times? (?:are )?in)(.*)", title))]
    zones = headings.find({column: head.heading(column) for column in range(head.width)}, "timezone tz")
    stated += set(head.cells[head.data_rows, zones]) if zones is not None else []
    clocks = head.cells[head.data_rows, index if clock is None else clock]
    if index == head.time_column:
        _check_clocks(head, clocks)
    return TimeColumn(
        index=index,
        suffix=_find_suffix(head, index, clock, clocks),
        name=next(filter(headings.names_time, own), head.heading(index)),
        clock=clock,
        clock_units_per_day=None if clock is None else _units_per_day(head, clock),
        zone=_stated_zone([text for text in nearby if not re.search(r"\d:\d\d\b.*(UTC|GMT)", text)], stated),
        order=next((order for order, form in _PATTERNS.items() if re.search(form, " ".join(own).lower())), None),
    )


def _check_clocks(head: Head, clocks: np.ndarray) -> None:
    """Refuse what would pass for times, and be the wrong ones."""
    name = head.sheet.name
    if len({end[0] for cell in clocks if (end := re.search(r"(?<=:\d\d) ?-\d\d:\d\d$", cell))}) > 2:
        raise InputError(f"{name} gives spans of time, such as {quoted(clocks[0])}. Keep one time in each row.")
    if len(clocks) and all(re.fullmatch(r"\d[.,]\d{1,5}E\+\d\d", cell) for cell in clocks):
        raise InputError(f"{name}: a spreadsheet has rounded the times, as in {quoted(clocks[0])}. Use the original.")


def _find_suffix(head: Head, index: int, clock: int | None, clocks: np.ndarray) -> int | None:
    suffix = max(index, clock or 0) + 1
    if suffix == head.width or not len(clocks) or not re.fullmatch(r"[^:]*\d:\d\d[\d:.,]*", clocks[0]):
        return None
    cells = head.cells[head.data_rows, suffix]
    is_in_utc_already = "utc" in head.heading(index).lower() and not cells[0].upper().endswith("M")
    return suffix if all(map(_SUFFIX.fullmatch, cells)) and not is_in_utc_already else None


def _stated_zone(headings_above: list[str], titles: list[str]) -> tzinfo | None:
    # Windows names a zone that does change its clocks by its winter offset: "(UTC+01:00) Amsterdam, Berlin".
    texts = (text for text in headings_above + titles if not re.search(r"\((UTC|GMT)[^)]*\) *\w", text))
    return next(filter(None, (find_zone(name) for text in texts for name in _ZONE.findall(text))), None)

"""From parsed cells to readings, once all files are surveyed and their spelling can be settled."""

from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np

from headrace.errors import InputError
from headrace.hydraulics import Array, Mask
from headrace.readings.files.local_clock import LocalClock
from headrace.readings.files.options import ReadOptions, find_zone
from headrace.readings.files.spool import RECORD, Records
from headrace.readings.files.summary import Summary
from headrace.readings.files.survey import Cells, Part, Table
from headrace.readings.files.tags import TagMatcher
from headrace.readings.files.times import DAY_US, ORDERS
from headrace.readings.payloads import EARLIEST_US, FUTURE_TOLERANCE
from headrace.readings.quality import good_codes
from headrace.readings.series import to_us
from headrace.readings.tables.numbers import Decimal, find_decimal, settle
from headrace.readings.tables.text import fold, quoted

_JUNK_ABOVE = 1e15  # no instrument reads this; it is what a failed calculation or an unset float leaves
_SWITCH_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "run", "running", "started", "active", "wahr", "ein", "vrai"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stop", "stopped", "inactive", "falsch", "aus", "faux"), 0.0),
}


class Conversion:
    """Of one table. Making it raises an InputError if neither the files nor the options settle the spelling."""

    def __init__(
        self,
        table: Table,
        tables: Sequence[Table],
        options: ReadOptions,
        matcher: TagMatcher,
        plant_zone: tzinfo,
        summary: Summary,
    ) -> None:
        self.table, self.matcher, self.summary = table, matcher, summary
        time = table.block.time
        similar = [other for other in tables if other.delimiter == table.delimiter]
        orders = (other.order.proven for other in similar if fold(other.block.time.name) == fold(time.name))
        self.order = table.order.decide(options.date_order, orders, table.name)
        self.decimals = {column: options.decimal or self._decimal(column, similar) for column in table.doubts}
        self.good_codes = self._good_codes(options.good_quality)
        zone = (options.timezone and find_zone(options.timezone)) or time.zone or plant_zone
        self.clock = LocalClock(zone, table.name, summary)
        self.latest_us = to_us(datetime.now(UTC) + FUTURE_TOLERANCE)

    def _decimal(self, column: int, similar: list[Table]) -> Decimal:
        table = self.table
        everywhere = (marks for other in similar for marks in other.marks_of_sheet.values())
        own, of_sheet = table.marks_of_sheet[column], table.marks_of_sheet.values()
        if decimal := find_decimal(own, of_sheet, everywhere, table.delimiter):
            return decimal
        raise InputError(
            f"{table.name}: the number {table.doubts[column]} is ambiguous, as it may have decimals or a thousands "
            "separator. Name the decimal mark with --decimal point or --decimal comma."
        )

    def _good_codes(self, stated: Sequence[str]) -> set[str]:
        try:
            return good_codes(self.table.quality_heading, self.table.quality_codes, stated)
        except InputError as error:
            raise InputError(f"{self.table.name}: {error}") from error

    def describe(self) -> str:
        block = self.table.block
        facts = ["wide" if block.tag_column is None else "long"]
        facts.append(f"times from {quoted(block.time.name) if block.time.name else f'column {block.time.index + 1}'}")
        facts += [self.order] if self.table.order.matters else []
        facts += [f"in {self.clock.zone}"] if self.clock.span_us else []
        facts += [f"decimal {decimal}" for decimal in sorted(set(self.decimals.values()))]
        return f"{self.table.name}: {', '.join(facts)}"

    def convert(self, part: Part) -> Records:
        time_us = part.stamps.by_order[ORDERS.index(self.order)]
        columns = [self._column(cells) for cells in part.cells]
        if not columns:
            return np.empty(0, RECORD)
        index, *fields = map(np.concatenate, zip(*columns, strict=True))
        records = np.empty(len(index), RECORD)
        records["time_us"], (records["tag"], records["value"], records["good"]) = time_us[index], fields
        # Local times are first held to the range loosely, since their offset is not yet known.
        if not (near := self._in_range(records, DAY_US)).all():
            records, index = records[near], index[near]
        return self._within_range(self.clock.place(records, part.stamps.absolute[index], part.rows[index]))

    def finish(self) -> Records:
        return self._within_range(self.clock.place_waiting())

    def _within_range(self, records: Records) -> Records:
        return records if (kept := self._in_range(records, 0)).all() else records[kept]

    def _in_range(self, records: Records, margin_us: int) -> Mask:
        time_us = records["time_us"]
        early, late = time_us < EARLIEST_US - margin_us, time_us > self.latest_us + margin_us
        for reason, outside in (("readings from before 1980", early), ("readings in the future", late)):
            if outside.any():
                first = np.datetime64(int(time_us[outside][0]), "us").astype("datetime64[m]")
                self.summary.skip(reason, int(outside.sum()), f"{self.table.name}, {first}")
        return ~(early | late)

    def _column(self, cells: Cells) -> tuple[np.ndarray, np.ndarray, Array, Mask]:
        """The rows that hold a reading, with its tag, its value and whether it is good."""
        numbers = cells.numbers
        tag = np.broadcast_to(cells.tag, len(numbers.value))
        value = settle(numbers.value, numbers.mark, self.decimals.get(cells.column, "point"))
        trusted = np.ones(len(value), bool)
        if cells.quality:
            codes, index = cells.quality
            trusted = np.array([code in self.good_codes for code in codes])[index]
            for code, count in zip(codes, np.bincount(index[~trusted]).tolist(), strict=False):
                self.summary.count_bad(f"quality {quoted(code)}", count)
        if numbers.words:
            self._read_words(cells, tag, value, trusted)
        junk = np.abs(value) > _JUNK_ABOVE
        self.summary.count_bad("too large to be a measurement", int((junk & trusted).sum()))
        value[junk] = np.nan
        rows = np.flatnonzero(numbers.filled | ~trusted)  # an empty cell is no reading, but bad quality needs no value
        return rows, tag[rows], value[rows], (trusted & ~np.isnan(value))[rows]

    def _read_words(self, cells: Cells, tag: np.ndarray, value: Array, trusted: Mask) -> None:
        """Text is bad quality, unless it is a switch's state, or a number with the tag's own unit."""
        words, rows = cells.numbers.words, np.flatnonzero(cells.numbers.word >= 0)
        pairs, index = np.unique(
            tag[rows].astype(np.int64) * len(words) + cells.numbers.word[rows], return_inverse=True
        )
        names = [(self.matcher.tags[pair // len(words)], words[pair % len(words)]) for pair in pairs.tolist()]
        states = [
            _SWITCH_WORDS.get(fold(word), np.nan) if self.matcher.is_switch(tag) else np.nan for tag, word in names
        ]
        follows_number = ~np.isnan(value[rows])
        is_unit = np.zeros(len(names), bool)
        for at in np.unique(index[follows_number]):
            is_unit[at] = self.matcher.agrees(*names[at])
        value[rows] = np.where(follows_number & is_unit[index], value[rows], np.array(states)[index])
        bad = np.bincount(index[np.isnan(value[rows]) & trusted[rows]], minlength=len(names))
        for (_, word), count in zip(names, bad.tolist(), strict=True):
            self.summary.count_bad(f"text {quoted(word)}", count)

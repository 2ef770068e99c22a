"""Whether 01/02/2024 is in January or February, from all the dates of a column."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.readings.files.options import DateOrder
from headrace.readings.files.times import DAY_US, NO_TIME, ORDERS, Stamps


class OrderEvidence:
    def __init__(self, stated: DateOrder | None) -> None:
        self._stated = stated  # by the header, or by another column with the same times
        self._misfits: dict[DateOrder, str] = {}  # the first date that each order cannot read
        self._days: dict[DateOrder, set[int]] = {order: set() for order in ORDERS}  # of dates that depend on the order
        self._fixed_days: set[int] = set()  # of the others
        self._doubt = ""  # the first date that reads in two ways
        self._day_and_month_differ = False

    def add(self, stamps: Stamps, describe: Callable[[int], str]) -> None:
        timed, latest_us = stamps.timed, np.maximum.reduce(stamps.by_order)
        fixed = timed & (np.minimum.reduce(stamps.by_order) == latest_us)
        self._fixed_days.update(pd.unique(latest_us[fixed] // DAY_US).tolist())
        if not stamps.depends_on_order:
            return
        for order, time_us in zip(ORDERS, stamps.by_order, strict=True):
            fits = time_us != NO_TIME
            self._days[order].update(pd.unique(time_us[fits & ~fixed] // DAY_US).tolist())
            if order not in self._misfits and (timed & ~fits).any():
                self._misfits[order] = describe(int(np.argmax(timed & ~fits)))
            if not self._doubt and (differs := fits & (time_us != latest_us)).any():
                self._doubt = describe(int(np.argmax(differs)))
        self._day_and_month_differ |= bool((stamps.by_order[0] != stamps.by_order[1]).any())

    @property
    def matters(self) -> bool:
        return any(self._days.values())

    @property
    def proven(self) -> DateOrder | None:
        orders = self._plausible() if self.matters else []
        return orders[0] if len(orders) == 1 else None

    def decide(self, option: DateOrder | None, of_similar_files: Iterable[DateOrder | None], name: str) -> DateOrder:
        if not self.matters:
            return ORDERS[0]
        if not (orders := self._plausible()):
            raise InputError(
                f"{name} mixes two orders of dates: {self._misfits['day-first']} is not day-first, and "
                f"{self._misfits['month-first']} is not month-first. Mend one of them, or export the file again."
            )
        if self._is_half_converted(orders[0]):
            raise InputError(
                f"{name}: a spreadsheet seems to have swapped day and month in the dates up to the 12th, and left "
                "the others as text. Use the export as it was before the spreadsheet opened it."
            )
        if option is not None and option not in self._misfits:
            return option
        if len(orders) == 1 or ("year-first" not in orders and not self._day_and_month_differ):
            return orders[0]
        if len(others := set(filter(None, of_similar_files))) == 1 and (other := others.pop()) in orders:
            return other
        raise InputError(
            f"{name}: the dates are ambiguous. Every one fits both {' and '.join(orders)} order, such as "
            f"{self._doubt}. Give {' or '.join(f'--date-order {order}' for order in orders)}."
        )

    def _plausible(self) -> list[DateOrder]:
        orders = [order for order in ORDERS if order not in self._misfits]
        if self._stated is not None and self._stated in orders:
            return [self._stated]
        if orders[:2] == ["day-first", "month-first"] and re.match(r"\D*\d+\. ?\d+\.", self._doubt):
            orders.remove("month-first")  # where dates have dots, the day comes first
        if "year-first" in orders[1:] and not self._may_begin_with_year(orders[0]):
            orders.remove("year-first")
        return orders

    def _may_begin_with_year(self, other: DateOrder) -> bool:
        """Most dates with a year of two digits fit either way round, but the wrong way turns days into years."""
        own_span, other_span = (max(self._days[order]) - min(self._days[order]) for order in ("year-first", other))
        return own_span < other_span or (own_span == other_span and bool(re.search(r"\d-\d\d?-\d", self._doubt)))

    def _is_half_converted(self, order: DateOrder) -> bool:
        """Whether the real dates have as their day what the dates in text, all past the 12th, have as their month."""
        fixed, text = (pd.to_datetime(sorted(days), unit="D") for days in (self._fixed_days, self._days[order]))
        months = {(month + step - 1) % 12 + 1 for month in text.month for step in (-1, 0, 1)}
        swappable = len(fixed) > 0 and set(fixed.day) <= months and not set(fixed.month) <= set(text.month)
        return swappable and bool((text.day > 12).all())

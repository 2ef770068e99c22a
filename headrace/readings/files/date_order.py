"""Whether 01/02/2024 is in January or February, from all the dates of a column."""

from collections.abc import Callable

import numpy as np

from headrace.errors import InputError
from headrace.readings.files.options import DateOrder
from headrace.readings.files.times import NO_TIME, ORDERS, Stamps


class OrderEvidence:
    def __init__(self, stated: DateOrder | None) -> None:
        self.stated = stated  # by the header, or by another column with the same times
        self.misfits: dict[DateOrder, str] = {}  # the first date that each order cannot read
        self.spans_us: dict[DateOrder, tuple[int, int]] = {}
        self.doubt: str | None = None  # the first date that reads in two ways
        self.day_and_month_differ = False

    def add(self, stamps: Stamps, describe: Callable[[int], str]) -> None:
        if not stamps.depends_on_order:
            return
        timed, latest_us = stamps.timed, np.maximum.reduce(stamps.by_order)
        for order, time_us in zip(ORDERS, stamps.by_order, strict=True):
            fits = time_us != NO_TIME
            if order not in self.misfits and (timed & ~fits).any():
                self.misfits[order] = describe(int(np.argmax(timed & ~fits)))
            if fits.any():
                known = [time_us[fits].min(), time_us[fits].max(), *self.spans_us.get(order, ())]
                self.spans_us[order] = min(known), max(known)
            if self.doubt is None and (differs := fits & (time_us != latest_us)).any():
                self.doubt = describe(int(np.argmax(differs)))
        self.day_and_month_differ |= bool((stamps.by_order[0] != stamps.by_order[1]).any())

    @property
    def matters(self) -> bool:
        return bool(self.spans_us)

    @property
    def fitting(self) -> list[DateOrder]:
        return [order for order in ORDERS if order not in self.misfits]

    @property
    def proven(self) -> DateOrder | None:
        orders = self.fitting if self.matters else []
        if self.stated in orders:
            return self.stated
        if "year-first" in orders[1:] and not self._may_begin_with_year(orders[0]):
            orders.remove("year-first")
        return orders[0] if len(orders) == 1 else None

    def _may_begin_with_year(self, other: DateOrder) -> bool:
        """Most dates with a year of two digits fit either way round, but the wrong way turns days into years."""
        year_first_us, other_us = (np.ptp(self.spans_us[order]) for order in ("year-first", other))
        return bool(year_first_us < other_us or (year_first_us == other_us and "-" in (self.doubt or "")))

    def decide(self, option: DateOrder | None, of_similar_files: set[DateOrder | None], name: str) -> DateOrder:
        fitting = self.fitting
        if not self.matters:
            return ORDERS[0]
        if not fitting:
            raise InputError(
                f"{name} mixes two orders of dates: {self.misfits['day-first']} is not day-first, and "
                f"{self.misfits['month-first']} is not month-first. Mend one of them, or export the file again."
            )
        others = of_similar_files - {None}
        for order in (option, self.proven, others.pop() if len(others) == 1 else None):
            if order is not None and order in fitting:
                return order
        if fitting[-1] == "year-first" and not self._may_begin_with_year(fitting[0]):
            fitting.pop()
        if "year-first" not in fitting and not self.day_and_month_differ:
            return fitting[0]
        raise InputError(
            f"{name}: the dates are ambiguous. Every one fits both {' and '.join(fitting)} order, such as "
            f"{self.doubt}. Give {' or '.join(f'--date-order {order}' for order in fitting)}."
        )

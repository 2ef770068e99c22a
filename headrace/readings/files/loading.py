"""Loading files: all are read and checked before the first reading is given out."""

import errno
import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import tzinfo
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from headrace.errors import InputError
from headrace.plant.model import Plant
from headrace.readings.files.conversion import Conversion
from headrace.readings.files.head import Head, NoDataError, NoTableError
from headrace.readings.files.options import ReadOptions
from headrace.readings.files.spool import Records, Spool
from headrace.readings.files.summary import Summary
from headrace.readings.files.survey import Survey, Table
from headrace.readings.files.tags import TagMatcher
from headrace.readings.files.time_parts import join_time_parts
from headrace.readings.series import Readings, count, group_by_tag, span_us, to_datetime
from headrace.readings.tables.formats import read_sheets
from headrace.readings.tables.text import quoted

Progress = Callable[[str, float], None]  # the name of a stage, and the share of it that is done


class Upload(NamedTuple):
    name: str
    file: BinaryIO


def read_files(
    files: Sequence[Path | Upload],
    plant: Plant,
    options: ReadOptions | None = None,
    summary: Summary | None = None,
    progress: Progress = lambda stage, done: None,
) -> Iterator[Readings]:
    """The readings of the plant's tags, in chunks. Each chunk is wholly later than the one before.

    Any fault in the files is raised by this call, before anything is done with their readings.
    """
    options, summary = options or ReadOptions(), summary or Summary()
    matcher = TagMatcher(signal for station in plant.stations.values() for signal in station.tagged_signals)
    with ExitStack() as on_failure, _temporary_folder_explained(), tempfile.TemporaryFile() as parked:
        spool = on_failure.enter_context(closing(Spool()))
        owners: list[Table] = []  # of each parked part
        for position, file in enumerate(files):
            for survey in surveys(file, matcher, plant.timezone, options, summary):
                for table, part, done in survey.parts():
                    pickle.dump(part, parked, pickle.HIGHEST_PROTOCOL)
                    owners.append(table)
                    progress("Reading", (position + done) / len(files))
        progress("Reading", 1)

        tables = [table for table in dict.fromkeys(owners) if table.has_readings]
        conversions = {table: Conversion(table, tables, options, matcher, plant.timezone, summary) for table in tables}
        last_parts = {table: position for position, table in enumerate(owners)}
        parked.seek(0)
        for position, table in enumerate(owners):
            part = pickle.load(parked)
            if conversion := conversions.get(table):
                spool.add(conversion.convert(part))
                if position == last_parts[table]:
                    spool.add(conversion.finish())
                    summary.tables.append(conversion.describe())
            progress("Sorting", (position + 1) / len(owners))
        spool.flush()

        if not owners:
            raise InputError("\n".join(summary.warnings) or "The files hold no rows of data.")
        summary.pair_up([tag for index, tag in enumerate(matcher.tags) if index not in spool.tags])
        if not spool.count:
            raise InputError("\n".join(["The files hold no reading of any tag in the plant file.", *summary.lines()]))
        on_failure.pop_all()
    return _chunks(spool, matcher.tags, summary, progress)


def surveys(
    file: Path | Upload, matcher: TagMatcher, zone: tzinfo, options: ReadOptions, summary: Summary
) -> Iterator[Survey]:
    """One for each sheet that holds a table of readings."""
    faults, found = [], False
    with _opened(file) as (name, content):
        for sheet in read_sheets(
            content, name, encoding=options.encoding, worksheet=options.sheet, expected_names=matcher.tags
        ):
            join_time_parts(sheet)
            try:
                survey = Survey(Head(sheet, matcher, zone), summary)
            except NoTableError as fault:
                faults.append(fault)
            else:
                found = True
                yield survey
    # An export of a day with no data must not stop a year's load.
    if not found and not all(isinstance(fault, NoDataError) for fault in faults):
        raise InputError("\n".join(map(str, faults)))
    for left_out in faults:
        summary.warn(str(left_out))


@contextmanager
def _opened(file: Path | Upload) -> Iterator[Upload]:
    if isinstance(file, Upload):
        yield file
        return
    with ExitStack() as stack:
        try:
            content: BinaryIO = stack.enter_context(file.open("rb"))
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}.") from error
        if not content.seekable():
            raise InputError(f"{file} is a pipe. Save it as a file first.")
        yield Upload(str(file), content)


@contextmanager
def _temporary_folder_explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(f"{tempfile.gettempdir()} is full. Set TMPDIR to a folder with more room.") from error


def _chunks(spool: Spool, tags: list[str], summary: Summary, progress: Progress) -> Iterator[Readings]:
    taken = 0
    for records in spool.chunks():
        readings = group_by_tag(tags, *(records[name].copy() for name in ("tag", "time_us", "value", "good")))
        if count(readings) < len(records):
            _count_repeats(records, tags, summary)
        first_us, last_us = span_us(readings)
        summary.first, summary.last = summary.first or to_datetime(first_us), to_datetime(last_us)
        summary.readings += count(readings)
        yield readings
        taken += len(records)
        progress("Computing", taken / spool.count)


def _count_repeats(records: Records, tags: list[str], summary: Summary) -> None:
    records = records.take(np.lexsort((records["tag"], records["time_us"])))
    repeats = (np.diff(records["time_us"]) == 0) & (np.diff(records["tag"]) == 0)
    value = np.where(records["good"], records["value"], np.inf)
    same = np.isclose(value[1:], value[:-1], rtol=1e-9, atol=0)
    for reason, rows in (
        ("readings that are given twice", repeats & same),
        ("readings for which a later row gives another value at the same time", repeats & ~same),
    ):
        if rows.any():
            first = records[np.argmax(rows)]
            when = f"{to_datetime(first['time_us']):%Y-%m-%d %H:%M:%S} UTC"
            summary.skip(reason, int(rows.sum()), f"{quoted(tags[first['tag']])} at {when}")

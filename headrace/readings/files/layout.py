"""Where the times, tags, values, units and qualities of a sheet stand."""

import re
from dataclasses import dataclass, field

from headrace.errors import InputError
from headrace.readings.files import headings
from headrace.readings.files.head import Head, NoTableError, is_unit
from headrace.readings.files.tags import Match, dimensions_of, split_unit
from headrace.readings.files.time_columns import TimeColumn, choose, find_time_columns, may_lead_block
from headrace.readings.quality import names_a_quality
from headrace.readings.tables.text import quoted, tidy

_JOINERS = (" ", ".", "_", "/")


@dataclass
class ValueColumn:
    index: int
    name: str
    unit: str = ""
    match: Match | None = None  # in a wide table
    quality: int | None = None


@dataclass
class Block:
    """Columns that share their times. It is long if it has a column of tags, and then has one column of values."""

    time: TimeColumn
    values: list[ValueColumn] = field(default_factory=list)
    tag_column: int | None = None
    unit_column: int | None = None


def find_blocks(head: Head) -> list[Block]:
    times = find_time_columns(head)
    taken = {index for time in times for index in (time.index, time.clock, time.suffix)}
    others = {index: head.heading(index) for index in range(head.width) if index not in taken}
    tag_headings = [headings.key(text) for text in others.values() if headings.is_among(text, headings.TAG)]
    groups = _group(head, times, [index for index in others if head.filled[:, index].any()])
    if len(tag_headings) == len(groups) > 1 and len(set(tag_headings)) == 1:  # long blocks side by side
        longs = [_long_block(head, [time], others) for time, others in _repeats(head, times, others)]
        return [block for block in longs if block]
    if long := _long_block(head, times, others):
        return [long]
    if head.header_row is None:
        raise NoTableError(f"{head.sheet.name} has no row of headings above its data to name the tags.")
    blocks = [_wide_block(head, choose(head, own), columns) for own, columns in groups]
    for block in blocks:
        _keep_best_matches(head, block)
    return blocks


def _group(head: Head, times: list[TimeColumn], columns: list[int]) -> list[tuple[list[TimeColumn], list[int]]]:
    """Values go with the times to their left, unless the sheet begins with values and ends with times."""
    times = [time for time in times if may_lead_block(head, time)]
    entries = sorted([*((time.index, time) for time in times), *((index, None) for index in columns)])
    if entries[0][1] is None and entries[-1][1] is not None and times[0].index == head.time_column != times[-1].index:
        keys = {headings.key(time.name) for time in times}
        entries = entries[::-1] if len(keys) == 1 else entries
    groups: list[tuple[list[TimeColumn], list[int]]] = [([], [])]
    for index, time in entries:
        if time and all(groups[-1]):
            groups.append(([], []))
        if time:
            groups[-1][0].append(time)
        else:
            groups[-1][1].append(index)
    if len(groups) > 1 and not groups[-1][1]:
        groups[-2][0].extend(groups.pop()[0])
    return [(own, sorted(indices)) for own, indices in groups]


def _repeats(head: Head, times: list[TimeColumn], others: dict[int, str]) -> list[tuple[TimeColumn, dict[int, str]]]:
    period = times[1].index - times[0].index
    return [
        (time, {index: text for index, text in others.items() if index // period == time.index // period})
        for time in times
    ]


def _long_block(head: Head, times: list[TimeColumn], others: dict[int, str]) -> Block | None:
    tag_column = _find_tag_column(head, others)
    if tag_column is None:
        return None
    others = {index: text for index, text in others.items() if index != tag_column}
    quality = headings.find(others, headings.QUALITY)
    value = headings.find(others, headings.VALUE)
    if value is None:
        numeric = [
            index
            for index in others
            if index != quality and head.mostly(head.numeric, index) and _is_named(head, index)
        ]
        if len(numeric) != 1:
            raise InputError(
                f"{head.sheet.name} has tags in column {tag_column + 1}, but no one column of values. "
                "Head its columns time, tag, value and, if it has one, quality."
            )
        value = numeric[0]
    if quality is None:  # under a name that is not known
        quality = next((index for index in others if index != value and _holds_qualities(head, index)), None)
    column = ValueColumn(value, others[value], split_unit(others[value])[1], quality=quality)
    return Block(choose(head, times), [column], tag_column, headings.find(others, headings.UNIT))


def _is_named(head: Head, index: int) -> bool:
    """A column with no heading among headed ones holds row numbers."""
    return head.header_row is None or bool(head.heading(index))


def _find_tag_column(head: Head, others: dict[int, str]) -> int | None:
    named = headings.find(others, headings.TAG)
    has_value = headings.find({i: text for i, text in others.items() if i != named}, headings.VALUE) is not None
    matches = {
        index: sum(head.matcher.match(cell) is not None for cell in head.cells[head.data_row :, index])
        for index in others
        if not head.mostly(head.numeric, index) or headings.is_among(others[index], headings.TAG)
    }
    best = max(matches, key=lambda index: (matches[index], index == named), default=None)
    is_wide = any(head.matcher.match(text) for text in others.values()) and not (has_value and named is not None)
    if best is not None and matches[best] > (len(head.data_rows) / 2 if is_wide else 0):
        return best
    if named is None or is_wide:
        return None
    numeric = sum(head.mostly(head.numeric, index) for index in others)
    return named if has_value or (numeric == 1 and not head.mostly(head.numeric, named)) else None


def _holds_qualities(head: Head, index: int) -> bool:
    cells = [cell for cell in head.cells[head.data_rows, index] if cell]
    return 2 * sum(map(names_a_quality, cells)) > len(cells)


def _wide_block(head: Head, time: TimeColumn, indices: list[int]) -> Block:
    qualities = [index for index in indices if _is_quality_column(head, index)]
    indices = [index for index in indices if index not in qualities]
    unit_column = headings.find({index: head.heading(index) for index in indices}, headings.UNIT)
    indices = [index for index in indices if index != unit_column or head.matcher.match(head.heading(index))]
    units = _units_row(head, indices)
    block = Block(time)
    for index in indices:
        names = _names(head, index, time if len(indices) == 1 else None, units.get(index, ""))
        matches = [(name, match) for name in names if (match := head.matcher.match(name))]
        name, match = matches[0] if matches else (names[0] if names else "", None)
        if match and name != head.heading(index):
            match = Match(match.looseness + 3, match.tag)
        unit = units.get(index) or split_unit(head.heading(index))[1]
        if not unit and unit_column is not None and len(indices) == 1:
            unit = head.data(unit_column)[0].as_py()
        block.values.append(ValueColumn(index, tidy(name), unit, match))
    for index in qualities:
        for column in _owners(head, index, block.values, alone=len(qualities) == 1):
            column.quality = index
    return block


def _names(head: Head, index: int, own_time: TimeColumn | None, unit: str) -> list[str]:
    """What a column may be called, the likeliest first."""
    above = [text for text in head.above(index) if text.strip("[]() ") != unit or text == head.heading(index)]
    names = [text for text in above if not headings.is_among(text, headings.VALUE) or head.matcher.match(text)]
    is_generic = len(names) < max(len(above), 1)
    names += [re.sub(r"(?i)[ ._]value ?y?$", "", name) for name in names]
    if own_time and is_generic:  # under `Time, Value`, the tag is in a title or the file's name
        titles = [text for text in head.above(own_time.index) if not headings.names_time(text)]
        names += [*(re.sub(r"^\w+( \w+)?: +", "", title) for title in titles), head.sheet.title]
    for row in range(max(head.data_row - 3, 1), head.data_row):  # a group's name spans the columns to its right
        group = next(filter(None, head.cells[row - 1, index::-1]), None)
        if group and (name := head.cells[row, index]):
            names += [f"{group}{joiner}{name}" for joiner in _JOINERS]
    return names or above


def _units_row(head: Head, indices: list[int]) -> dict[int, str]:
    for row in reversed(range(max(head.data_row - 30, 0), head.data_row)):
        cells = {index: text for index in indices if (text := head.cells[row, index])}
        known = sum(is_unit(text) or bool(dimensions_of(text)) for text in cells.values())
        labelled = headings.is_among(head.cells[row, head.time_column], headings.UNIT)
        if row != head.header_row and (labelled or 2 * known >= len(cells) > 0):
            return {index: re.sub(r"^[\[(](.*)[\])]$", r"\1", text).strip() for index, text in cells.items()}
    return {}


def _is_quality_column(head: Head, index: int) -> bool:
    heading = head.heading(index)
    if head.matcher.match(heading):  # which may stand over both a value and its quality
        is_labelled = any(headings.is_among(text, headings.QUALITY) for text in head.above(index)[1:])
        return is_labelled and _holds_qualities(head, index)
    keys = [headings.key(word) for text in head.above(index) for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text)]
    cells = [cell for cell in head.cells[head.data_rows, index] if cell]
    if any(headings.is_among(key, headings.QUALITY) and key not in ("status", "flag", "q") for key in keys):
        return not cells or any(names_a_quality(cell) or cell.lower() in ("0", "1", "true", "false") for cell in cells)
    return any(headings.is_among(key, headings.QUALITY) for key in keys) and _holds_qualities(head, index)


def _owners(head: Head, index: int, columns: list[ValueColumn], *, alone: bool) -> list[ValueColumn]:
    """The columns that a quality column speaks of: the one that it names, else all, else the one to its left."""
    heading = headings.key(head.heading(index))
    words = set(headings.QUALITY.split())
    for column in columns:
        stem = headings.key(column.name).removesuffix("value")
        rests = {heading.removeprefix(stem), heading.removesuffix(stem)} - {heading}
        if rests & words or (column.match and head.heading(index) == column.name):
            return [column]
    if heading and heading not in words:
        return []
    return columns if alone else [column for column in columns if column.index < index][-1:]


def _keep_best_matches(head: Head, block: Block) -> None:
    """Of columns that match one tag, the closest name counts."""
    best: dict[str, tuple[Match, ValueColumn]] = {}
    for match, column in sorted(((one.match, one) for one in block.values if one.match), key=lambda pair: pair[0]):
        first_match, first = best.setdefault(match.tag, (match, column))
        if match != first_match:
            column.match = None
        elif any(a and b and a != b for a, b in head.cells[head.data_rows[:, None], [first.index, column.index]]):
            raise InputError(
                f"{head.sheet.name}: columns {first.index + 1} and {column.index + 1} are both {quoted(match.tag)}, "
                "and their values differ. Rename or remove one."
            )

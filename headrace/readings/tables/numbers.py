"""Numbers in any locale's spelling. Only `1,234` and `1.234` need more than the cell itself to be read."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from headrace.hydraulics import Array, Mask

Decimal = Literal["point", "comma"]


class Mark(IntEnum):
    """What a cell says about the decimal mark."""

    NONE = 0
    POINT = 1
    COMMA = 2
    MAYBE_POINT = 3  # 1.234
    MAYBE_COMMA = 4  # 1,234


class Numbers(NamedTuple):
    value: Array  # NaN where there is no number. A doubtful mark is read as a decimal one until `settle`
    filled: Mask
    mark: NDArray[np.int8]
    word: NDArray[np.int32]  # the place in `words` of the text that follows a number or stands for it, or -1
    words: list[str]

    def take(self, rows: NDArray[np.int64]) -> "Numbers":
        return Numbers(self.value[rows], self.filled[rows], self.mark[rows], self.word[rows], self.words)


_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_SIGNED = re.compile(r"(\(?)([-+]?) ?((?:\d|[.,]\d)(?:[\d.,']| (?=\d))*)([eE][-+]?\d+)?(-?)(\)?) ?([^-+:/\d].*)?")
_GROUPED = re.compile(r"([1-9]\d{0,2}([., '])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?")
_UNGROUPED = re.compile(r"(\d*)(?:([.,])(\d*))?")
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_TYPOGRAPHY = str.maketrans("−–－＋．，’\u00a0\u202f\u2009", "---+.,'   ")
_OUTVOTED = 20  # so that a few cells typed by hand do not unsettle a column


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed, with null for an empty cell."""
    text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, None, text) if empty.true_count else text


def distinct(text: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """The distinct texts, and each cell's place among them. Null counts as an empty text."""
    encoded = text.fill_null("").dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()


def to_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def parse_numbers(cells: pa.Array) -> Numbers:
    mark, word = np.zeros(len(cells), np.int8), np.full(len(cells), -1, np.int32)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        value = _floats(cells)
        return Numbers(value, ~np.isnan(value), mark, word, [])
    text = as_text(cells)
    filled = to_mask(text.is_valid())
    content = bytes(text.buffers()[2] or b"")
    pointed = pc.replace_substring(text, ",", ".") if b"," in content else text
    try:
        value = _floats(pointed)
    except pa.ArrowInvalid:
        value = _floats(pc.if_else(pc.match_substring_regex(pointed, _PLAIN), pointed, None))
    position = pc.find_substring(pointed, ".").fill_null(-1).to_numpy()
    marked = position >= 0
    for exponent in "eE":
        if exponent.encode() in content:
            marked &= ~to_mask(pc.match_substring(text, exponent))
    size = np.abs(value)
    doubtful = (pc.binary_length(text).fill_null(0).to_numpy() - position == 4) & (size >= 1) & (size < 1000)
    comma = to_mask(pc.match_substring(text, ",")) if pointed is not text else False
    mark[:] = marked * (Mark.POINT + comma + 2 * doubtful)

    words: dict[str, int] = {}
    if (odd := np.flatnonzero(filled & ~np.isfinite(value))).size:
        texts, index = distinct(text.take(odd))
        values, marks, rests = zip(*map(parse_cell, texts.to_pylist()), strict=True)
        value[odd], mark[odd] = np.array(values)[index], np.array(marks)[index]
        word[odd] = np.array([words.setdefault(rest, len(words)) if rest else -1 for rest in rests])[index]
    return Numbers(value, filled, mark, word, list(words))


def _floats(cells: pa.Array) -> Array:
    return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True))


@lru_cache(maxsize=4096)
def parse_cell(cell: str) -> tuple[float, Mark, str]:
    """A cell's number, its mark and the text after it, such as a unit. With no number: NaN and the whole text."""
    text = cell[:100].translate(_TYPOGRAPHY).strip("=\"' \u200b")
    no_number = math.nan, Mark.NONE, cell
    if not (signed := _SIGNED.fullmatch(text)):
        return no_number
    opening, sign, digits, exponent, trailing_minus, closing, rest = signed.groups("")
    if ungrouped := _UNGROUPED.fullmatch(digits):
        whole, separator, fraction = ungrouped.groups("")
        mark = {"": Mark.NONE, ".": Mark.POINT, ",": Mark.COMMA}["" if exponent else separator]
        if mark and _DOUBTFUL.fullmatch(digits):
            mark = Mark(mark + 2)
    elif grouped := _GROUPED.fullmatch(digits):
        whole, grouping, separator, fraction = grouped.groups("")
        whole = whole.replace(grouping, "")
        decimal = separator or {".": ",", ",": "."}.get(grouping)
        mark = Mark.NONE if decimal is None else Mark.POINT if decimal == "." else Mark.COMMA
    else:
        return no_number
    value = float(f"{whole}.{fraction}{exponent}")
    if bool(opening) != bool(closing) or not math.isfinite(value):
        return no_number
    return -value if "-" in (sign, trailing_minus) or opening else value, mark, rest


def settle(value: Array, mark: NDArray[np.int8], decimal: Decimal) -> Array:
    """The values once it is known which mark is the decimal one. The other groups thousands."""
    grouped = mark == (Mark.MAYBE_COMMA if decimal == "point" else Mark.MAYBE_POINT)
    return np.where(grouped, np.round(value * 1000), value) if grouped.any() else value


@dataclass
class MarkCount:
    """The evidence that some cells give on their decimal mark."""

    counts: NDArray[np.int64] = field(default_factory=lambda: np.zeros(len(Mark), np.int64))

    def add(self, mark: NDArray[np.int8]) -> None:
        self.counts += np.bincount(mark, minlength=len(Mark))

    @property
    def is_needed(self) -> bool:
        return bool(self.counts[Mark.MAYBE_POINT :].any())


def find_decimal(
    own: MarkCount, of_sheet: Collection[MarkCount], of_similar_files: Iterable[MarkCount], delimiter: str | None
) -> Decimal | None:
    """The decimal mark of a column, from the nearest cells that hold any evidence. None if it cannot be known."""
    shows_mark = own.counts[Mark.POINT] or own.counts[Mark.COMMA]
    for columns in ([own] if shows_mark else [], of_sheet, of_similar_files):
        counts = sum((column.counts for column in columns), MarkCount().counts)
        point, comma = counts[Mark.POINT], counts[Mark.COMMA]
        # Between commas, 1.234 is what every program writes for a fraction, unless it quotes its decimal commas.
        if delimiter == "," and counts[Mark.MAYBE_POINT] > comma:
            point += counts[Mark.MAYBE_POINT]
        if point or comma:
            return "point" if point > comma * _OUTVOTED else "comma" if comma > point * _OUTVOTED else None
    if delimiter == ";":  # which separates cells where the comma is taken as the decimal mark
        return None if own.counts[Mark.MAYBE_POINT] else "comma"
    # Grouping with points goes with decimal commas, and among several quantities one would have shown such a comma.
    with_points = sum(bool(column.counts[Mark.MAYBE_POINT]) for column in of_sheet)
    return "point" if with_points > 2 and not any(column.counts[Mark.MAYBE_COMMA] for column in of_sheet) else None

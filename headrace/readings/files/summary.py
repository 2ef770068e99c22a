"""What a load read, what it skipped and why, and which tags matched nothing."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from headrace.errors import nearest
from headrace.readings.tables.text import quoted

_MAX_KEPT = 5000
_MAX_SHOWN = 20
_MAX_REASONS = 50
_MAX_COMPARISONS = 200_000


@dataclass
class Summary:
    """Complete once the last chunk of readings is taken."""

    tables: list[str] = field(default_factory=list)  # how each was understood
    readings: int = 0
    first: datetime | None = None
    last: datetime | None = None
    bad_quality: Counter[str] = field(default_factory=Counter)  # among those read, by reason
    skipped: Counter[str] = field(default_factory=Counter)
    first_skipped: dict[str, str] = field(default_factory=dict)
    unknown_tags: dict[str, str | None] = field(default_factory=dict)  # each with the plant's nearest
    missing_tags: dict[str, str | None] = field(default_factory=dict)  # each with the files' nearest
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings and len(self.warnings) < _MAX_KEPT:
            self.warnings.append(message)

    def skip(self, reason: str, count: int, first: str) -> None:
        self.skipped[reason] += count
        self.first_skipped.setdefault(reason, first)

    def count_bad(self, reason: str, count: int) -> None:
        if count:
            known = reason in self.bad_quality or len(self.bad_quality) < _MAX_REASONS
            self.bad_quality[reason if known else "other text"] += count

    def note_expired(self, count: int) -> None:
        if count:
            self.warn(f"{count:,} readings are older than the plant file's `retention` keeps, and were not stored.")

    def note_unknown(self, name: str) -> None:
        if len(self.unknown_tags) < _MAX_KEPT:
            self.unknown_tags[name] = None

    def pair_up(self, missing_tags: Collection[str]) -> None:
        """Find the nearest names between the plant's tags that got no reading and the files' that matched nothing."""
        self.missing_tags = dict.fromkeys(missing_tags)
        for tag in list(missing_tags)[: _MAX_COMPARISONS // max(len(self.unknown_tags), 1)]:
            if name := nearest(tag, self.unknown_tags):
                self.missing_tags[tag] = name
                self.unknown_tags[name] = nearest(name, missing_tags)
        self.unknown_tags = dict(sorted(self.unknown_tags.items(), key=lambda pair: pair[1] is None))

    def lines(self) -> list[str]:
        read = f"Read {self.readings:,} readings"
        if self.first and self.last:
            read += f" from {self.first:%Y-%m-%d %H:%M:%S} to {self.last:%Y-%m-%d %H:%M:%S} UTC"
        skipped = (f"{reason}: {n:,} (first: {self.first_skipped[reason]})" for reason, n in self.skipped.items())
        return [
            *_section(f"{read}:", dict.fromkeys(self.tables)),
            *_section("Kept as bad quality:", (f"{reason}: {n:,}" for reason, n in self.bad_quality.most_common())),
            *_section("Skipped:", skipped),
            *_section("Not in the plant file:", _with_nearest(self.unknown_tags, "the plant file")),
            *_section("In the plant file, but with no readings:", _with_nearest(self.missing_tags, "the files")),
            *_section("Warnings:", self.warnings),
        ]


def _with_nearest(names: dict[str, str | None], place: str) -> Iterable[str]:
    return (quoted(name) + (f" (nearest in {place}: {quoted(near)})" if near else "") for name, near in names.items())


def _section(title: str, entries: Iterable[str]) -> list[str]:
    lines = [f"  {entry}" for entry in entries]
    more = [f"  and {len(lines) - _MAX_SHOWN:,} more"] if len(lines) > _MAX_SHOWN else []
    return [title, *lines[:_MAX_SHOWN], *more] if lines else []

"""The error that users see, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user can mend. The message names the cause and is shown without a traceback."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that a mistyped one most likely means."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The likely mend for a name that is not among the known ones, as a sentence."""
    names = list(known)
    if match := nearest(name, names):
        return f"Did you mean '{match}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:25])}{', …' if len(names) > 25 else ''}."

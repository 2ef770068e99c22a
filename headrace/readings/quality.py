"""What historians and protocols mean by good quality."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from headrace.errors import InputError
from headrace.readings.tables.text import fold, quoted

_OPC_GOOD = range(192, 256)
_OPC_UA_NOT_GOOD = 0x4000_0000  # and above; there 0 is good
_GOOD_WORD = re.compile(r"good.*|ok|true|valid|gut|bon|bueno|buono|goed")
_BAD_WORD = re.compile(r"bad.*|uncertain.*|false|invalid|questionable|suspect|error|schlecht|mauvais|malo")


def is_good_quality(quality: Any) -> bool:
    text = _plain(quality)
    return bool(_GOOD_WORD.fullmatch(text)) or _code(text) == 1 or _code(text) in _OPC_GOOD


def names_a_quality(text: str) -> bool:
    """Whether a cell is unmistakably a quality, and not a measurement or a switch."""
    text = _plain(text)
    return text not in ("true", "false") and bool(text == "192" or _GOOD_WORD.match(text) or _BAD_WORD.match(text))


def good_codes(heading: str, counts: Counter[str], stated: Sequence[str]) -> set[str]:
    """Which of the codes in a file's quality column mean good. An empty cell does.

    0 is bad in OPC DA but good in OPC UA and as a status, so the other codes and the heading must tell which it is.
    """
    codes = [code for code in counts if code]
    if stated:
        return {"", *(code for code in codes if _plain(code) in map(_plain, stated))}
    if "questionable" in fold(heading):  # PI's flag, which is set on what is not good
        return {"", *(code for code in codes if _plain(code) in ("false", "0", "no"))}
    good = {code for code in codes if is_good_quality(code) or _plain(code) in ("g", "y", "yes")}
    zeros, ones = ({code for code in codes if _code(_plain(code)) == number} for number in (0, 1))
    is_status = re.search("status|flag", fold(heading))
    if any(_code(_plain(code)) >= _OPC_UA_NOT_GOOD for code in codes) or (is_status and not good):
        good |= zeros
    says_one_is_good = re.search("valid|good", fold(heading))
    mostly_zeros = sum(map(counts.__getitem__, zeros)) > sum(map(counts.__getitem__, ones))
    two_ways = zeros and ones and good == ones and (is_status or mostly_zeros)
    none_good = not good and "" not in counts and not all(_BAD_WORD.match(_plain(code)) for code in codes)
    if (two_ways or none_good) and not says_one_is_good and not (none_good and "opc" in fold(heading)):
        shown = ", ".join(quoted(code) for code, _ in counts.most_common(8) if code)
        raise InputError(
            f"the column {quoted(heading)} holds {shown}, and it is not clear which means good quality. "
            "Give each code that does with --good-quality."
        )
    return {"", *good}


def _plain(quality: Any) -> str:
    return re.sub(r"(?<=\d)[.,]0*$|\.$", "", fold(str(quality)[:100]))


def _code(text: str) -> int:
    """The number that a quality is, or -1."""
    if re.fullmatch(r"[0-9]+|0x[0-9a-f]+", text):
        return int(text, 16 if "x" in text else 10)
    return int(text) % 2**32 if re.fullmatch(r"-[12][0-9]{9}", text) else -1  # a status code stored with a sign

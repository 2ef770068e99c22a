"""From bytes to text, and from names as people type them to names that compare equal."""

import codecs
import re
import unicodedata
from collections.abc import Collection

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, *(f"cp{n}" for n in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)), "gbk"]
_OTHER_PAGES = ["cp850", "mac_roman"]  # only ever chosen because they spell a tag
_FOREIGN_WORD = re.compile(rb"[^,;\t\r\n]{0,200}[\x80-\xff][^,;\t\r\n]{0,200}")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 2**18


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes show it by a mark or by their zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_text(content: bytes) -> str:
    if encoding := wide_encoding(content):
        return content.decode(encoding, errors="replace")
    return decode_narrow(content)[0].removeprefix("\ufeff")


def decode_narrow(content: bytes, expected_names: Collection[str] = ()) -> tuple[str, str | None]:
    """The text, and its code page if that had to be guessed. A page that spells expected names is no guess."""
    try:
        return content.decode(), None
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    sample = b"\n".join(dict.fromkeys(_FOREIGN_WORD.findall(content, start, start + _SAMPLE_BYTES)))
    mended = _ESCAPED_BYTE.sub(_as_western, content.decode(errors="surrogateescape"))
    foreign = [name for name in map(fold, expected_names) if not name.isascii()]

    def names_in(text: str) -> int:
        folded = fold(text)
        return sum(name in folded for name in foreign)

    spelled = {page: names_in(sample.decode(page, errors="replace")) for page in _CODE_PAGES + _OTHER_PAGES}
    page = max(spelled, key=spelled.__getitem__)
    if page == _WESTERN and spelled[page]:
        return mended, None
    if spelled[page]:
        return content.decode(page, errors="replace"), None
    # Western text has an accent here and there, where other scripts have runs of high bytes.
    if re.search(rb"[\x80-\xff]{3}", sample) and not _is_mostly_utf8(content):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return content.decode(match.encoding, errors="replace"), match.encoding
    return mended, _WESTERN


def _as_western(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode(_WESTERN, errors="replace")


def _is_mostly_utf8(content: bytes) -> bool:
    valid = content.decode(errors="ignore")
    return len(valid.encode()) - len(valid.encode("ascii", errors="ignore")) > 2 * (len(content) - len(valid.encode()))


def tidy(name: str) -> str:
    """Without invisible characters and stray spaces."""
    return "".join(character for character in " ".join(name.split()) if character.isprintable()).strip()


def fold(name: str) -> str:
    """What is left of a name when letter case, spacing and Unicode form are set aside."""
    return tidy(unicodedata.normalize("NFKC", name)).casefold()


def bare(name: str) -> str:
    """Folded, and without accents."""
    return "".join(letter for letter in unicodedata.normalize("NFD", fold(name)) if not unicodedata.combining(letter))


def quoted(text: object) -> str:
    """Text from a file, made fit for a message."""
    shown = tidy(str(text)[:200])
    return f"'{shown[:80]}…'" if len(shown) > 80 else f"'{shown}'"

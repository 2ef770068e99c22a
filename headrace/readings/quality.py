"""What historians and protocols mean by good quality."""

from typing import Any

_OPC_GOOD = range(192, 256)


def is_good_quality(quality: Any) -> bool:
    text = str(quality).strip().lower()
    return text.startswith("good") or text in ("ok", "true", "1") or (text.isdecimal() and int(text[:9]) in _OPC_GOOD)

"""Keeping secrets out of text that is logged, stored or shown.

Libraries quote addresses and credentials in their errors. These are caught by their shape, and by their value.
"""

import os
import re
from urllib.parse import unquote

_HIDDEN = "***"
_SHORTEST_SECRET = 4  # hiding a shorter one would garble ordinary words
_SECRET_VARIABLE = re.compile(r"(^|_)(TOKEN|SECRET|KEY)$|PASSWORD$")
_URL_PASSWORD = re.compile(r"://[^/:\s]*:([^\s?]+)@")
_TOKEN_IN_URL = re.compile(r"(?<=[/=:@])(?:(?=[\w-]*\d)[\w-]{8,}|[\w-]{16,})(?=[/?&@:]|$)")
_SHAPES = (
    (re.compile(r"(://[^/:\s]*:)\S+@"), rf"\1{_HIDDEN}@"),
    (re.compile(r"(https?://[^/?\s]+[/?])[^\s\"']+"), rf"\1{_HIDDEN}"),  # a webhook's path is its password
    (re.compile(r"\b(Bearer |hr_)[\w.~+/=-]{8,}"), rf"\1{_HIDDEN}"),
    (re.compile(r"(?i)\b((?:password|pass|token|secret|apikey) ?= ?)('[^']*'|[^\s&\"']+)"), rf"\1{_HIDDEN}"),
)

_kept: set[str] = set()


def keep_secret(secret: str) -> str:
    """Hide this value from now on, and if it is a URL, its password and tokens wherever they appear alone."""
    if "://" in secret:
        _kept.update([secret], _passwords(secret), _TOKEN_IN_URL.findall(secret))
    else:
        _kept.add(secret)
    return secret


def redact(text: str) -> str:
    secrets = set(_kept)
    for name, value in os.environ.items():
        secrets.update([value] if _SECRET_VARIABLE.search(name) else _passwords(value))
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, _HIDDEN)
    for shape, replacement in _SHAPES:
        text = shape.sub(replacement, text)
    return text


def _passwords(url: str) -> list[str]:
    return [form for password in _URL_PASSWORD.findall(url) for form in (password, unquote(password))]

"""JSON and JSON Lines, flattened to rows."""

import json
import re
from collections.abc import Iterator
from itertools import chain, zip_longest
from pathlib import PurePath
from typing import Any

from headrace.errors import InputError
from headrace.readings.tables.sheet import MAX_COLUMNS, Sheet, sheet_of_rows

Record = dict[str, Any]

_BETWEEN_DOCUMENTS = re.compile(r"(?:[\s,]|(?://|```).*)*")
_STARTS_AS_TIME = re.compile(r"\d{9}|\d{1,4}[-/.]\w+[-/.]\d")
_KEY = "key"  # of the column for keys that may stand for a tag, as in {"FT": [...], "PT": [...]}
_WRAPPERS = {"data", "items", "readings", "records", "result", "results", "rows", "series", "value", "values"}


def read_json(text: str, name: str) -> Sheet:
    try:
        documents = list(_documents(text))
        records = list(_records(documents[0] if len(documents) == 1 else documents, {}))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}).") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is nested too deeply, or holds a number of thousands of digits.") from error
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{name} is over the limit of {MAX_COLUMNS:,} columns.")
    rows = ([record.get(key) for key in keys] for record in records)
    return sheet_of_rows(name, PurePath(name).stem, chain([keys], rows), len(records) + 1)


def _documents(text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        yield document


def _records(node: Any, outer: Record) -> Iterator[Record]:
    """The innermost objects, each with the plain fields of the objects around it."""
    if isinstance(node, list):
        for item in node:
            if isinstance(item, list) and len(item) in (2, 3) and not isinstance(item[0], dict | list):
                yield outer | dict(zip(("time", "value", "quality"), item, strict=False))
            else:
                yield from _records(item, outer)
    elif isinstance(node, dict):
        nested = {key: value for key, value in node.items() if isinstance(value, dict | list)}
        if not nested and not _is_keyed_by_time(node):
            yield outer | node
        else:
            yield from _unnest(node, nested, outer)


def _unnest(node: Record, nested: Record, outer: Record) -> Iterator[Record]:
    if _is_keyed_by_time(node):
        for time, value in node.items():
            yield outer | {"time": time} | (value if isinstance(value, dict) else {"value": value})
        return
    plain = outer | {key: value for key, value in node.items() if key not in nested}
    headers, rows = node.get("columns"), node.get("data") or node.get("values") or node.get("rows")
    if isinstance(headers, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        labels = node["index"] if isinstance(node.get("index"), list) else []
        for position, row in enumerate(rows):
            label = {"index": labels[position]} if position < len(labels) else {}
            yield plain | label | dict(zip(map(str, headers), row, strict=False))
    elif len(nested) > 1 and all(map(_is_column, nested.values())):
        columns = (column.values() if isinstance(column, dict) else column for column in nested.values())
        for cells in zip_longest(*columns):
            yield plain | dict(zip(nested, cells, strict=True))
    elif series := {key: value for key, value in nested.items() if _holds_series(value)} or _alike(nested):
        for key, value in series.items():
            yield from _records(value, plain if key.lower() in _WRAPPERS or key.isdecimal() else plain | {_KEY: key})
    else:  # one record with parts, such as {"time": …, "values": {"FT": 1}} or a PI state in place of a value
        for key, value in nested.items():
            if isinstance(value, dict):
                plain |= {key: value["Name"]} if "IsSystem" in value and "Name" in value else value
        yield plain


def _alike(nested: Record) -> Record:
    """The objects, if they share keys and so are records of their own."""
    objects = {key: value for key, value in nested.items() if isinstance(value, dict) and "IsSystem" not in value}
    keys = list(chain.from_iterable(objects.values()))
    return objects if len(set(keys)) < len(keys) else {}


def _is_keyed_by_time(node: Record) -> bool:
    return bool(node) and all(map(_STARTS_AS_TIME.match, node))


def _is_column(node: Any) -> bool:
    if isinstance(node, dict):
        return bool(node) and all(map(str.isdecimal, node)) and not _is_keyed_by_time(node)
    return bool(node) and not isinstance(node[0], dict | list)


def _holds_series(node: Any) -> bool:
    if isinstance(node, dict):
        return _is_keyed_by_time(node) or "columns" in node or any(map(_holds_series, node.values()))
    return isinstance(node, list) and bool(node) and isinstance(node[0], dict | list)

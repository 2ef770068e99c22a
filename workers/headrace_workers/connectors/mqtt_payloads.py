"""From a plain MQTT message to samples: bare values, and JSON in its usual shapes."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from headrace.errors import InputError
from headrace.plant.connector_settings import WILDCARD_REFERENCE, TopicEntry
from headrace_workers.connectors.feed import Sample

_TIME_FIELDS = ("time", "timestamp", "ts")
_QUALITY_FIELDS = ("quality",)
_SWITCH_WORDS = {"true": 1, "on": 1, "false": 0, "off": 0}
_ABSENT = object()


def match_topic(topic_filter: str, topic: str) -> list[str] | None:
    """What each wildcard stands for, or None if the topic does not match."""
    wanted, levels = topic_filter.split("/"), topic.split("/")
    rest = []
    if wanted[-1] == "#":
        wanted.pop()
        levels, rest = levels[: len(wanted)], ["/".join(levels[len(wanted) :])]
    if len(wanted) != len(levels) or any(want not in ("+", level) for want, level in zip(wanted, levels, strict=True)):
        return None
    return [level for want, level in zip(wanted, levels, strict=True) if want == "+"] + rest


def fill(template: str, wildcards: list[str]) -> str:
    return WILDCARD_REFERENCE.sub(lambda reference: wildcards[int(reference[1]) - 1], template)


def read_samples(entry: TopicEntry, topic: str, wildcards: list[str], payload: bytes) -> list[Sample]:
    """A sample's time is None where the payload gives none."""
    document = _parse(payload)
    tag = entry.tag and fill(entry.tag, wildcards)
    if not isinstance(document, dict | list):
        if entry.tags:
            raise InputError("the payload is a bare value, but `tags` names fields of a JSON object")
        document = {"value": document}
    outer = _stamp(entry, document, Sample(tag=tag or topic, time=None, value=None))
    if not entry.tags and isinstance(readings := _find(document, "readings"), list):
        document = readings
    samples = []
    for record in document if isinstance(document, list) else [document]:
        if not isinstance(record, dict):
            raise InputError("a list must hold objects")
        stamped = _stamp(entry, record, outer)
        for name, value in _values(entry, record, wildcards, tag, topic):
            sample = _stamp(entry, value, stamped)
            if isinstance(value, dict):
                value = _find(value, "value")
            if isinstance(value, str):
                value = _SWITCH_WORDS.get(value.strip().lower(), value)
            samples.append(sample | {"tag": name, "value": None if value is _ABSENT else value})
    if not samples:
        raise InputError(f"the payload has no field `{next(iter(entry.tags.values()), 'value')}`")
    if entry.time_field and any(sample["time"] is None for sample in samples):
        raise InputError(f"the payload has no field `{entry.time_field}`")
    return samples


def _parse(payload: bytes) -> Any:
    text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")  # C strings often come with their terminator
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        if text.startswith(("{", "[")):
            raise InputError("the payload is not usable JSON") from None
        return text


def _values(
    entry: TopicEntry, record: dict[str, Any], wildcards: list[str], tag: str | None, topic: str
) -> list[tuple[str, Any]]:
    if entry.tags:
        found = [(fill(name, wildcards), _find(record, path)) for name, path in entry.tags.items()]
    elif (value := _find(record, "value")) is not _ABSENT or tag:
        own_tag = _find(record, "tag")
        found = [(tag or (own_tag if isinstance(own_tag, str) else topic), value)]
    else:
        stamps = (*_TIME_FIELDS, *_QUALITY_FIELDS)
        found = [
            (path, leaf)
            for path, leaf in _leaves(record)
            if path.lower() not in stamps and path not in (entry.time_field, entry.quality_field)
        ]
    return [(name, value) for name, value in found if value is not _ABSENT]


def _leaves(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and _find(value, "value") is _ABSENT:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _find(node: Any, path: str) -> Any:
    """The value at a dotted path. Keys may hold dots themselves, and may differ in letter case."""
    if isinstance(node, list):
        node = {str(index): item for index, item in enumerate(node)}
    if not isinstance(node, dict):
        return _ABSENT
    if path in node:
        return node[path]
    wanted = path.lower()
    for key, value in node.items():
        if wanted == key.lower():
            return value
        if wanted.startswith(f"{key.lower()}.") and (found := _find(value, path[len(key) + 1 :])) is not _ABSENT:
            return found
    return _ABSENT


def _first(node: Any, chosen: str | None, usual: tuple[str, ...], default: Any) -> Any:
    found = (_find(node, path) for path in ([chosen] if chosen else usual))
    return next((value for value in found if value is not _ABSENT), default)


def _stamp(entry: TopicEntry, node: Any, outer: Sample) -> Sample:
    """The time and quality that a node gives, or else those of what encloses it."""
    if not isinstance(node, dict):
        return outer
    time = _first(node, entry.time_field, _TIME_FIELDS, outer["time"])
    if isinstance(time, str) and re.fullmatch(r"\d{10,13}(\.\d+)?", time):
        time = float(time)
    quality = _first(node, entry.quality_field, _QUALITY_FIELDS, outer.get("quality"))
    return Sample(tag=outer["tag"], time=time, value=None, quality=quality)


def says_offline(payload: bytes) -> bool:
    """Whether a status message, bare or as an object's `status`, `state` or `online`, says that its sender is gone."""
    status: Any = ""
    with suppress(InputError):
        document = _parse(payload)
        status = _first(document, None, ("status", "state", "online"), document)
    return str(status).lower() in ("offline", "disconnected", "lost", "dead", "false", "0")

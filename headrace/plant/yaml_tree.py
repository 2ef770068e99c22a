"""YAML as plain text in dicts and lists, with the line of every key.

Scalars stay text, so that a tag `007` or an asset `no` is not turned into something else; the model converts them.
"""

import re
from typing import Any

import yaml

from headrace.errors import InputError

KeyPath = tuple[str | int, ...]

_MAX_DEPTH = 30
_MAX_NODES = 300_000
_NULL_TAG, _MERGE_TAG = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
# What comes along with text that is copied from a web page.
_CODE_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)
_PASTED_SPACE = re.compile(r"(^|(?<=[:,#-]))[ \xa0]+", re.MULTILINE)


def parse_yaml(text: str) -> tuple[Any, dict[KeyPath, int]]:
    lines: dict[KeyPath, int] = {}
    text = _PASTED_SPACE.sub(lambda match: match[0].replace("\xa0", " "), _CODE_FENCE.sub("", text))
    try:
        _check_size(text)
        root = yaml.compose(text, yaml.CSafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        mend = "Indent with spaces, close each bracket, and quote text that holds %, :, #, { or a comma."
        if re.match(r" *\t", "".join(text.splitlines()[line - 1 : line])):
            raise InputError(f"line {line}: this line is indented with a tab. Use spaces.") from error
        raise InputError(f"line {line}: {error.problem}{began}. {mend}") from error
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise InputError(f"line {line}: this holds a control character. Is the file plain text?") from error
    if root is None:
        raise InputError("line 1: the file is empty. `headrace init` drafts one from a file of readings.")
    return _convert(root, (), lines), lines


def _check_size(text: str) -> None:
    """Measure the tree with its aliases expanded, before building it."""
    open_nodes: list[tuple[str | None, int]] = []
    size_of: dict[str | None, int] = {}
    count = 0
    for event in yaml.parse(text, yaml.CSafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count_before = open_nodes.pop()
            size_of[anchor] = count - count_before
        count += size_of.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(open_nodes) > _MAX_DEPTH or count > _MAX_NODES:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(f"line {line}: the file has over {_MAX_DEPTH} levels or {_MAX_NODES:,} entries.")


def _convert(node: yaml.Node, path: KeyPath, lines: dict[KeyPath, int]) -> Any:
    lines.setdefault(path, node.start_mark.line + 1)
    if len(path) > _MAX_DEPTH:
        raise InputError(f"line {lines[path]}: an alias refers to itself, or nests over {_MAX_DEPTH} levels.")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag == _NULL_TAG else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*path, index), lines) for index, item in enumerate(node.value)]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {line}: a key must be plain text. Put it in quotes.")
        if key.value in own:
            raise InputError(f"line {line}: '{key.value}' is given twice. Rename or remove one.")
        lines[(*path, key.value)] = line
        converted = _convert(value, (*path, key.value), lines)
        if key.tag != _MERGE_TAG:
            own[key.value] = converted
            continue
        for base in converted if isinstance(converted, list) else [converted]:
            if not isinstance(base, dict):
                raise InputError(f"line {line}: `<<` takes a mapping.")
            merged = base | merged
    return merged | own

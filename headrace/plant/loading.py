"""Loading the plant file, with errors that give the line and the likely mend."""

import re
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from headrace.errors import InputError, suggest
from headrace.plant.document import PlantEntry
from headrace.plant.model import Plant, PlantSource
from headrace.plant.yaml_tree import KeyPath, parse_yaml
from headrace.readings.tables import decode_text

MAX_FILE_BYTES = 8 * 2**20
_MAX_ERRORS_SHOWN = 10
_LONGEST_WORD = re.compile(r"(\S{200})\S+")
_EXPECTED = {
    **dict.fromkeys(("float_parsing", "float_type"), "a plain number, such as 1200.5"),
    **dict.fromkeys(("bool_parsing", "bool_type"), "true or false"),
    **dict.fromkeys(("date_from_datetime_parsing", "date_type"), "a date such as 2024-05-01"),
    **dict.fromkeys(("list_type", "tuple_type"), "a list in brackets, such as [a, b]"),
    "string_type": "plain text. Put it in quotes if it holds a colon or a bracket",
}


def load_plant(path: Path) -> Plant:
    return _parse(decode_text(_read(path)), lambda name: _read(path.parent / name), str(path))


def plant_from_source(source: PlantSource) -> Plant:
    def read_file(name: str) -> bytes:
        if name not in source.files:
            raise InputError(f"the file '{name}' did not come with the plant file.")
        return source.files[name]

    return _parse(source.text, read_file, "plant file")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 2**20} MB for a plant or curve file.")
    return content


def _parse(text: str, read_file: Callable[[str], bytes], label: str) -> Plant:
    files: dict[str, bytes] = {}
    try:
        tree, lines = parse_yaml(text)
    except InputError as error:
        raise InputError(f"{label}, {error}") from error
    try:
        context = {"read_file": lambda name: files.setdefault(name, read_file(name))}
        entry = PlantEntry.model_validate(tree, context=context)
    except ValidationError as error:
        faults = [f"{label}, {_describe(fault, lines)}" for fault in error.errors()[:_MAX_ERRORS_SHOWN]]
        raise InputError("\n".join(faults)) from None  # the cause would repeat the input, which may hold a secret
    return Plant(entry, PlantSource(text, files))


def _describe(fault: ErrorDetails, lines: dict[KeyPath, int]) -> str:
    context = fault.get("ctx", {})
    path: KeyPath = ()
    for key in (*fault["loc"], *getattr(context.get("error"), "path", ())):
        if (*path, key) in lines:  # pydantic adds steps of its own, such as a union's tag
            path = (*path, key)
    if isinstance(context.get("error"), Exception):
        message = str(context["error"])
    elif fault["input"] is None:
        message = "give a value, or remove the key."
    elif fault["type"] == "missing":
        missing = fault["loc"][-1]
        message = f"add the key `{missing}`." if isinstance(missing, str) else "the list is too short."
    elif fault["type"] == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        message = f"'{fault['input']}' is not known here. {suggest(str(fault['input']), choices)}"
    elif fault["type"] in ("model_type", "dict_type"):
        message = "expected keys with values here. Check the indentation."
    elif fault["type"] in _EXPECTED:
        given = f", not '{fault['input']}'" if isinstance(fault["input"], str) and "parsing" in fault["type"] else ""
        message = f"expected {_EXPECTED[fault['type']]}{given}."
    elif fault["type"] == "too_short":
        message = f"give at least {context['min_length']} here."
    else:
        message = f"{fault['msg'].replace('Input should be', 'this must be')}."
    if "'FILL_IN'" in message:
        message = "replace FILL_IN. The comment beside it says with what."
    place = f"{'.'.join(map(str, path))}: " if path else ""
    return _LONGEST_WORD.sub(r"\1…", f"line {lines.get(path, 1)}: {place}{message}")

"""A first plant file from the tags and units of an export."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC
from pathlib import Path

import pyarrow as pa
import yaml

from headrace.errors import InputError
from headrace.plant.signals import SIGNAL_KINDS
from headrace.readings.files.guessing import Guess, guess
from headrace.readings.files.loading import surveys
from headrace.readings.files.options import ReadOptions
from headrace.readings.files.summary import Summary
from headrace.readings.files.survey import Survey, is_tag_name
from headrace.readings.files.tags import TagMatcher, split_unit
from headrace.readings.tables.numbers import as_text
from headrace.readings.tables.text import bare, tidy

BLANK = "FILL_IN"
MAX_TAGS = 20_000
_OF_ONE_MACHINE = {"flow", "electrical_power", "shaft_power", "speed", "drive_frequency", "torque", "running"}
_ON_A_STATION = {"flow": "station_flow", "electrical_power": "station_power"}
_ON_A_TURBINE = {"suction_pressure": "inlet_pressure", "discharge_pressure": "outlet_pressure"}
_CURVE_KEYS = {"pump": "speed: 1480 rpm, frequency: 50 Hz, ", "turbine": ""}
_OPTIONAL_KEYS = {
    "pump": (
        "curve: my-curve  # for expected efficiency, the best-efficiency point and NPSH required",
        "motor: {efficiency: 0.95, rated_power: 132 kW}  # from the nameplate; else it is estimated",
        "datum_elevation: 118.5 m  # of the impeller; needed where a level stands in for a gauge",
    ),
    "turbine": (
        "curve: my-curve  # a hill chart, for expected efficiency",
        "generator: {efficiency: 0.98, rated_power: 10 MW}  # from the nameplate; else it is estimated",
        "datum_elevation: 118.5 m  # of the runner; needed where a level stands in for a gauge",
    ),
}

Owner = tuple[str, str | None]  # a station's place, and a machine's number unless it is the station itself


def draft_plant(paths: Sequence[Path], options: ReadOptions, summary: Summary) -> str:
    unit_of: dict[str, str] = {}
    for path in paths:
        for survey in surveys(path, TagMatcher([]), UTC, options, summary):
            for tag, unit in _tags(survey):
                unit_of[tag] = unit_of.get(tag) or unit or split_unit(tag)[1]
                if len(unit_of) > MAX_TAGS:
                    raise InputError(f"{path} has over {MAX_TAGS:,} tags. Export those of one plant.")
    if not unit_of:
        raise InputError("\n".join(["The files hold no tags.", *summary.warnings]))
    return "\n".join(_lines([guess(tag, unit) for tag, unit in unit_of.items()], paths[0].stem)) + "\n"


def _tags(survey: Survey) -> Iterator[tuple[str, str]]:
    blocks = [table.block for table in survey.tables]
    for block in blocks:
        if block.tag_column is None:
            yield from ((column.name, column.unit) for column in block.values if column.name)
    longs = [(block, block.tag_column) for block in blocks if block.tag_column is not None]
    for whole in survey.sheet.batches if longs else ():
        batch = whole.from_row(survey.head.first_row)
        for block, tag_column in longs:
            tags = as_text(batch.column(tag_column))
            given = pa.nulls(len(tags), pa.string()) if block.unit_column is None else batch.column(block.unit_column)
            pairs = pa.table({"tag": tags, "unit": as_text(given)}).filter(block.time.parse(batch.column, UTC).timed)
            for pair in pairs.group_by(["tag", "unit"], use_threads=False).aggregate([]).to_pylist():
                if is_tag_name(tag := tidy(pair["tag"] or "")):
                    yield tag, tidy(pair["unit"] or block.values[0].unit)


def _assign(guesses: list[Guess], kind: str) -> dict[Owner, dict[str, Guess]]:
    """The signals of each machine and station. One that two tags could be is left to the user."""
    known = [one for one in guesses if one.signal]
    signals_of = defaultdict(set)
    for one in known:
        signals_of[one.place, one.machine].add(one.signal)
    machines = [
        owner for owner, signals in signals_of.items() if owner[1] and len(signals) > 1 and signals & _OF_ONE_MACHINE
    ]
    places = list(dict.fromkeys(place for place, _ in machines)) or [""]
    claims: list[tuple[Owner, str, Guess]] = []
    for one in known:
        signal, owner = str(one.signal), (one.place, one.machine)
        signal = _ON_A_TURBINE.get(signal, signal) if kind == "turbine" else signal
        if not machines and signal != "energy_price" and not signal.endswith("level"):
            owner = ("", "1")
        elif owner not in machines or signal == "energy_price":
            fitting = [place for place in places if bare(one.tag).startswith(place) or len(places) == 1]
            if not fitting or signal in _OF_ONE_MACHINE - _ON_A_STATION.keys():
                continue
            owner, signal = (fitting[0], None), _ON_A_STATION.get(signal, signal)
        if SIGNAL_KINDS[signal].of in ("asset", "station", kind):
            claims.append((owner, signal, one))
    rivals = Counter((owner, signal) for owner, signal, _ in claims)
    assigned: dict[Owner, dict[str, Guess]] = {owner: {} for owner in machines or [("", "1")]}
    for owner, signal, one in claims:
        if rivals[owner, signal] == 1:
            assigned.setdefault(owner, {})[signal] = one
    return assigned


def _lines(guesses: list[Guess], name: str) -> Iterator[str]:
    kind = "turbine" if any(one.suggests_turbine for one in guesses) else "pump"
    assigned = _assign(guesses, kind)
    places = list(dict.fromkeys(place for place, _ in assigned))
    yield "# A draft. Machines and signals are guessed from the names and units of the tags: check each of them."
    yield f"# Replace every {BLANK}, then run `headrace check` on this file to see what more it could use."
    yield "version: 1"
    yield f"name: {_scalar(tidy(name) or 'Plant')}"
    yield f"timezone: {BLANK}  # of the plant's clocks, such as Europe/Helsinki, America/Chicago or UTC"
    yield "# currency: EUR"
    yield "# energy_price: 0.12  # per kWh; turns lost efficiency into money\n"
    yield "# curves:"
    yield f"#   my-curve: {{kind: {kind}, {_CURVE_KEYS[kind]}file: curve.csv}}\n"
    yield "stations:"
    for place in places:
        station = re.sub(r"\W+", "-", place).strip("-") or "main"
        yield f"  {_scalar(station)}:"
        yield from _signal_lines(assigned.get((place, None), {}), "    ")
        yield "    assets:"
        for (own_place, number), signals in assigned.items():
            if own_place == place and number:
                prefix = (f"{station}-" if len(places) > 1 else "") + ("p" if kind == "pump" else "u")
                yield f"      {_scalar(prefix + number.replace('.', '-'))}:"
                yield f"        kind: {kind}"
                yield from (f"        # {line}" for line in _OPTIONAL_KEYS[kind])
                yield from _signal_lines(signals, "        ")
    placed = {one.tag for signals in assigned.values() for one in signals.values()}
    if left := [one for one in guesses if one.tag not in placed]:
        yield "\n# Tags with no clear place. To use one, move it under `signals` and name its signal, one of:"
        names = [signal for signal, of in SIGNAL_KINDS.items() if of.of in ("asset", "station", kind)]
        yield from (f"# {', '.join(names[start : start + 6])}" for start in range(0, len(names), 6))
        yield from (f"#   {one.signal or 'signal'}: {_entry(one, BLANK)}" for one in left)


def _signal_lines(signals: dict[str, Guess], indent: str) -> Iterator[str]:
    if signals:
        yield f"{indent}signals:"
    for signal, one in signals.items():
        dimension = SIGNAL_KINDS[signal].dimension
        blank = "" if signal == "running" else BLANK
        hint = f"  # such as {dimension.examples}" if blank and not one.unit else ""
        yield f"{indent}  {signal}: {_entry(one, blank)}{hint}"


def _entry(one: Guess, blank: str) -> str:
    unit = one.unit or blank
    return f"{{tag: {_scalar(one.tag)}{f', unit: {_scalar(unit)}' if unit else ''}}}"


def _scalar(text: str) -> str:
    """Quoted where YAML needs it, also between braces."""
    return yaml.safe_dump([text], default_flow_style=True, allow_unicode=True, width=math.inf).strip()[1:-1]

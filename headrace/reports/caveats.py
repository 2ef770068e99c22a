"""What the report's figures rest on, and what it could show with more inputs.

Each sentence comes once, with the names of those for which it holds; with no names if it holds for all.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from headrace.performance.capabilities import Capability, of_asset, of_station
from headrace.reports.maintenance import Report

# By a column that the engine would compute.
_FINDINGS = {
    "aging": "A verdict on wear",
    "region": "Time by operating region",
    "npsh_margin_m": "The NPSH margin",
    "sigma": "The sigma margin",
    "cost": "Money",
}


def assumptions(report: Report) -> dict[str, list[str]]:
    of_hindsight = {
        one.station.name: [f"Hindsight: {sentence[0].lower()}{sentence[1:]}" for sentence in one.hindsight.assumptions]
        for one in report.stations
        if one.hindsight.judged_h
    }
    return (
        _each_once({machine.asset.name: machine.aging.assumptions for machine in report.machines if machine.ran})
        | _each_once({one.station.name: one.aging.assumptions for one in report.stations})
        | _each_once(of_hindsight)
    )


def wanted_inputs(report: Report) -> dict[str, list[str]]:
    stations = [one.station for one in report.stations]
    of_assets = {name: _needs(of_asset(one, asset)) for one in stations for name, asset in one.assets.items()}
    return _each_once(of_assets) | _each_once({one.name: _needs(of_station(one)) for one in stations})


def _needs(capabilities: Iterable[Capability]) -> list[str]:
    return [
        f"{_FINDINGS[column]} needs {'; and '.join(one.needs)}.".replace("`", "")
        for one in capabilities
        for column in one.columns.split(", ")
        if one.needs and column in _FINDINGS
    ]


def _each_once(sentences_by_name: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    names_of = defaultdict(list)
    for name, sentences in sentences_by_name.items():
        for sentence in sentences:
            names_of[sentence].append(name)
    return {sentence: names if len(names) < len(sentences_by_name) else [] for sentence, names in names_of.items()}

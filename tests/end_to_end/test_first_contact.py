"""From an export to a report, as the tutorial goes."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from headrace.errors import InputError
from headrace.plant.loading import load_plant
from headrace.readings.files import ReadOptions, Summary
from headrace.readings.files.draft import draft_plant
from headrace_services.cli.main import app
from tests.support.plants import plant_of, shared

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial"
EXPORT = TUTORIAL / "export.csv"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def signals_of(plant):
    """Whatever the assets are called."""
    owners = (asset.signals.items() for asset in plant.assets.values())
    return {frozenset((name, one.tag, one.unit) for name, one in signals if one.tag) for signals in owners}


def test_the_tutorial(tmp_path):
    draft = tmp_path / "plant.yaml"
    assert "FILL_IN" in run("init", EXPORT, "--out", draft)
    with pytest.raises(InputError, match="File exists"):
        run("init", EXPORT, "--out", draft)
    with pytest.raises(InputError, match=r"timezone.*FILL_IN"):
        load_plant(draft)
    finished = TUTORIAL / "plant.yaml"
    assert signals_of(plant_of(draft.read_text().replace("FILL_IN", "UTC"))) == signals_of(load_plant(finished))

    said = run("analyze", finished, EXPORT, "--out", tmp_path)
    assert all(line in (TUTORIAL.parent / "tutorial.md").read_text() for line in said.splitlines()[:4:2])
    pump = json.loads((tmp_path / "aging.json").read_text())["assets"]["p1"]
    assert (pump["status"], pump["cause"]) == ("degrading", "leakage")
    assert "Hillside" in (tmp_path / "report.html").read_text()


def test_import_loads_history_and_loading_twice_changes_nothing(serve, tmp_path):
    client = serve(load_plant(TUTORIAL / "plant.yaml"))
    (part := tmp_path / "part.csv").write_text("\n".join(EXPORT.read_text().splitlines()[:24]))
    seen = []
    for _ in range(2):
        assert "Read 100 readings" in run("import", part)
        seen.append(client.get("/api/v1/assets/p1/metrics").json()["items"])
    assert len(seen[0]) == 20
    assert seen[0] == seen[1]


def drafted(path):
    return draft_plant([path], ReadOptions(), Summary()).replace("timezone: FILL_IN", "timezone: UTC")


def test_the_draft_of_a_real_station_has_the_signals_of_its_plant_file():
    plant = plant_of(drafted(shared("plants/blominmaki/readings.csv")))
    assert signals_of(plant) == signals_of(load_plant(shared("plants/blominmaki/plant.yaml")))


def test_a_draft_finds_stations_and_leaves_what_is_unclear(tmp_path):
    units = {"N.P1.FT": "l/s", "N.P1.KW": "kW", "N.P1.PT1": "bar", "N.FT01": "m3/h", "S.P1.FT": "gpm", "S.P1.HZ": "Hz"}
    units |= {"S.P1.Suction: pressure #2": "psi", "S.P1.FT_SP": "gpm"}
    rows = "".join(f"2025-01-01 00:00,{tag},1,{unit}\n" for tag, unit in units.items())
    (path := tmp_path / "export.csv").write_text(f"time,tag,value,unit\n{rows}")
    draft = drafted(path)
    plant = plant_of(draft)
    assert plant.stations["n"].signals["station_flow"].tag == "N.FT01"
    assert {name: list(asset.entry.signals) for name, asset in plant.assets.items()} == {
        "n-p1": ["flow", "electrical_power"],
        "s-p1": ["flow", "drive_frequency", "suction_pressure"],
    }
    assert "#   signal: {tag: N.P1.PT1, unit: bar}" in draft

"""`analyze` writes all of its files, however little there is to go on."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from headrace.analysis import engine_run
from headrace.analysis.outputs import analyze
from headrace.errors import InputError
from headrace.plant.loading import load_plant
from headrace.readings.files import read_files
from headrace.readings.series import US_PER_S, split_after
from tests.reports.reading import Page, sheet_of
from tests.support.plants import ONE_PUMP, START_US, plant_of, readings_at, shared

SILENT_STATION = """
  dam:
    assets:
      u1: {kind: francis, signals: {electrical_power: {tag: MW, unit: MW}}}
"""
HOURS = np.arange(0, 5 * 3600, 600)
DUTY = {"FT": 180, "PS": 0, "PD": 4.5, "KW": 102}
SPARSE = {
    "one row": readings_at([0], **DUTY),
    "one tag": readings_at(HOURS, PD=4.5),
    "never runs": readings_at(HOURS, FT=0, PS=0, PD=0, KW=0),
    "all bad": readings_at(HOURS, **dict.fromkeys(DUTY, np.nan)),
    "years apart": readings_at([0, 1e8], **DUTY),
}


def read(out):
    return Page((out / "report.html").read_bytes()).text, (out / "report.xlsx").read_bytes()


def ten_hours_on_and_two_off():
    """A row a minute from 02:00 local time. For one hour the suction is 7 m under the air's pressure."""
    minute = np.arange(0, 3 * 720 + 1)
    on, starved = minute % 720 >= 120, (minute >= 300) & (minute < 360)
    noise = 1 + 0.001 * np.sin(minute)
    suction_bar = np.where(starved, -0.7, 0.1) * noise
    return readings_at(minute * 60, FT=180 * on * noise, PS=suction_bar, PD=suction_bar + 4.5, KW=102 * on * noise)


@pytest.mark.parametrize("readings", SPARSE.values(), ids=SPARSE)
def test_next_to_nothing_gives_no_verdict(readings, tmp_path):
    analyze(plant_of(ONE_PUMP + SILENT_STATION), [readings], tmp_path)
    text, book = read(tmp_path)
    assert "These readings allow no verdict on wear." in text
    assert not re.search(r"\b(nan|inf|None(?! yet| needed| of))\b", text)
    silent = sheet_of(book, "Machines")[1]
    assert (silent["Machine"], silent["Run time [h]"], silent["Energy [kWh]"]) == ("u1", None, None)
    aging = json.loads((tmp_path / "aging.json").read_text())
    assert {asset["status"] for asset in aging["assets"].values()} == {"not_enough_data"}


def test_running_is_summed_up(tmp_path):
    analyze(plant_of(ONE_PUMP), [ten_hours_on_and_two_off()], tmp_path)
    text, book = read(tmp_path)
    (pump,) = sheet_of(book, "Machines")
    expected = {
        "Run time [h]": 30,
        "Starts": 3,
        "Energy [kWh]": 30 * 102,
        "Energy [money]": 30 * 102 * 0.12,
        "Water [m³]": 30 * 3600 * 0.18,
        "Typical flow [L/s]": 180,
        "Preferred region [h]": 30,
        "Short of NPSH or sigma [h]": 1,
    }
    assert {title: pump[title] for title in expected} == pytest.approx(expected, rel=0.02)
    assert "p1 was short of NPSH for 1.0 h, 3% of its running" in text
    assert [month["Run time [h]"] for month in sheet_of(book, "Months")] == pytest.approx([30])
    for name in ("asset_days.csv", "station_days.csv"):
        run_h = pd.read_csv(tmp_path / name, index_col="day")["run_h"].to_dict()
        assert run_h == pytest.approx({"2025-01-01": 18, "2025-01-02": 12})


def test_hours_do_not_depend_on_when_they_are_summed_up(tmp_path, monkeypatch):
    plant, readings = plant_of(ONE_PUMP), ten_hours_on_and_two_off()
    at_once = engine_run.run_history(plant, [readings], tmp_path).hours_by_station["intake"]
    monkeypatch.setattr(engine_run, "_WAITING_ROWS", 40)
    chunks = split_after(readings, START_US + 20_000 * US_PER_S)
    in_parts = engine_run.run_history(plant, chunks, tmp_path).hours_by_station["intake"]
    pd.testing.assert_frame_equal(in_parts.assets, at_once.assets)
    pd.testing.assert_frame_equal(in_parts.stations, at_once.stations)


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "report.xlsx").mkdir()
    with pytest.raises(InputError, match=r"Cannot write to .*report\.xlsx"):
        analyze(plant_of(ONE_PUMP), [SPARSE["one row"]], tmp_path)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("blominmaki", ["No verdict did not run", "58.4%", "gap includes the friction", "less energy for the same"]),
        ("trollheim", ["Head 385 m", "94.8% (93.4% overall)", "(1 start)"]),
        ("bornholm", ["kWh/m³", "has readings for only", "A verdict on wear needs", "Money needs"]),
    ],
)
def test_a_real_plant_with_no_verdict_still_gets_a_useful_report(name, said, tmp_path):
    folder = shared(f"plants/{name}")
    plant = load_plant(folder / "plant.yaml")
    analyze(plant, read_files([folder / "readings.csv"], plant), tmp_path)
    text, _ = read(tmp_path)
    assert [words for words in ["no verdict on wear", *said] if words not in text] == []

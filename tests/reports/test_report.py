"""The report that `analyze` writes of a simulated station with known wear, and with awkward names."""

import json
import shutil
import subprocess

import pandas as pd
import pytest

from headrace.analysis.outputs import analyze
from headrace.reports.display import Units
from tests.reports.reading import Page, cells_of, sheet_of
from tests.support.aging_scenarios import Fault, Scenario, simulate
from tests.support.plants import plant_of

MARKUP, FORMULA, LINK = "<img src=x onerror=alert(1)>", "=SUM(1,2)", "https://example.com/a&b"
PLANT_NAME = "</title><script>alert(1)</script>"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    faults = (Fault(), Fault("mechanical_drag", 3), Fault("leakage", 7))
    simulated = simulate(Scenario(seed=4, faults=faults, days=300, interval_h=4))
    plant = json.loads(simulated.plant_text) | {"name": PLANT_NAME, "currency": "<b>"}
    assets = plant["stations"]["intake"]["assets"]
    plant["stations"]["intake"]["assets"] = {LINK: assets["p1"], FORMULA: assets["p2"], MARKUP: assets["p3"]}
    folder = tmp_path_factory.mktemp("out")
    analyze(plant_of(json.dumps(plant)), [simulated.readings], folder, Units.us)
    return folder


@pytest.fixture(scope="module")
def page(out):
    return Page((out / "report.html").read_bytes())


def test_the_most_worn_pump_leads_every_file(out, page):
    machines = sheet_of((out / "report.xlsx").read_bytes(), "Machines")
    verdicts = [(row["Machine"], row["Verdict"]) for row in machines]
    assert verdicts == [(MARKUP, "Degrading"), (FORMULA, "Degrading"), (LINK, "Stable")]
    assert machines[0]["Efficiency lost [points]"] == pytest.approx(7, abs=1)
    assert f"led by {MARKUP}" in page.text
    assert json.loads((out / "aging.json").read_text())["assets"][MARKUP]["status"] == "degrading"
    assert set(pd.read_csv(out / "alerts.csv").query("rule == 'slow_wear'")["asset"]) == {MARKUP, f"'{FORMULA}"}


def test_each_pump_has_its_curves_and_trend_in_us_units(page):
    for title in ("Head, ft", "Efficiency, %", "Loss, 90% band"):
        assert page.text.count(title) == 3
    assert "gpm" in page.text
    assert "m³" not in page.text


def test_names_stay_text_in_the_page(page):
    assert not {"img", "script"} & set(page.tags)
    for name in (PLANT_NAME, MARKUP, LINK, "<b> a year"):
        assert name in page.text


def test_names_stay_text_in_the_workbook(out):
    cells = cells_of((out / "report.xlsx").read_bytes())
    assert {FORMULA, LINK} <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_the_page_points_only_into_itself(page):
    ids = [f"#{value}" for name, value in page.attributes if name == "id"]
    targets = {value for name, value in page.attributes if name in ("href", "src", "xlink:href")}
    assert len(ids) == len(set(ids))
    assert targets
    assert targets <= set(ids)


@pytest.mark.system
def test_it_fits_a_phone_and_prints_with_a_machine_to_a_page(out, tmp_path):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "needs Debian's chromium"
    requests = []
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 390, "height": 800})
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto((out / "report.html").as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        tab.pdf(path=tmp_path / "report.pdf", format="A4")
    assert requests == [(out / "report.html").as_uri()]
    text = subprocess.run(
        ["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    first, *others = text.split("\f")
    assert "What to do" in first
    assert [sheet.count("Trend") for sheet in others if "pump at intake" in sheet] == [1, 1, 1]

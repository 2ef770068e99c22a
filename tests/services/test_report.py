"""The report of a running service, through the API and the command."""

import numpy as np
import pytest

from headrace_workers.history import import_history
from tests.reports.reading import Page, sheet_of
from tests.support.plants import ONE_PUMP, plant_of, readings_at
from tests.support.processes import headrace

PLANT = plant_of(ONE_PUMP + "  dam: {assets: {u1: {kind: francis, signals: {electrical_power: {tag: MW, unit: MW}}}}}")


@pytest.fixture
def client(serve, connection):
    """Three days from 1 January 2025, just imported and not yet rolled up."""
    client = serve(PLANT)
    seconds = np.arange(0, 3 * 86_400, 900)
    noise = 1 + 0.001 * np.sin(seconds)
    readings = readings_at(seconds, FT=180 * noise, PS=0.1 * noise, PD=4.6 * noise, KW=102 * noise)
    import_history(connection, PLANT, [readings])
    return client


def test_the_api_gives_a_page_or_a_workbook_of_any_period(client):
    page = client.get("/api/v1/report", params={"units": "us"})
    assert page.headers["Content-Type"] == "text/html; charset=utf-8"
    assert "Flow 2,850 gpm" in Page(page.content).text

    one_day = {"format": "xlsx", "station": "intake", "start": "2025-01-02", "end": "2025-01-03"}
    book = client.get("/api/v1/report", params=one_day)
    assert book.headers["Content-Disposition"] == 'attachment; filename="report.xlsx"'
    assert [(row["Machine"], row["Run time [h]"]) for row in sheet_of(book.content, "Machines")] == [("p1", 24)]


def test_the_api_says_what_is_wrong(client):
    faults = {"Did you mean 'intake'": {"station": "intak"}, "no readings": {"start": "2026-01-01"}}
    for cause, parameters in (faults | {"'metric' or 'us'": {"units": "imperial"}}).items():
        answer = client.get("/api/v1/report", params=parameters)
        assert answer.status_code == 422
        assert cause in answer.text


def test_the_command_writes_both_files(client, tmp_path):
    done = headrace("report", "--out", tmp_path / "new", "--start", "2025-01-02", "--end", "2025-01-04")
    assert done.returncode == 0, done.stderr
    assert "2 Jan to 3 Jan 2025" in Page((tmp_path / "new/report.html").read_bytes()).text
    assert sheet_of((tmp_path / "new/report.xlsx").read_bytes(), "Machines")[0]["Run time [h]"] == 48

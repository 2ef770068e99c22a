import numpy as np
import pytest

from headrace_workers.processing import take_in
from headrace_workers.tasks.mailing_reports import enqueue_reports
from tests.support.plants import readings_at


@pytest.fixture
def site(site_with):
    return site_with("reports: [{to: mail, every: week}]")


def install_earlier(site):
    site.connection.execute("UPDATE store.plant_versions SET applied_at = now() - interval '30 days'")


def test_a_report_that_fell_due_is_mailed_once_with_its_files(site, smtp):
    seconds = np.arange(0, 4 * 3600, 60)
    ripple = np.sin(seconds)
    readings = readings_at(seconds, FT=180 + ripple, PS=0.01 * ripple, PD=4.5 + 0.01 * ripple, KW=102 + ripple)
    with site.connection.transaction():
        take_in(site.connection, site.plant, site.plant.stations["intake"], readings, live=False)
    enqueue_reports()
    assert site.listed() == []
    install_earlier(site)
    for _ in range(2):
        enqueue_reports()
        site.send()
    (mail,) = smtp.mails
    assert mail["Subject"].startswith("Maintenance report, Example Water, 20")
    files = {part.get_filename(): part.get_payload(decode=True) for part in mail.iter_attachments()}
    assert b"Example Water" in files["report.html"]
    assert any(name.endswith(".xlsx") and content.startswith(b"PK") for name, content in files.items())


def test_a_report_that_cannot_be_built_shows_as_a_failure(site):
    install_earlier(site)
    enqueue_reports()
    enqueue_reports()
    (row,) = site.listed()
    assert row["state"] == "abandoned"
    assert row["error"].startswith("The report could not be built: There are no readings")

import pytest

from headrace_workers import reporting
from headrace_workers.tasks.mailing_reports import enqueue_reports


@pytest.fixture
def site(site_with):
    return site_with("reports: [{to: mail, every: week}]")


def install_earlier(site):
    site.connection.execute("UPDATE store.plant_versions SET applied_at = now() - interval '30 days'")


def test_a_report_that_fell_due_is_mailed_once_with_its_files(site, smtp):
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


def test_a_report_that_cannot_be_built_shows_as_a_failure(site, monkeypatch):
    monkeypatch.setattr(reporting, "report_files", lambda *arguments: 1 / 0)
    install_earlier(site)
    enqueue_reports()
    enqueue_reports()
    (row,) = site.listed()
    assert (row["state"], row["error"]) == ("abandoned", "The report could not be built: division by zero")

"""The console in Chromium, on a real HTTP server. The test drains the stream in a worker's place."""

import shutil
import threading
from contextlib import contextmanager
from datetime import datetime

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from headrace.store.tokens import create_token, revoke_token
from headrace_services.api.app import create_app
from headrace_services.embedded.servers import free_port
from headrace_workers.tasks.draining import drain
from tests.services.console.plant import PLANT, PUMP, PUMP_PAGE, STARVED_BAR, STATION, STATION_PAGE, running, store
from tests.support.plants import as_payload
from tests.support.processes import wait_for

pytestmark = pytest.mark.system


@contextmanager
def serving(port):
    server = uvicorn.Server(uvicorn.Config(create_app(), port=port, log_config=None))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_for(lambda: server.started)
        yield
    finally:
        server.should_exit = True
        thread.join()


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def page(port):
    chromium = shutil.which("chromium")
    assert chromium, "Install Debian's chromium."
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(base_url=f"http://127.0.0.1:{port}", timezone_id="America/Denver")
        browser.close()


@pytest.fixture
def token(api, connection):
    return create_token(connection, PLANT, "Night shift", "operator", None)


def test_an_operator_sees_an_alert_arrive_acknowledges_it_and_logs_an_overhaul(api, connection, token, port, page):
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(f"http://127.0.0.1:{port}/") or faults.append(request))
    store(connection, running(-3600, -110))
    with serving(port):
        page.goto("/")
        page.keyboard.type(token)
        page.keyboard.press("Enter")
        pump = page.get_by_role("link", name=PUMP, exact=True)
        expect(pump).to_be_visible()
        expect(page.locator("img")).to_have_count(0)
        expect(page.get_by_text("NPSH margin")).to_have_count(0)

        pump.focus()
        api.post("/api/v1/readings", json=as_payload(running(-100, 0, suction_bar=STARVED_BAR))).raise_for_status()
        drain(STATION)
        alert = page.get_by_role("listitem").filter(has_text="NPSH margin")
        expect(alert).to_contain_text(PUMP)
        expect(page).to_have_title("(1) Fleet · Headrace")
        expect(page.get_by_role("table").get_by_role("link")).to_be_focused()
        alert.get_by_role("button", name="Acknowledge").press("Enter")
        expect(alert).to_contain_text("Acknowledged by Night shift")
        assert [row["state"] for row in api.get("/api/v1/alerts").json()["items"]] == ["acknowledged"]

        pump.first.click()
        expect(page.locator("#duty svg").first).to_contain_text("Now")
        expect(page.locator("#trends svg").filter(has_text="NPSH")).to_contain_text("Available")
        page.get_by_label("What was done").fill("New <wear rings>")
        expect(page.locator(".clock")).not_to_have_text(page.locator(".clock").inner_text())  # it was refreshed
        page.get_by_role("button", name="Log overhaul").click()
        expect(page.locator("#overhauls")).to_contain_text("New <wear rings> by Night shift")
        expect(page.get_by_text("Loading …")).to_have_count(0)
        expect(page.locator("#overhauls")).to_be_in_viewport()
        (logged,) = api.get(f"{PUMP_PAGE.replace('/console', '/api/v1')}/overhauls").json()["items"]
        assert logged["date"] == str(datetime.now(PLANT.timezone).date())

        page.set_viewport_size({"width": 360, "height": 740})
        for path in ("/console", PUMP_PAGE, "/console/alerts", "/console/alerts/1", "/console/report", STATION_PAGE):
            page.goto(path)
            expect(page.get_by_text("Loading …")).to_have_count(0)
            assert page.locator("html").evaluate("page => page.scrollWidth") == 360, path
        page.get_by_label("Flow, L/s").fill("150")
        page.keyboard.press("Enter")
        expect(page.locator("#advice")).to_contain_text("150 L/s for")
        assert faults == []


def test_the_page_says_when_the_server_is_away_and_leaves_when_the_token_is_revoked(connection, token, port, page):
    with serving(port):
        page.goto(f"/console/sign-in?token={token}")
        expect(page).to_have_url("/console")
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer.")
    with serving(port):
        expect(page.get_by_role("alert")).to_be_hidden()
        revoke_token(connection, "Night shift")
        expect(page.get_by_label("Access token")).to_be_visible()

from datetime import timedelta

import pytest
from fastapi.testclient import TestClient

from headrace.store.tokens import create_token, find_session, find_token, open_session, revoke_token
from headrace_services.api.app import create_app
from tests.services.console.plant import PLANT, PUMP_PAGE, Person, words_of
from tests.support.servers import ADMIN_TOKEN

LINK = f"/console/sign-in?token={ADMIN_TOKEN}"


def is_signed_in(app, cookie):
    answer = TestClient(app).get("/console", headers={"Cookie": f"headrace_session={cookie}"}, follow_redirects=False)
    return answer.status_code == 200


def test_the_link_signs_in_with_a_safe_cookie_and_leaves_the_address_bar(api, connection):
    browser = TestClient(api.app)
    answer = browser.get(LINK, follow_redirects=False)
    cookie = answer.headers["set-cookie"]
    assert (answer.status_code, answer.headers["location"]) == (303, "/console")
    assert {"HttpOnly", "SameSite=lax", "Path=/console"} <= set(cookie.split("; "))
    assert "Secure" not in cookie
    assert ADMIN_TOKEN not in cookie
    session = browser.cookies["headrace_session"]
    assert session not in str(connection.execute("SELECT * FROM store.tokens").fetchall())
    assert find_token(connection, session) is None
    assert browser.get("/").url.path == "/console"


def test_the_cookie_is_secure_behind_https(api, monkeypatch):
    def is_secure(app, address, **headers):
        answer = TestClient(app, address).get(LINK, headers=headers, follow_redirects=False)
        return "Secure" in answer.headers["set-cookie"]

    assert is_secure(api.app, "https://testserver")
    assert is_secure(api.app, "http://testserver", **{"X-Forwarded-Proto": "https"})
    monkeypatch.setenv("HEADRACE_PUBLIC_URL", "https://pumps.test")
    assert is_secure(create_app(), "http://pumps.test")
    assert not is_secure(create_app(), "http://testserver")  # a browser would drop the cookie


def test_a_session_holds_in_another_process_until_sign_out_or_revocation(api, connection):
    secret = create_token(connection, PLANT, "Kim", "operator", None)
    desk, phone = Person(api.app, secret), Person(api.app, secret)
    cookies, other = [one.cookies["headrace_session"] for one in (desk, phone)], create_app()
    assert [is_signed_in(other, cookie) for cookie in cookies] == [True, True]
    assert desk.submit("/console/sign-out").url.path == "/console/sign-in"
    assert [is_signed_in(other, cookie) for cookie in cookies] == [False, True]
    revoke_token(connection, "Kim")
    assert not is_signed_in(other, cookies[1])


def test_sessions_run_out_and_do_not_pile_up(api, connection):
    token = find_token(connection, ADMIN_TOKEN)
    assert find_session(connection, open_session(connection, token, timedelta(seconds=-1))) is None
    sessions = [open_session(connection, token, timedelta(days=1)) for _ in range(101)]
    assert [find_session(connection, one) for one in sessions] == [None, *[token] * 100]


def test_sign_in_returns_to_the_page_that_was_asked_for(api):
    browser = TestClient(api.app)
    back = browser.get(f"{PUMP_PAGE}?span=week").url.params["next"]
    refused = browser.post("/console/sign-in", data={"token": "hr_wrong", "back": back})
    assert (refused.status_code, "unknown or revoked" in refused.text, back in refused.text) == (401, True, True)
    arrived = browser.post("/console/sign-in", data={"token": f" {ADMIN_TOKEN}\n", "back": back})
    assert (arrived.status_code, arrived.url.params["span"]) == (200, "week")
    assert "Operating point" in words_of(arrived)


def test_sign_in_never_leaves_the_console(api):
    browser = TestClient(api.app, follow_redirects=False)
    elsewhere = [
        "//host.test",
        "https://host.test/console",
        "/console.test",
        "/console/..//host.test",
        "/api/v1/assets",
    ]
    for back in [*elsewhere, "/console/%2E%2e/x", "/console/\\..", "/console\r\nX: y", ""]:
        answer = browser.post("/console/sign-in", data={"token": ADMIN_TOKEN, "back": back})
        assert answer.headers["location"] == "/console", back


@pytest.mark.parametrize("path", ["/console", "/console/sign-in", "/console/assets/none"])
def test_pages_forbid_foreign_content_and_caching(admin, path):
    headers = admin.get(path).headers
    policy = headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert headers["cache-control"] == "no-store"

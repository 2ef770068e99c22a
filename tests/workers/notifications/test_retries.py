import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import timedelta

import pytest

from headrace_workers.notifications import webhook
from headrace_workers.tasks.notifying import deliver
from tests.support.processes import HEADRACE, wait_for


def events(posts):
    return [(post.json["alert"]["rule"], post.json["event"]) for post in posts]


def test_what_was_raised_while_a_receiver_was_down_arrives_in_order(site_with, smtp, web):
    site = site_with("routes: [{to: [mail, hook]}]")
    web.stop()
    site.alert("first")
    site.alert("second")
    site.alert("first", cleared=True)
    for _ in range(5):
        site.send(after="1 min")
    assert len(smtp.mails) == 3
    assert {row["channel"] for row in site.listed(state="failing")} == {"hook"}

    smtp.stop()
    web.start()
    site.alert("third")
    site.send(after="1 min")
    assert events(web.posts) == [("first", "raised"), ("second", "raised"), ("first", "cleared"), ("third", "raised")]
    (failing,) = site.listed(state="failing")
    assert "Connection refused" in failing["error"]

    smtp.start()
    site.send(after="1 min")
    assert f"Event {failing['event_id']}" in smtp.mails[3].get_content()
    assert {row["state"] for row in site.listed()} == {"sent"}


def test_retries_back_off_and_repeat_the_same_body(site_with, web):
    site = site_with("routes: [{to: hook}]")
    web.answer = lambda post: 503
    site.alert()
    for backoff_s in (2, 4, 8, 16, 32, 60, 60):
        began = site.connection.execute("SELECT now()").fetchone()["now"]
        site.send(after="1 min")
        row = site.connection.execute("SELECT due_at, now() FROM store.outbox").fetchone()
        assert began <= row["due_at"] - timedelta(seconds=backoff_s) <= row["now"]
    site.send()
    assert len(web.posts) == 7
    assert len({post.headers["Webhook-Id"] for post in web.posts}) == 1
    assert site.listed()[0]["error"] == "The receiver answered HTTP 503."
    site.send(after="7 d")
    assert site.listed()[0]["state"] == "abandoned"


def test_a_message_that_is_always_refused_holds_up_only_its_own_alert(site_with, web):
    site = site_with("routes: [{to: hook}]")
    web.answer = lambda post: 400 if events([post])[0] in [("bad", "raised"), ("worse", "raised")] else 200
    for rule in ("bad", "worse", "good"):
        site.alert(rule)
        site.alert(rule, cleared=True)
    for _ in range(4):
        site.send(after="1 min")
    assert events(web.taken) == [("good", "raised"), ("good", "cleared")]


def test_one_wrong_recipient_does_not_repeat_the_mail_to_the_others(site_with, smtp):
    url = "mailto://127.0.0.1:${MAIL_PORT}?from=headrace@example.com&to=nobody@example.com,ops@example.com"
    site = site_with("routes: [{to: team}]", team=f"{{url: '{url}'}}")
    site.alert()
    for _ in range(3):
        site.send(after="1 min")
    assert smtp.recipients == ["ops@example.com"]
    assert "nobody@example.com" in site.listed(state="failing")[0]["error"]
    assert "example.com" not in str(site.connection.execute("SELECT * FROM notifications").fetchall())


def test_a_receiver_that_hangs_is_given_up_on(site_with, web, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.2)
    site = site_with("routes: [{to: hook}]")
    web.answer = lambda post: None
    site.alert()
    site.send()
    assert "did not answer" in site.listed(state="failing")[0]["error"]


def test_more_hanging_channels_than_threads_hold_up_no_other(site_with, smtp, web, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 300)
    dead = {f"dead{number}": "{webhook: '${HOOK_URL}', secret: '${HOOK_SIGNING}'}" for number in range(9)}
    site = site_with(f"routes: [{{to: [mail, {', '.join(dead)}]}}]", **dead)
    site.alert()
    site.connection.execute("UPDATE store.outbox SET attempts = 1 WHERE channel <> 'mail'")
    web.answer = lambda post: None
    with ThreadPoolExecutor(8) as worker:
        try:
            for channel in [*dead, *dead, "mail"]:
                worker.submit(deliver, channel)
            wait_for(lambda: smtp.mails and len(web.posts) >= 4, 60)
            assert len(web.posts) == 4
        finally:
            web.stop()


def test_what_waits_for_a_removed_channel_is_abandoned_visibly(site_with):
    site_with("routes: [{to: hook}]").alert()
    site = site_with("routes: [{to: mail}]")
    site.send()
    assert "no longer in the plant file" in site.listed(state="abandoned")[0]["error"]


@contextmanager
def running(*arguments, log):
    process = subprocess.Popen([*HEADRACE, *arguments], stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.mark.system
def test_a_worker_killed_in_the_middle_of_a_delivery_loses_nothing(site_with, smtp, web, tmp_path):
    site = site_with("routes: [{to: [mail, hook]}]")
    smtp.stop()
    web.answer = lambda post: None
    site.alert()
    site.alert(cleared=True)
    with ExitStack() as stack:
        log = stack.enter_context((tmp_path / "log").open("a"))
        stack.enter_context(running("scheduler", log=log))
        with running("worker", "--queue", "notify", log=log):
            wait_for(lambda: web.posts and any(row["channel"] == "mail" for row in site.listed(state="failing")))
        web.answer = lambda post: 200
        smtp.start()
        stack.enter_context(running("worker", "--queue", "notify", log=log))
        wait_for(lambda: len(site.listed(state="sent")) == 4)

    assert [post.json["event"] for post in web.taken] == ["raised", "cleared"]
    assert web.posts[0] not in web.taken
    assert web.posts[0].body == web.taken[0].body
    assert [mail.get_content().split()[-1] for mail in smtp.mails] == [post.json["id"] for post in web.taken]
    logged = (tmp_path / "log").read_text()
    assert "Connection refused" in logged
    assert not any(secret in logged for secret in ("w0rd", "t0kenInThePath", "signing-key"))

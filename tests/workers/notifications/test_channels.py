import base64
import hashlib
import hmac
from datetime import UTC, datetime
from uuid import uuid4

import pytest
from apprise.plugins import pagerduty
from typer.testing import CliRunner

from headrace.errors import InputError
from headrace.store.deliveries import Notification
from headrace_services import logs
from headrace_services.cli.main import app
from headrace_workers.notifications import webhook
from headrace_workers.notifications.sending import attempt
from tests.support.plants import plant_of

MARKUP = "<!channel> <b>*Pää*</b> @here [x](http://y) =?utf-8?q?Hi?= \u2028Bcc: z@example.com"
ALERT = {
    "id": 7,
    "station": "intake",
    "asset": "p1",
    "rule": "npsh_margin",
    "severity": "warning",
    "raised_at": "2025-01-01T00:00:00Z",
    "cleared_at": None,
    "message": "Low.",
    "action": "Look.",
}


@pytest.fixture
def send(plant_text):
    def to(name, entry=None, event="raised", files=None, **alert):
        plant = plant_of(plant_text(f"routes: [{{to: {name}}}]", **({name: entry} if entry else {})))
        notification = Notification(uuid4(), event, datetime.now(UTC), [ALERT | alert], files or {})
        return attempt(plant, plant.entry.notifications.channels[name], notification)

    return to


def test_a_webhook_can_be_verified_as_the_manual_says(send, web):
    assert send("hook", asset="a/b c") is None
    (post,) = web.posts
    signed = f"{post.headers['webhook-id']}.{post.headers['webhook-timestamp']}.".encode() + post.body
    expected = base64.b64encode(hmac.new(b"signing-key", signed, hashlib.sha256).digest()).decode()
    assert post.headers["webhook-signature"] == f"v1,{expected}"
    assert post.json["id"] == post.headers["webhook-id"]
    assert post.json["alert"]["asset_url"] == "https://headrace.example/console/assets/a%2Fb%20c"


def test_the_signature_is_that_of_the_standard_webhooks_example():
    example = ("msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", '{"test": 2432232314}')
    signed = webhook.signature("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", *example)
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
    with pytest.raises(InputError, match="Base64"):
        webhook.signature("whsec_abcde", *example)


def test_names_stay_text_in_mail(send, smtp):
    assert send("mail", asset=MARKUP, message=MARKUP) is None
    (mail,) = smtp.mails
    assert mail["Subject"].replace("\u200b", "").split() == f"Warning: {MARKUP} at intake, npsh_margin".split()
    assert (mail["Bcc"], smtp.recipients) == (None, ["ops@example.com"])
    assert mail.get_content_type() == "text/plain"
    assert MARKUP in mail.get_content().replace("\u200b", "")


def test_names_stay_text_in_html_mail(send, smtp):
    url = "mailto://127.0.0.1:${MAIL_PORT}?from=headrace@example.com&to=ops@example.com&format=html"
    assert send("html", f"{{url: '{url}'}}", message=MARKUP) is None
    assert "&lt;b&gt;" in smtp.mails[0].get_body(["html"]).get_content()


def test_names_stay_text_in_chat(send, web, monkeypatch):
    monkeypatch.setenv("CHAT", f"mmost://127.0.0.1:{web.port}/hooktoken")
    assert send("chat", "{url: '${CHAT}'}", asset=MARKUP, message=MARKUP) is None
    text = web.posts[0].json["text"]
    assert text.count(r"\*Pää\*") == 2
    assert not any(live in text for live in ("<!channel", "<b>", "@here", "](", "@example"))
    assert "https://headrace.example/console/alerts/7" in text


def test_clearing_resolves_the_pager_incident_that_raising_opened(send, web, monkeypatch):
    for region in pagerduty.PAGERDUTY_API_LOOKUP:
        monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, region, f"http://127.0.0.1:{web.port}/")
    monkeypatch.setenv("PAGER", "pagerduty://integration@apikey")
    for event, alert_id in [("raised", 7), ("raised", 8), ("cleared", 7)]:
        assert send("pager", "{url: '${PAGER}'}", event, id=alert_id) is None
    first, other, last = (post.json for post in web.posts)
    assert (first["event_action"], last["event_action"]) == ("trigger", "resolve")
    assert first["dedup_key"] == last["dedup_key"] != other["dedup_key"]


@pytest.mark.parametrize(
    ("key", "address", "cause"),
    [
        ("url", "mailto://ops:hunter2x@127.0.0.1:{smtp}?from=a@example.com", "535"),
        ("url", "mmost://127.0.0.1:{web}/hunter2x", "403"),
        ("url", "json://ops:hunter2x@127.0.0.1:{web}/hunter2x", "403"),
        ("url", "nosuchscheme://hunter2x", "Apprise cannot use"),
        ("webhook", "http://ops:hunter2x@127.0.0.1:{web}/hunter2x", "HTTP 403"),
        ("webhook", "http://ops:hunter2x/", "not a usable"),
        ("webhook", "hunter2x", "not a usable"),
        ("webhook", None, "${ADDRESS}, which is not set"),
    ],
)
def test_a_failure_gives_its_cause_and_no_secret(send, smtp, web, monkeypatch, key, address, cause):
    web.answer = lambda post: 403
    if address:
        monkeypatch.setenv("ADDRESS", address.format(smtp=smtp.port, web=web.port))
    secret = ", secret: '${HOOK_SIGNING}'" if key == "webhook" else ""
    error = send("broken", f"{{{key}: '${{ADDRESS}}'{secret}}}")
    assert cause in error
    assert "hunter2x" not in error


def test_the_command_tries_each_channel(plant_text, smtp, web, tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "configure_logging", lambda: None)
    (tmp_path / "plant.yaml").write_text(plant_text("routes: [{to: [mail, hook]}]"))
    command = ["notify", "test", str(tmp_path / "plant.yaml")]
    web.answer = lambda post: 500
    both = CliRunner().invoke(app, command)
    assert (both.exit_code, both.output) == (1, "mail: sent\nhook: failed. The receiver answered HTTP 500.\n")
    assert (smtp.subjects(), web.posts[0].json["event"]) == (["Test message, Example Water"], "test")
    assert CliRunner().invoke(app, [*command, "--channel", "mail"]).exit_code == 0
    assert "Did you mean 'mail'?" in str(CliRunner().invoke(app, [*command, "--channel", "mial"]).exception)

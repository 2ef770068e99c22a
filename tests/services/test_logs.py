import json
import logging
import os
import subprocess
import sys

import pytest

from headrace.redaction import keep_secret, redact
from headrace_services.logs import _TextFormatter

NOISY_PROCESS = """
import logging, os, threading, warnings
from headrace_services.logs import configure_logging

configure_logging()
url = os.environ["HEADRACE_REDIS_URL"]
logging.getLogger("kombu").warning("Lost %s\\nagain", url)
logging.getLogger("httpx").info("Not worth a line")
warnings.warn(url)
thread = threading.Thread(target=int, args=[url])
thread.start()
thread.join()
int(os.environ["HEADRACE_ADMIN_TOKEN"])
"""


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Cannot connect to redis://:s3cr@t@db:6379/0: refused", "Cannot connect to redis://:***@db:6379/0: refused"),
        ("postgresql://ops:s3c/ret@db/plant", "postgresql://ops:***@db/plant"),
        ("host=db password='s3 cret' user=ops", "host=db password=*** user=ops"),
        ('POST "https://chat.example/services/T1/s3cret" 404', 'POST "https://chat.example/***" 404'),
        ("Authorization: Bearer abcdefgh.123", "Authorization: Bearer ***"),
        ("no such token hr_abcdefgh-123", "no such token hr_***"),
        ("Set aside 4 readings of intake at 12:00", "Set aside 4 readings of intake at 12:00"),
    ],
)
def test_secrets_are_known_by_their_shape(text, shown):
    assert redact(text) == shown


def test_secrets_are_known_by_their_value(monkeypatch):
    monkeypatch.setenv("HEADRACE_DATABASE_URL", "postgresql://ops:open%20sesame@db/plant")
    monkeypatch.setenv("PLC_PASSWORD", "swordfish")
    keep_secret("mailtos://ops:letmein@example.com?to=ops@example.com")
    keep_secret("chat://chat.example/T0123ABCD/general")
    assert redact("open sesame, swordfish, letmein, /T0123ABCD/general") == "***, ***, ***, /***/general"


def test_whatever_a_process_writes_is_json_without_secrets():
    secrets = {"HEADRACE_REDIS_URL": "redis://:hunter2@db/0", "HEADRACE_ADMIN_TOKEN": "hunter3"}
    command = [sys.executable, "-c", NOISY_PROCESS]
    written = subprocess.run(command, env=os.environ | secrets, capture_output=True, text=True, check=False).stderr
    entries = [json.loads(line) for line in written.splitlines()]
    assert [entry["level"] for entry in entries] == ["warning", "warning", "error", "critical"]
    assert entries[0]["message"] == "Lost redis://:***@db/0\nagain"
    assert "ValueError" in entries[3]["exception"]
    assert "hunter" not in written


def test_on_a_terminal_text_from_outside_stays_within_its_entry():
    record = logging.makeLogRecord({"msg": "tag \x1b[2J\nERROR redis://:hunter2@db"})
    assert _TextFormatter().format(record) == "tag ?[2J\n    ERROR redis://:***@db"

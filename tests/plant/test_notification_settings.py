from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from headrace.errors import InputError
from headrace.plant.notification_settings import ReportSchedule
from tests.support.plants import ONE_PUMP, plant_of

MAIL = "{url: 'mailto://relay?to=ops@example.com'}"
HOOK = "{webhook: 'https://example.com/in', secret: '${KEY}'}"


def load(channel=MAIL, rest="routes: [{to: ops}]"):
    return plant_of(f"{ONE_PUMP}notifications:\n  channels:\n    ops: {channel}\n  {rest}\n")


@pytest.mark.parametrize(
    "channel",
    [
        "{url: 'mailtos://ops:hunter2@example.com'}",
        "{url: 'mailtos://example.com?user=${USER}&pass=hunter2'}",
        "{url: 'slack://T1/B2/hunter2'}",
        "{webhook: 'https://example.com/in?token=hunter2', secret: '${KEY}'}",
        "{webhook: 'https://example.com/in', secret: hunter2}",
    ],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(channel):
    with pytest.raises(InputError, match=r"line 28: notifications\.channels\.ops.*secret may not") as refusal:
        load(channel)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "url",
    ["${UNSET}", "mailtos://ops:${UNSET}@example.com:587?to=a@example.com", "mailto://relay:25?to=a@example.com"],
)
def test_secrets_need_not_be_set_to_load_the_file(url):
    assert load(f"{{url: '{url}'}}").entry.notifications.channels["ops"].url == url


@pytest.mark.parametrize(
    ("channel", "rest", "mend"),
    [
        (MAIL, "routes: [{to: opps}]", "line 29.*Did you mean 'ops'"),
        (MAIL, "routes: [{to: ops, escalate: [{after: 5 min, to: boss}]}]", "no channel 'boss'"),
        (MAIL, "routes: [{to: ops, stations: [intak]}]", "line 29.*Did you mean 'intake'"),
        (MAIL, "routes: [{to: ops, min_severity: warn}]", "Did you mean 'warning'"),
        (MAIL, "routes: []", "nothing is sent to this channel"),
        (MAIL, "reports: [{to: ops, every: day, at: '25:00'}]", "not a time of day"),
        (HOOK, "reports: [{to: ops, every: day}]", "takes no files"),
        ("{webhook: 'https://example.com/in'}", "routes: [{to: ops}]", "add `secret"),
        ("{url: ops@example.com}", "routes: [{to: ops}]", "not a URL"),
        ("{}", "routes: [{to: ops}]", "either `url`"),
    ],
)
def test_a_mistake_is_named_with_its_mend(channel, rest, mend):
    with pytest.raises(InputError, match=mend):
        load(channel, rest)


@pytest.mark.parametrize(
    ("every", "now", "due"),
    [
        ("day", "2025-03-30T06:59", "2025-03-29T07:00+02:00"),
        ("day", "2025-03-30T07:00", "2025-03-30T07:00+03:00"),
        ("week", "2025-03-31T06:00", "2025-03-24T07:00+02:00"),
        ("week", "2025-04-02T06:00", "2025-03-31T07:00+03:00"),
        ("month", "2025-01-01T06:00", "2024-12-01T07:00+02:00"),
    ],
)
def test_reports_fall_due_by_the_plants_clock(every, now, due):
    schedule = ReportSchedule.model_validate({"to": "ops", "every": every})
    local_now = datetime.fromisoformat(now).replace(tzinfo=ZoneInfo("Europe/Helsinki"))
    assert schedule.last_due(local_now) == datetime.fromisoformat(due)

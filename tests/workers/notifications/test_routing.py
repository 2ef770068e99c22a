from datetime import UTC, datetime, timedelta

import numpy as np
import psycopg

from headrace.store.alert_handling import acknowledge, shelve, unshelve
from headrace_workers.processing import take_in
from tests.support.plants import readings_at

ESCALATING = "routes: [{to: mail, escalate: [{after: 15 min, to: boss}]}]"


def test_a_mail_says_what_to_do_and_where_to_look(site_with, smtp):
    site = site_with("routes: [{to: mail}]")
    site.alert()
    site.alert(cleared=True)
    site.send()
    assert smtp.subjects() == ["Warning: p1 at intake, npsh_margin", "Cleared: p1 at intake, npsh_margin"]
    assert smtp.mails[0].get_content().splitlines() == [
        "It is 2.1 m.",
        "Check the screen.",
        "Example Water, raised 2025-01-01 02:00 EET.",
        "",
        "Asset: https://headrace.example/console/assets/p1",
        "Alert: https://headrace.example/console/alerts/1",
        f"Event {site.listed()[0]['event_id']}",
    ]


def test_routes_choose_by_station_and_severity(site_with, smtp, web):
    site = site_with("""
        routes:
          - {to: mail, stations: [intake], min_severity: critical}
          - {to: [hook], stations: booster}
          - {to: [hook], stations: booster, min_severity: notice}
    """)
    site.alert("stays_mild")
    site.alert("stays_mild", cleared=True)
    site.alert("worsens")
    site.alert("worsens", "critical")
    site.alert("worsens", "critical", cleared=True)
    site.alert("signal_stale", "notice", station="booster", asset=None)
    site.send()
    assert smtp.subjects() == ["Now critical: p1 at intake, worsens", "Cleared: p1 at intake, worsens"]
    (post,) = web.posts
    assert (post.json["alert"]["station"], post.json["alert"]["asset_url"]) == ("booster", None)


def test_an_alert_that_is_rolled_back_sends_nothing(site_with):
    site = site_with("routes: [{to: mail}]")
    with site.connection.transaction():
        site.alert()
        assert site.connection.execute("SELECT FROM notifications").rowcount == 1
        raise psycopg.Rollback
    assert site.listed() == []


def test_live_readings_notify_and_history_does_not(site_with, smtp):
    site = site_with("routes: [{to: mail, escalate: [{after: 0 s, to: boss}]}]")

    def starve_the_pump(start_s, *, live):
        seconds = np.arange(0, 3600, 10)
        suction_bar = np.where((seconds > 900) & (seconds < 2100), -0.75, 0) + 0.002 * np.sin(seconds)
        readings = readings_at(
            start_s + seconds, FT=180 + np.sin(seconds), PS=suction_bar, PD=suction_bar + 4.5, KW=102 + np.cos(seconds)
        )
        with site.connection.transaction():
            take_in(site.connection, site.plant, site.plant.stations["intake"], readings, live=live)
        site.send()

    starve_the_pump(0, live=False)
    assert site.connection.execute("SELECT FROM alerts WHERE rule = 'npsh_margin'").rowcount == 1
    assert smtp.mails == []
    starve_the_pump(3600, live=True)
    assert [subject.partition(": ")[2] for subject in smtp.subjects()] == ["p1 at intake, npsh_margin"] * 2
    assert smtp.subjects()[1].startswith("Cleared")


def test_an_unacknowledged_alert_escalates_once_and_its_clearing_follows(site_with, smtp):
    site = site_with(ESCALATING)
    site.alert()
    site.send(after="14 min")
    assert smtp.recipients == ["ops@example.com"]
    site.send(after="1 min")
    site.send(after="1 h")
    assert smtp.recipients[1:] == ["boss@example.com"]
    assert smtp.subjects()[1] == "Unacknowledged warning: p1 at intake, npsh_margin"
    site.alert(cleared=True)
    site.send()
    assert sorted(smtp.recipients[2:]) == ["boss@example.com", "ops@example.com"]


def test_acknowledging_and_clearing_stop_escalation_and_shelving_puts_it_off(site_with, smtp):
    site = site_with(ESCALATING)
    for rule in ("acknowledged", "shelved", "cleared"):
        site.alert(rule)
    acknowledge(site.connection, 1, "operator")
    shelve(site.connection, 2, datetime.now(UTC) + timedelta(hours=8), "operator")
    site.alert("cleared", cleared=True)
    site.send(after="1 h")
    assert "boss@example.com" not in smtp.recipients
    unshelve(site.connection, 2, "operator")
    site.send()
    assert smtp.subjects()[4:] == ["Unacknowledged warning: p1 at intake, shelved"]


def test_worsening_after_an_acknowledgement_starts_the_clock_again(site_with, smtp):
    site = site_with(ESCALATING)
    site.alert()
    acknowledge(site.connection, 1, "operator")
    site.send(after="1 h")
    site.alert(severity="critical")
    site.send(after="14 min")
    assert "boss@example.com" not in smtp.recipients
    site.send(after="1 min")
    assert smtp.subjects()[-1] == "Unacknowledged critical: p1 at intake, npsh_margin"


def test_a_flood_is_one_digest_for_people_and_every_event_for_programs(site_with, smtp, web):
    site = site_with("routes: [{to: [mail, hook]}]\nflood: {alerts: 2}")
    for number in range(5):
        site.alert(f"rule{number}")
    site.alert("rule5", "critical")
    site.alert("rule2", cleared=True)
    site.alert("rule0", cleared=True)
    site.send()
    assert [subject.split(":")[0] for subject in smtp.subjects()] == ["Warning", "Warning", "Cleared"]
    assert len(web.posts) == 8

    site.send(after="1 min")
    (digest,) = smtp.mails[3:]
    assert digest["Subject"] == "Alert flood, Example Water: 1 critical, 2 warning, 1 cleared"
    assert [line.split(".")[0][-5:] for line in digest.get_content().splitlines()[:4]] == [
        "rule5",
        "rule3",
        "rule4",
        "rule2",
    ]
    site.send(after="10 min")
    site.alert("calm_again")
    site.send()
    assert smtp.subjects()[4:] == ["Warning: p1 at intake, calm_again"]

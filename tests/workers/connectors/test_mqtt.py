import json
import subprocess
import time

import pytest
import trustme

from headrace_services.embedded.servers import free_port
from tests.support.plants import START_US
from tests.support.processes import HEADRACE
from tests.workers.connectors.field import Connectors, plant_with, soon
from tests.workers.connectors.mosquitto import Broker, OldBroker

pytestmark = pytest.mark.system


def plant(url, topic=None, files=None, flow="", **keys):
    topics = [{"topic": "plant/+", "tag": "{1}"} | (topic or {})]
    return plant_with({"protocol": "mqtt", "url": url, "topics": topics} | keys, files, flow)


def timed(value, second=0):
    return json.dumps({"value": value, "time": START_US // 10**6 + second})


def test_what_cannot_be_read_is_counted_and_blocks_nothing(connect, broker):
    running = connect(plant(broker.url))
    running.await_state("ok")
    before_us = time.time() * 1e6
    broker.publish(
        ("plant/FT", "12.5"),
        ("plant/FT", "No Data"),
        ("plant/FT", '{"value": '),
        ("plant/FT", "1" * 2**21),
        *[("plant/neighbour", "1")] * 3,
        ("plant/FT", timed(13)),
    )
    running.await_value("FT", 13)
    assert running.values("FT") == [12.5, None, 13]
    bare, _, stamped = running.readings()
    assert before_us < bare.time_us < time.time() * 1e6
    assert stamped.time_us == START_US
    assert running.refusals() == {
        "value 'No Data' is not a number": 1,
        "plant/FT: the payload is not usable JSON": 1,
        "plant/FT: the payload is over 1 MB": 1,
        "unknown tag 'neighbour'": 1,
    }


def test_a_burst_beyond_the_queue_of_the_broker_loses_nothing(connect, broker):
    running = connect(plant(broker.url))
    running.await_state("ok")
    broker.publish(*(("plant/FT", n) for n in range(5000)))
    soon(lambda: running.values("FT") == list(range(5000)))


def test_a_broker_without_mqtt_5_gets_its_acknowledgements(connect, broker):
    with OldBroker(broker) as old:
        running = connect(plant(old.url))
        running.await_state("ok")
        broker.publish(*(("plant/FT", n) for n in range(100)))  # it sends 20 ahead
        soon(lambda: running.values("FT") == list(range(100)))
        running.stop()


def test_a_retained_value_counts_only_with_its_time(connect, broker):
    broker.publish(("plant/KW", "99"), ("plant/FT", timed(13)), retain=True)
    running = connect(plant(broker.url))
    running.await_value("FT", 13)
    broker.publish(("plant/KW", "100"), retain=True)  # live, although the broker keeps it too
    running.await_value("KW", 100)
    assert running.values("KW") == [100]
    assert running.refusals() == {"retained with no time, so its age is unknown": 1}


def test_it_subscribes_again_to_a_broker_that_was_killed(connect, broker):
    running = connect(plant(broker.url, flow="on_change: true"))
    running.await_state("ok")
    broker.publish(("plant/FT", "1"))
    running.await_value("FT", 1)
    broker.kill()
    running.await_state("disconnected")
    running.await_value("FT", None)
    broker.start()
    running.await_state("ok")
    broker.publish(("plant/FT", "2"))
    running.await_value("FT", 2)


def test_an_on_change_tag_lasts_until_its_publisher_goes_offline(connect, broker):
    topic = {"topic": "+/values/+", "tag": "{2}", "status_topic": "{1}/status"}
    running = connect(plant(broker.url, topic, flow="on_change: true, max_age: 0.6 s"))
    running.await_state("ok")
    broker.publish(("rtu/values/FT", "180"), ("rtu/values/KW", "100"), ("other/status", "offline"))
    soon(lambda: running.values("FT")[:3] == [180] * 3)
    broker.publish(("rtu/status", "offline"))
    running.await_value("FT", None)
    running.await_state("degraded", "rtu/status: the publisher is offline")
    assert running.values("KW") == [100]


def test_a_backlog_does_not_become_the_present_value(connect, broker):
    running = connect(plant(broker.url, flow="on_change: true, max_age: 0.6 s"))
    running.await_state("ok")
    broker.publish(("plant/FT", "180"), ("plant/FT", timed(5)))
    soon(lambda: 5 in (values := running.values("FT")) and len(values[values.index(5) :]) > 2)
    assert running.values("FT").count(5) == 1


def test_a_resumed_session_keeps_the_on_change_values(connect, broker):
    running = connect(plant(broker.url, flow="on_change: true, max_age: 0.6 s"))
    running.await_state("ok")
    broker.publish(("plant/FT", "180"))
    running.await_value("FT", 180)
    broker.cut_off("headrace-field")
    soon(lambda: None in running.values("FT"))
    running.await_value("FT", 180)


def test_a_killed_process_loses_no_message(serve, connection, broker):
    running = Connectors(serve(plant(broker.url)), connection)
    process = subprocess.Popen([*HEADRACE, "connect"])
    try:
        running.await_state("ok")
        broker.publish(*(("plant/FT", timed(n, n)) for n in range(200)))
        process.kill()
        process.wait()
        broker.publish(*(("plant/FT", timed(n, n)) for n in range(200, 400)))
        process = subprocess.Popen([*HEADRACE, "connect"])
        soon(lambda: set(running.values("FT")) == set(range(400)))
    finally:
        process.terminate()
    assert process.wait(60) == 0


def test_tls_with_a_client_certificate_and_a_password(connect, tmp_path, monkeypatch):
    authority, port = trustme.CA(), free_port()
    client = authority.issue_cert("headrace")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    client.private_key_pem.write_to_path(tmp_path / "client.key")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "reader", "penstock"], check=True)
    files = {"cafile": "ca.pem", "certfile": "server.pem", "keyfile": "server.pem", "password_file": "users"}
    guarded = [f"listener {port} 127.0.0.1", "require_certificate true"]
    guarded += [f"{key} {tmp_path / name}" for key, name in files.items()]
    monkeypatch.setenv("KEY", str(tmp_path / "client.key"))
    monkeypatch.setenv("PASSWORD", "wrong")

    def trusting(ca):
        files = {"ca.pem": ca.cert_pem.bytes(), "client.pem": client.cert_chain_pems[0].bytes()}
        keys = {"ca_certificate": "ca.pem", "certificate": "client.pem", "private_key": "${KEY}"}
        return plant(f"mqtts://127.0.0.1:{port}", files=files, username="reader", password="${PASSWORD}", **keys)

    with Broker(tmp_path, guarded) as broker:
        running = connect(trusting(trustme.CA()))
        running.await_state("disconnected", "certificate verify failed")
        running.apply(trusting(authority))
        running.await_state("disconnected", "Not authorized")
        monkeypatch.setenv("PASSWORD", "penstock")
        running.await_state("ok")
        broker.publish(("plant/FT", "1"))
        running.await_value("FT", 1)

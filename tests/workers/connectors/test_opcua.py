import signal
import sys
from datetime import UTC, datetime, timedelta

import pytest

from headrace.readings.series import to_us
from headrace_services.embedded.servers import free_port
from headrace_workers.connectors import opcua
from tests.workers.connectors.field import plant_with, server_process, soon
from tests.workers.connectors.opcua_server import NAMESPACE, PASSWORD

SIGNED = {
    "security": "Basic256Sha256",
    "certificate": "client.der",
    "private_key": "${CLIENT_KEY}",
    "server_certificate": "server.der",
}
READER = {"username": "reader", "password": "${PASSWORD}"}


def plant(url, tags, files=None, flow="", **keys):
    return plant_with({"protocol": "opcua", "url": url, "interval": "0.05 s", "tags": tags} | keys, files, flow)


def test_each_value_has_its_source_time_and_its_own_status(connect, opcua_server):
    start = datetime.now(UTC) - timedelta(seconds=20)
    opcua_server.write("status", 1.0, start)
    running = connect(plant(opcua_server.url, {"FT": "ns=2;s=status"}))
    soon(running.readings)
    statuses = ["GoodLocalOverride", "BadSensorFailure", "GoodClamped", "UncertainLastUsableValue"]
    for second, status in enumerate(statuses, start=1):
        opcua_server.write("status", 1.0 + second, start + timedelta(seconds=second), status)
    running.await_state("degraded", "FT: UncertainLastUsableValue")
    soon(lambda: len(running.readings()) == 5)
    assert running.values("FT") == [1, 2, None, 4, None]
    assert [reading.time_us for reading in running.readings()] == [to_us(start) + n * 10**6 for n in range(5)]


def test_a_bad_node_loses_nothing_else_and_is_tried_again(connect, opcua_server, monkeypatch):
    monkeypatch.setattr(opcua, "RETRY_NODES_S", 0.1)
    opcua_server.write("switch", True)
    opcua_server.write("text", "No Data")
    tags = {"FT": "ns=2;s=late", "KW": f"nsu={NAMESPACE};s=switch", "PS": "nsu=urn:other;i=1", "PD": "ns=2;s=text"}
    running = connect(plant(opcua_server.url, tags))
    detail = running.await_state("degraded", "FT: BadNodeIdUnknown")["detail"]
    assert "PS: the server has no namespace urn:other" in detail
    running.await_value("KW", 1)
    opcua_server.write("late", 7)
    running.await_value("FT", 7)
    assert running.values("PD") == [None]
    assert running.refusals() == {"value 'No Data' is not a number": 1}


def test_a_value_unchanged_for_days_is_not_stale(connect, opcua_server):
    now = datetime.now(UTC)
    opcua_server.write("steady", 180.0, now - timedelta(days=3))
    running = connect(plant(opcua_server.url, {"FT": "ns=2;s=steady"}, flow="max_age: 0.6 s"))
    soon(lambda: len(running.readings()) >= 2)
    running.stop()
    latest = running.metrics()[-1]
    assert datetime.fromisoformat(latest["time"]) > now - timedelta(seconds=5)
    assert latest["flow_m3_s"] == pytest.approx(0.18)


def test_arrival_times_stand_in_for_a_clock_that_was_never_set(connect, opcua_server):
    before = datetime.now(UTC)
    opcua_server.write("unset", 5.0, datetime(1970, 1, 2, tzinfo=UTC))
    running = connect(plant(opcua_server.url, {"FT": "ns=2;s=unset"}))
    running.await_state("degraded", "FT: time is before 1980; check the sender's clock")
    running.apply(plant(opcua_server.url, {"FT": "ns=2;s=unset"}, timestamps="arrival"))
    running.await_state("ok")
    assert to_us(before) < soon(running.readings)[0].time_us < to_us(datetime.now(UTC))


@pytest.mark.parametrize(
    ("keys", "failure"),
    [
        (READER, None),
        (SIGNED | READER, None),
        (SIGNED | READER | {"security": "Aes128_Sha256_RsaOaep", "mode": "Sign"}, None),
        (
            SIGNED
            | {"security": "Aes256_Sha256_RsaPss", "user_certificate": "user.der", "user_private_key": "${USER_KEY}"},
            None,
        ),
        (READER | {"password": "${CLIENT_KEY}"}, "BadUserAccessDenied"),
        (READER | {"password": "${UNSET}"}, "${UNSET}, which is not set"),
        (SIGNED | READER | {"private_key": "${PASSWORD}"}, "${PASSWORD} must hold the path of a private key"),
        (SIGNED | READER | {"server_certificate": "user.der", "timeout": "0.3 s"}, "`server_certificate`"),
    ],
)
def test_security(connect, opcua_server, monkeypatch, keys, failure):
    monkeypatch.setattr(opcua_server, "guarded", True)
    monkeypatch.setenv("PASSWORD", PASSWORD)
    for name in ("client", "user"):
        monkeypatch.setenv(f"{name.upper()}_KEY", str(opcua_server.folder / f"{name}.pem"))
    opcua_server.write("guarded", 3.0)
    files = {path.name: path.read_bytes() for path in opcua_server.folder.glob("*.der")}
    running = connect(plant(opcua_server.url, {"FT": "ns=2;s=guarded"}, files, **keys))
    if failure:
        assert PASSWORD not in running.await_state("disconnected", failure)["detail"]
        assert not running.readings()
    else:
        running.await_value("FT", 3)


@pytest.mark.system
def test_a_server_that_hangs_is_killed_and_comes_back(connect, tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "tests.workers.connectors.opcua_server", str(tmp_path), str(port)]
    with server_process(command, port) as process:
        running = connect(plant(f"opc.tcp://127.0.0.1:{port}", {"FT": "ns=2;s=FT"}, timeout="1 s"))
        running.await_value("FT", 1.5)
        process.send_signal(signal.SIGSTOP)
        running.await_state("disconnected")
        running.await_value("FT", None)
        process.send_signal(signal.SIGCONT)
        running.await_value("FT", 1.5)
    running.await_state("disconnected")
    running.await_value("FT", None)
    with server_process(command, port):
        soon(lambda: max(running.readings(), key=lambda reading: reading.time_us).good)
        running.await_state("ok")

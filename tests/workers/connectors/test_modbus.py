import signal
import sys

import pytest

from headrace_services.embedded.servers import free_port
from tests.support.plants import ONE_PUMP
from tests.workers.connectors.field import plant_with, server_process, soon
from tests.workers.connectors.modbus_server import ModbusServer, device

FLOAT_AT_0 = {"address": 0, "type": "float32"}


def plant(url, tags, **keys):
    extra = ", ".join(f"{tag.lower()}: {{tag: {tag}}}" for tag in tags if tag not in ("FT", "PS", "PD", "KW"))
    connector = {"protocol": "modbus", "url": url, "interval": "0.1 s", "tags": tags} | keys
    return plant_with(connector, text=f"{ONE_PUMP}        extra_signals: {{{extra}}}")


def test_every_type_order_and_table(connect):
    cases = {  # the words, how to read them, and what they mean
        "ABCD": ([0x3FC0, 0], {"type": "float32", "byte_order": "ABCD"}, 1.5),
        "CDAB": ([0, 16320], {"type": "float32"}, 1.5),
        "BADC": ([36543, 31508], {"type": "float32", "byte_order": "BADC"}, -1.11),
        "DCBA": ([0xDA77, 0xFB41], {"type": "float32", "byte_order": "DCBA"}, 31.4335),
        "I16": ([0xFFFE], {"type": "int16"}, -2),
        "U16": ([0xFFFE], {"type": "uint16"}, 65534),
        "I32": ([0xFFFE, 0xFFFF], {"type": "int32"}, -2),
        "U32": ([0x8000, 1], {"type": "uint32", "byte_order": "ABCD"}, 2**31 + 1),
        "F64": ([0, 0, 0, 0x3FF8], {"type": "float64"}, 1.5),
        "SCALED": ([1234], {"type": "uint16", "scale": 0.01, "offset": -1}, 11.34),
        "BIT": ([0b0100], {"bit": 2}, 1),
        "NAN": ([0, 0x7FC0], {"type": "float32"}, None),
    }
    holding = {4 * index: [*words, 0, 0, 0][:4] for index, (words, _, _) in enumerate(cases.values())}
    tags = {tag: {"address": 4 * index} | how for index, (tag, (_, how, _)) in enumerate(cases.items())}
    tags |= {
        "INPUT": {"table": "input", "address": 7, "type": "int16"},
        "COIL": {"table": "coil", "address": 2},
        "DISCRETE": {"table": "discrete", "address": 1},
    }
    expected = {tag: value for tag, (_, _, value) in cases.items()} | {"INPUT": 77, "COIL": 1, "DISCRETE": 0}
    with ModbusServer(device(1, holding, {7: [77]}, [False, False, True], [True, False, True])) as server:
        running = connect(plant(server.url, tags, byte_order="CDAB"))
        soon(running.readings)
        running.stop()
    assert {tag: running.values(tag)[0] for tag in tags} == pytest.approx(expected, abs=1e-4)
    assert len({reading.time_us for reading in running.readings()[: len(tags)]}) == 1
    assert {function for function, _, _ in server.requests} == {1, 2, 3, 4}  # the four that read


def test_neighbours_share_a_request_of_at_most_125_registers(connect):
    tags = {f"T{address}": FLOAT_AT_0 | {"address": address} for address in [*range(0, 140, 4), 1000]}
    with ModbusServer(device(1, {0: [0] * 1002})) as server:
        soon(connect(plant(server.url, tags)).readings)
        assert server.requests[:3] == [(3, 0, 122), (3, 124, 14), (3, 1000, 2)]


def test_an_illegal_address_costs_the_other_tags_nothing(connect):
    tags = {
        tag: {"address": address, "type": "uint16"} for tag, address in {"FT": 0, "PS": 2, "PD": 4, "KW": 8}.items()
    }
    with ModbusServer(device(1, {0: [10], 4: [30], 8: [40]})) as server:
        running = connect(plant(server.url, tags))
        running.await_state("degraded", "PS: no such address")
        soon(running.readings)
        assert [running.values(tag)[0] for tag in tags] == [10, None, 30, 40]


def test_a_dead_channel_is_not_believed_for_its_good_quality(connect):
    tags = {"PD": {"address": 0, "type": "int16", "scale": 0.1}}
    with ModbusServer(device(1, {0: [32767]})) as server:
        running = connect(plant(server.url, tags))
        assert "discharge_pressure_implausible" in soon(running.metrics)[0]["flags"]


def test_a_silent_unit_behind_a_gateway_leaves_the_others(connect):
    tags = {"FT": FLOAT_AT_0, "KW": FLOAT_AT_0 | {"unit_id": 2}}
    with ModbusServer(*(device(unit, {0: [0x3FC0, 0]}) for unit in (1, 2)), silent_unit=2) as server:
        running = connect(plant(server.url, tags, timeout="0.2 s"))
        running.await_state("degraded", "KW: unit 2 does not answer")
        running.await_value("FT", 1.5)
        assert set(running.values("KW")) == {None}


def test_a_device_that_closes_idle_connections_loses_no_poll(connect):
    with ModbusServer(device(1, {0: [0x3FC0, 0]})) as server:
        running = connect(plant(server.url, {"FT": FLOAT_AT_0}))
        polls = len(soon(running.readings))
        server.call(server.hang_up())
        soon(lambda: len(running.readings()) > polls + 5)
        assert set(running.values("FT")) == {1.5}


@pytest.mark.system
def test_a_server_that_hangs_is_killed_and_comes_back(connect):
    port = free_port()
    command = [sys.executable, "-m", "tests.workers.connectors.modbus_server", str(port)]
    running = connect(plant(f"tcp://127.0.0.1:{port}", {"FT": FLOAT_AT_0}, timeout="0.3 s"))
    running.await_state("disconnected", "refused")
    with server_process(command, port) as process:
        running.await_value("FT", 1.5)
        process.send_signal(signal.SIGSTOP)
        running.await_state("disconnected", "does not answer")
        process.send_signal(signal.SIGCONT)
        running.await_state("ok")
    running.await_state("disconnected")
    running.await_value("FT", None)
    with server_process(command, port):
        running.await_value("FT", 1.5)
        running.await_state("ok")

import time

import pytest

from headrace_workers.connectors import sparkplug
from tests.workers.connectors.field import plant_with, soon
from tests.workers.connectors.sparkplug_encoder import BOOLEAN, INT16, INT64, TEMPLATE, field, metric, payload

pytestmark = pytest.mark.system

SOURCES = [{"node": "rtu"}, {"node": "rtu", "device": "p1", "tags": {"FT": "Inputs/Flow", "PS": "Gauges/Suction"}}]


class EdgeNode:
    def __init__(self, broker):
        self.broker, self.seq, self.behind_s = broker, 0, 0

    def send(self, kind, *metrics, device="p1"):
        self.seq = 0 if kind == "NBIRTH" else (self.seq + 1) % 256
        topic = f"spBv1.0/water/{kind}/rtu" + (f"/{device}" if kind[0] == "D" else "")
        self.broker.publish((topic, payload(round((time.time() - self.behind_s) * 1000), self.seq, *metrics)))

    def birth(self, number=0, flow=180.0):
        self.send("NBIRTH", metric("bdSeq", number, INT64), metric("KW", 100.0, alias=1))
        gauges = metric("Gauges", [metric("Suction", -3, INT16)], TEMPLATE, alias=3)
        self.send("DBIRTH", metric("Inputs/Flow", flow, alias=2), gauges)


@pytest.fixture
def node(broker):
    return EdgeNode(broker)


@pytest.fixture
def requests(broker):
    return broker.listen("spBv1.0/+/NCMD/#")


@pytest.fixture
def start(connect, broker, node, requests, monkeypatch):
    def start(flow="", rebirth_pause_s=0.05):
        monkeypatch.setattr(sparkplug, "FIRST_REBIRTH_PAUSE_S", rebirth_pause_s)
        connector = {"protocol": "sparkplug", "url": broker.url, "group": "water", "sources": SOURCES}
        running = connect(plant_with(connector, flow=flow))
        soon(lambda: requests)
        return running

    return start


def test_births_give_values_and_aliases(start, node, requests):
    running = start()
    node.birth()
    node.send("DDATA", metric("Inputs/Flow", 1.0), device="p2")
    node.send("DDATA", metric(None, 181.0, alias=2), metric(None, [metric("Suction", -4, INT16)], TEMPLATE, alias=3))
    node.send("DDATA", metric(None, 182.0, alias=2, quality=500))
    node.send("DDATA", metric(None, None, alias=2))
    node.send("NDATA", metric(None, 101.0, alias=1, quality=192))
    running.await_value("KW", 101)
    assert [running.values(tag) for tag in ("FT", "PS", "KW")] == [[180, 181, None, None], [-3, -4], [100, 101]]
    running.await_state("ok")
    assert running.refusals() == {}
    assert len(requests) == 1


def test_unknown_aliases_bring_one_rebirth_request_and_nothing_else_is_published(start, node, broker):
    everything = broker.listen("#")
    running = start(rebirth_pause_s=100)
    for _ in range(20):
        node.send("DDATA", metric(None, 1.0, alias=2))
    running.await_state("degraded", "rtu/p1: no birth yet")
    node.birth()
    running.await_value("FT", 180)
    assert running.refusals() == {"rtu/p1: a metric came before its birth": 20}
    (request,) = (message for message in everything if "DATA" not in message.topic and "BIRTH" not in message.topic)
    assert (request.topic, request.retain) == ("spBv1.0/water/NCMD/rtu", False)
    assert field(1, "Node Control/Rebirth") in request.payload
    assert request.payload.endswith(field(4, BOOLEAN) + field(14, True))


def test_a_gap_in_the_sequence_brings_a_rebirth_request(start, node, requests):
    running = start()
    node.birth()
    node.seq += 1
    node.send("DDATA", metric(None, 181.0, alias=2))
    soon(lambda: len(requests) == 2)
    running.await_value("FT", 181)


def test_an_unchanged_metric_lasts_until_its_device_dies(start, node):
    running = start(flow="max_age: 0.6 s")
    node.behind_s = 120
    node.birth()
    node.send("DDATA", metric(None, 5.0, alias=2, time_ms=round(time.time() - 600) * 1000, historical=True))
    soon(lambda: 5 in (values := running.values("FT")) and len(values[values.index(5) :]) > 4)
    assert [value for value in running.values("FT") if value != 180] == [5]
    node.send("DDEATH")
    running.await_value("FT", None)
    running.await_state("degraded", "rtu/p1: offline")
    assert set(running.values("KW")) == {100}
    assert max(reading.time_us for reading in running.readings()) / 1e6 < time.time() - 119  # by the node's clock
    death_us = running.readings("FT")[-1].time_us
    soon(lambda: running.readings("KW")[-1].time_us > death_us + 0.6e6)
    running.stop()
    rows = running.metrics()
    assert rows[-1]["flow_m3_s"] is None
    assert "flow_stale" in rows[-1]["flags"]


def test_only_the_death_of_the_present_session_counts(start, node, broker):
    running = start()
    node.birth(number=7)
    broker.publish(("spBv1.0/water/NDEATH/rtu", payload(None, None, metric("bdSeq", 6, INT64))))
    node.send("DDATA", metric(None, 181.0, alias=2))
    broker.publish(("spBv1.0/water/NDEATH/rtu", payload(None, None, metric("bdSeq", 7, INT64))))
    running.await_value("KW", None)
    running.await_value("FT", None)
    assert running.values("FT") == [180, 181, None]


def test_what_is_not_born_again_is_gone(start, node, monkeypatch):
    monkeypatch.setattr(sparkplug, "DEVICE_BIRTH_WAIT_S", 0.5)
    running = start()
    node.birth()
    node.send("DBIRTH", metric("Inputs/flow", 1.0), metric("Gauges/Suction", 2.0))
    running.await_state("degraded", "FT: rtu/p1 has no metric 'Inputs/Flow'. Did you mean 'Inputs/flow'?")
    running.await_value("FT", None)
    node.send("NBIRTH", metric("KW", 100.0))
    running.await_value("PS", None)


def test_it_asks_for_a_rebirth_from_a_broker_that_was_killed(start, node, broker):
    running = start()
    node.birth()
    running.await_value("FT", 180)
    broker.kill()
    running.await_value("FT", None)
    broker.start()
    running.await_state("degraded", "no birth yet")
    later_requests = broker.listen("spBv1.0/+/NCMD/#")
    node.send("DDATA", metric(None, 1.0, alias=2))
    soon(lambda: later_requests)
    node.birth(flow=170.0)
    running.await_value("FT", 170)
    assert running.values("FT") == [180, None, 170]

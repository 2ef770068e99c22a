"""One simulated station through each protocol, against what `analyze` makes of the same readings in a file."""

import json
import struct
import time
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
import pytest

from headrace.analysis.outputs import analyze
from headrace.readings.files import read_files
from headrace.readings.series import US_PER_S, to_datetime
from headrace.simulation.demo_plant import DemoPlant
from tests.support.plants import START_US, plant_of
from tests.workers.connectors.field import soon
from tests.workers.connectors.modbus_server import ModbusServer, device
from tests.workers.connectors.sparkplug_encoder import FLOAT, metric, payload

ROWS, INTERVAL_S = 20, 30
DEMO = DemoPlant(START_US)
ALL_PUMPS_RUN_US = START_US - 8 * 3600 * US_PER_S
NUMBERS = [
    "flow_m3_s",
    "head_m",
    "speed_rpm",
    "efficiency",
    "overall_efficiency",
    "expected_efficiency",
    "npsh_margin_m",
]


@dataclass
class Station:
    rows: list[dict[str, float]]
    times_us: list[int]

    @property
    def tags(self):
        return list(self.rows[0])

    def plant(self, connector):
        return plant_of(f"{DEMO.plant().source.text}\nconnectors: {json.dumps({'field': connector})}")


@pytest.fixture
def station():
    """Ten minutes that end now, in 32-bit floats as a PLC has them."""
    offsets_us = np.arange(ROWS) * INTERVAL_S * US_PER_S
    readings = DEMO.readings(ALL_PUMPS_RUN_US + offsets_us)
    columns = {tag: readings[tag].value.astype(np.float32) for tag in DEMO.plant().stations["intake"].tags}
    rows = [{tag: float(column[row]) for tag, column in columns.items()} for row in range(ROWS)]
    return Station(rows, ((int(time.time()) - ROWS * INTERVAL_S) * US_PER_S + offsets_us).tolist())


def assert_same_as_a_file(running, station, folder):
    def all_arrived():
        return len([one for one in running.readings() if one.time_us == station.times_us[-1]]) >= len(station.tags)

    soon(all_arrived)
    running.stop()
    times = pd.Index([to_datetime(time_us) for time_us in station.times_us], name="time")
    pd.DataFrame(station.rows, times).to_csv(folder / "readings.csv", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    analyze(DEMO.plant(), read_files([folder / "readings.csv"], DEMO.plant()), folder / "out")
    from_file = pd.read_csv(folder / "out" / "metrics.csv")
    for asset in ("p1", "p2", "p3"):
        expected, live = from_file[from_file["asset"] == asset], pd.DataFrame(running.metrics(asset))
        live = live[pd.to_datetime(live["time"], format="ISO8601").isin(times)]
        assert len(live) == len(expected) == ROWS
        assert expected["efficiency"].between(0.6, 0.95).all()
        assert list(live["state"]) == list(expected["state"])
        np.testing.assert_allclose(live[NUMBERS], expected[NUMBERS], rtol=1e-5)


@pytest.mark.system
def test_mqtt(connect, broker, station, tmp_path):
    running = connect(station.plant({"protocol": "mqtt", "url": broker.url, "topics": [{"topic": "plant/#"}]}))
    running.await_state("ok")
    for time_us, row in zip(station.times_us, station.rows, strict=True):
        broker.publish(("plant/intake", json.dumps({"timestamp": to_datetime(time_us).isoformat(), **row})))
    assert_same_as_a_file(running, station, tmp_path)


@pytest.mark.system
def test_sparkplug(connect, broker, station, tmp_path):
    connector = {"protocol": "sparkplug", "url": broker.url, "group": "water", "sources": [{"node": "rtu"}]}
    running = connect(station.plant(connector))
    running.await_state("degraded", "no birth yet")
    for seq, (time_us, row) in enumerate(zip(station.times_us, station.rows, strict=True)):
        metrics = [metric(None if seq else tag, row[tag], FLOAT, alias) for alias, tag in enumerate(row)]
        topic = f"spBv1.0/water/{'NDATA' if seq else 'NBIRTH'}/rtu"
        broker.publish((topic, payload(time_us // 1000, seq, *metrics)))
    assert_same_as_a_file(running, station, tmp_path)


def test_opcua(connect, opcua_server, station, tmp_path):
    def write(row):
        for tag, value in station.rows[row].items():
            opcua_server.write(tag, value, to_datetime(station.times_us[row]))

    write(0)
    tags = {tag: f"ns=2;s={tag}" for tag in station.tags}
    running = connect(station.plant({"protocol": "opcua", "url": opcua_server.url, "interval": "0.1 s", "tags": tags}))
    running.await_state("ok")
    for row in range(1, ROWS):
        write(row)
    assert_same_as_a_file(running, station, tmp_path)


def test_modbus(connect, station, tmp_path):
    """Modbus has no time of its own, so each poll finds the next row, and the file takes the polls' times."""
    polls, words = count(), 2 * len(station.tags)

    async def advance(function, start, address, size, registers, written):
        row = station.rows[min(next(polls), ROWS - 1)]
        registers[:words] = struct.unpack(f"<{words}H", struct.pack(f"<{len(row)}f", *row.values()))

    tags = {tag: {"address": 2 * index, "type": "float32"} for index, tag in enumerate(station.tags)}
    with ModbusServer(device(1, {0: [0] * words}, action=advance)) as server:
        connector = {"protocol": "modbus", "url": server.url, "interval": "0.05 s", "byte_order": "CDAB", "tags": tags}
        running = connect(station.plant(connector))
        soon(lambda: len(running.readings(station.tags[0])) >= ROWS)
        station.times_us = [reading.time_us for reading in running.readings(station.tags[0])[:ROWS]]
        assert_same_as_a_file(running, station, tmp_path)

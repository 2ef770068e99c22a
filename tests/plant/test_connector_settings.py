import re
from pathlib import Path

import pytest
import trustme
import yaml

from headrace.errors import InputError
from tests.support.plants import ONE_PUMP, plant_of

MQTT = "protocol: mqtt, url: 'mqtt://127.0.0.1', topics: [{topic: a}]"
TLS = MQTT.replace("mqtt://", "mqtts://")
OPCUA = "protocol: opcua, url: 'opc.tcp://127.0.0.1', tags: {FT: 'ns=2;s=Flow'}"
MODBUS = "protocol: modbus, url: 'tcp://127.0.0.1', tags: {FT: {address: 0, type: int16}}"
AUTHORITY = trustme.CA()
FILES = {
    "ca.pem": AUTHORITY.cert_pem.bytes(),
    "both.pem": AUTHORITY.cert_pem.bytes() + AUTHORITY.private_key_pem.bytes(),
    "notes.txt": b"notes",
}


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ("url: x", "add the key `protocol`"),
        ("protocol: opc-ua", "Did you mean 'opcua'?"),
        (f"{MQTT}, usename: a", "Did you mean 'username'?"),
        (f"{MQTT}, username: a, password: hunter2", "Write ${NAME}"),
        (MQTT.replace("//", "//a:hunter2@"), "a secret may not stand in the address"),
        (MQTT.replace("mqtt://", ""), "mqtt://HOST:PORT or mqtts://HOST:PORT"),
        (MQTT.replace("0.1", "0.1:99999"), "mqtt://HOST:PORT"),
        (f"{MQTT}, password: '${{A}}'", "`password` needs `username`"),
        (f"{MQTT}, ca_certificate: ca.pem", "mqtts://"),
        (f"{TLS}, ca_certificate: both.pem", "holds a private key"),
        (f"{TLS}, ca_certificate: notes.txt", "not a certificate"),
        (f"{TLS}, certificate: ca.pem", "needs `private_key`"),
        (MQTT.replace("topic: a", "topic: 'a/#/b'"), "one whole level"),
        (MQTT.replace("topic: a", "topic: a/+, tag: '{2}'"), "the topic has 1"),
        (MQTT.replace("topic: a", "topic: a/+, status_topic: b/+"), "write {1}, {2}"),
        (MQTT.replace("topic: a", "topic: a, tag: FT1"), "no signal has the tag 'FT1'. Did you mean 'FT'?"),
        (MQTT.replace("{topic: a}", "{topic: a, tag: FT}, {topic: b, tag: FT}"), "reads 'FT' already"),
        ("protocol: sparkplug, url: 'mqtt://127.0.0.1', group: a/b, sources: [{node: n}]", "cannot hold"),
        (OPCUA.replace("ns=2;s=", ""), "write a node id"),
        (f"{OPCUA}, security: Basic256Sha256", "needs `certificate`"),
        (f"{OPCUA}, mode: Sign", "`mode` needs `security`"),
        (f"{OPCUA}, interval: 0 s", "from 0.05 s"),
        (MODBUS.replace(", type: int16", ""), "give either a `type`"),
        (MODBUS.replace("address: 0", "address: 400001"), "holding register 0"),
        (MODBUS.replace("address: 0", "address: 0, table: coil"), "single bits"),
        (f"{MODBUS}, byte_order: CDBA", "Did you mean"),
    ],
)
def test_a_fault_is_named_with_its_line(keys, mend):
    with pytest.raises(InputError) as raised:
        plant_of(f"{ONE_PUMP}connectors:\n  field: {{{keys}}}", FILES)
    assert mend in str(raised.value)
    assert f"line {ONE_PUMP.count(chr(10)) + 2}: connectors.field" in str(raised.value)
    assert "hunter2" not in str(raised.value)


def test_the_examples_of_the_manual_load():
    page = (Path(__file__).parents[2] / "docs" / "connectors.md").read_text()
    protocols = set()
    for example in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL):
        files = dict.fromkeys(re.findall(r"\S+\.(?:pem|der)", example), FILES["ca.pem"])
        signals = {f"s{n}": {"tag": tag} for n, tag in enumerate(set(re.findall(r"IN\.[A-Z\d.]+", example)))}
        extra = yaml.safe_dump(signals, default_flow_style=True, width=10**6)
        plant = plant_of(f"{ONE_PUMP}        extra_signals: {extra}{example}", files)
        protocols |= {entry.protocol for entry in plant.entry.connectors.values()}
    assert protocols == {"mqtt", "sparkplug", "opcua", "modbus"}

import gzip
import json
import zlib

import pytest

from headrace.errors import InputError
from headrace.plant.connector_settings import TopicEntry
from headrace_workers.connectors.mqtt_payloads import match_topic, read_samples, says_offline
from headrace_workers.connectors.sparkplug_payloads import decode, signed
from tests.workers.connectors.sparkplug_encoder import field, metric, payload

# A birth that pysparkplug 0.6.1 encoded with Eclipse Tahu's schema.
BIRTH = bytes.fromhex(
    "0881f8a5f9c13212110a016110011880f8a5f9c132200150fb0112120a016210021880f8a5f9c132200250d4fd0312140a016310031880f8"
    "a5f9c13220035090ddfbff0f12190a016410041880f8a5f9c1322004588080808080e0ffffff0112140a016510051880f8a5f9c132200750"
    "80d0acf30e12130a016610061880f8a5f9c1322009650000c03f12170a016710071880f8a5f9c132200a6900000000000002c012100a0168"
    "10081880f8a5f9c132200b700112170a016910091880f8a5f9c132200c7a074e6f20446174611800"
)


@pytest.mark.parametrize(
    ("topic_filter", "topic", "wildcards"),
    [
        ("a/+/c", "a/b/c", ["b"]),
        ("a/+/c", "a/b/d", None),
        ("a/+", "a/b/c", None),
        ("+/#", "a/b/c", ["a", "b/c"]),
        ("a/#", "a", [""]),
        ("a/b/#", "a", None),
        ("a.b", "a.b", []),
    ],
)
def test_wildcards(topic_filter, topic, wildcards):
    assert match_topic(topic_filter, topic) == wildcards


def samples(keys, document):
    content = document if isinstance(document, bytes) else json.dumps(document).encode()
    found = read_samples(TopicEntry.model_validate({"topic": "in/+"} | keys), "in/p1", ["p1"], content)
    return [(one["tag"], one["value"], one["time"], one["quality"]) for one in found]


@pytest.mark.parametrize(
    ("keys", "document", "expected"),
    [
        ({}, b" 12.5\n\0", [("in/p1", 12.5, None, None)]),
        ({"tag": "{1}.RUN"}, b"ON", [("p1.RUN", 1, None, None)]),
        ({"tag": "FT"}, {"Value": 1, "Timestamp": "T", "Quality": 0}, [("FT", 1, "T", 0)]),
        ({}, {"tag": "FT", "value": None, "ts": "1735689600000"}, [("FT", None, 1735689600000, None)]),
        ({}, [{"tag": "A", "value": 1}, {"tag": "B", "value": 2}], [("A", 1, None, None), ("B", 2, None, None)]),
        ({}, {"time": 5, "readings": [{"tag": "A", "value": 1}]}, [("A", 1, 5, None)]),
        ({}, {"ts": 5, "A": 1, "p": {"B": {"value": 2, "quality": "bad"}}}, [("A", 1, 5, None), ("p.B", 2, 5, "bad")]),
        (
            {
                "tags": {"{1}.FT": "d.in.flow", "KW": "d.kw.1", "PS": "absent"},
                "time_field": "m.t",
                "quality_field": "q",
            },
            {"m": {"t": 5}, "q": 192, "d": {"in.flow": 1, "kw": [0, 2], "other": 3}},
            [("p1.FT", 1, 5, 192), ("KW", 2, 5, 192)],
        ),
    ],
)
def test_mqtt_payloads(keys, document, expected):
    assert samples(keys, document) == expected


@pytest.mark.parametrize(
    ("keys", "document", "cause"),
    [
        ({}, b"[" * 100_000, "not usable JSON"),
        ({}, [1, 2], "must hold objects"),
        ({"tag": "FT"}, {"flow": 1}, "no field `value`"),
        ({"tags": {"FT": "flow"}}, {"Q": 1}, "no field `flow`"),
        ({"tags": {"FT": "flow"}}, 1, "bare value"),
        ({"time_field": "at"}, {"value": 1}, "no field `at`"),
    ],
    ids=range(6),
)
def test_mqtt_payloads_that_are_refused(keys, document, cause):
    with pytest.raises(InputError, match=cause):
        samples(keys, document)


def test_status_messages():
    assert all(map(says_offline, [b"Offline", b"0", b'{"online": false}', b'{"state": "lost"}']))
    assert not any(map(says_offline, [b"online", b"1", b'{"online": true}', b"{"]))


def test_a_birth_from_another_implementation():
    birth = decode(BIRTH)
    assert (birth.timestamp_ms, birth.seq) == (1735689600001, 0)
    assert [(one.name, one.alias) for one in birth.metrics] == list(zip("abcdefghi", range(1, 10), strict=True))
    values = [signed(one.value, one.datatype) for one in birth.metrics]
    assert values == [-5, -300, -70000, -(2**40), 4_000_000_000, 1.5, -2.25, True, "No Data"]


@pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
def test_compressed_sparkplug_payloads(compress):
    def packed(content):
        return field(4, "SPBV1.0_COMPRESSED") + field(5, compress(content))

    assert decode(packed(payload(1, 2, metric("FT", 1.5)))).metrics[0].value == 1.5
    with pytest.raises(InputError, match="up to 8 MB"):
        decode(packed(field(5, bytes(9 * 2**20))))


def test_text_is_not_a_sparkplug_payload():
    with pytest.raises(InputError, match="not a Sparkplug B payload"):
        decode(b'{"online": true}')

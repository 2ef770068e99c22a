"""Sparkplug B payloads. The schema has the fields of Eclipse Tahu's that Headrace reads; protobuf skips the rest."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from headrace.errors import InputError

_MAX_UNPACKED_BYTES = 8 * 2**20
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype
_BOOLEAN = 11
_VALUE_FIELDS = ("double_value", "float_value", "boolean_value", "int_value", "long_value", "string_value")

# Each field's type and number. A type in brackets is repeated.
_SCHEMA = {
    "Payload": {
        "timestamp": ("uint64", 1),
        "metrics": ("[Metric]", 2),
        "seq": ("uint64", 3),
        "uuid": ("bytes", 4),
        "body": ("bytes", 5),
    },
    "Metric": {
        "name": ("string", 1),
        "alias": ("uint64", 2),
        "timestamp": ("uint64", 3),
        "datatype": ("uint32", 4),
        "is_historical": ("bool", 5),
        "is_null": ("bool", 7),
        "properties": ("PropertySet", 9),
        "int_value": ("uint32", 10),
        "long_value": ("uint64", 11),
        "float_value": ("float", 12),
        "double_value": ("double", 13),
        "boolean_value": ("bool", 14),
        "string_value": ("string", 15),
        "template_value": ("Template", 18),
    },
    "PropertySet": {"keys": ("[string]", 1), "values": ("[PropertyValue]", 2)},
    "PropertyValue": {"int_value": ("uint32", 3), "long_value": ("uint64", 4), "string_value": ("string", 8)},
    "Template": {"metrics": ("[Metric]", 2), "is_definition": ("bool", 5)},
}


def _payload_class() -> Any:
    field_proto = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, (written, number) in fields.items():
            kind = written.strip("[]")
            field = message.field.add(name=name, number=number)
            field.label = field_proto.LABEL_OPTIONAL if kind == written else field_proto.LABEL_REPEATED
            if kind in _SCHEMA:
                field.type, field.type_name = field_proto.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field_proto, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


class Metric(NamedTuple):
    name: str | None
    alias: int | None
    datatype: int | None
    timestamp_ms: int | None
    value: Any  # an integer is still unsigned here; see `signed`
    quality: Any
    is_historical: bool
    members: list["Metric"]  # of a template


class Payload(NamedTuple):
    timestamp_ms: int | None
    seq: int | None
    metrics: list[Metric]


def decode(content: bytes) -> Payload:
    try:
        payload = _Payload.FromString(content)
        if payload.uuid == b"SPBV1.0_COMPRESSED":
            unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)  # DEFLATE or GZIP, told by the header
            payload = _Payload.FromString(unpacker.decompress(payload.body, _MAX_UNPACKED_BYTES))
            if not unpacker.eof:
                raise DecodeError
    except (DecodeError, zlib.error):
        raise InputError(f"not a Sparkplug B payload of up to {_MAX_UNPACKED_BYTES // 2**20} MB") from None
    return Payload(payload.timestamp or None, _given(payload, "seq"), list(_metrics(payload.metrics)))


def signed(value: int, datatype: int) -> int:
    """Negative integers travel as two's complement, which encoders extend to different widths."""
    if not (bits := _SIGNED_BITS.get(datatype)):
        return value
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def rebirth_request(timestamp_ms: int) -> bytes:
    payload = _Payload(timestamp=timestamp_ms)
    payload.metrics.add(name="Node Control/Rebirth", timestamp=timestamp_ms, datatype=_BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())


def _given(message: Any, *fields: str) -> Any:
    return next((getattr(message, field) for field in fields if message.HasField(field)), None)


def _metrics(messages: Iterable[Any]) -> Iterator[Metric]:
    for metric in messages:
        if metric.template_value.is_definition:
            continue
        properties = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
        quality = properties.get("Quality")
        if metric.is_null:
            quality = "bad"
        elif quality is not None:
            quality = _given(quality, "int_value", "long_value", "string_value")
        yield Metric(
            name=metric.name or None,
            alias=_given(metric, "alias"),
            datatype=metric.datatype or None,
            timestamp_ms=metric.timestamp or None,
            value=None if metric.is_null else _given(metric, *_VALUE_FIELDS),
            quality=quality,
            is_historical=metric.is_historical,
            members=list(_metrics(metric.template_value.metrics)),
        )

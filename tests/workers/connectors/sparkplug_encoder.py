"""Sparkplug B payloads, written byte by byte: this shares neither the protobuf library nor a schema with Headrace."""

import struct

INT8, INT16, INT32, INT64, UINT8, UINT16, UINT32, UINT64, FLOAT, DOUBLE, BOOLEAN, STRING = range(1, 13)
TEMPLATE = 19


def _varint(number):
    groups = [number >> shift & 0x7F for shift in range(0, max(number.bit_length(), 1), 7)]
    return bytes([*(group | 0x80 for group in groups[:-1]), groups[-1]])


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    content = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(content)) + content


def _value(datatype, value):
    if datatype == FLOAT:
        return _varint(12 << 3 | 5) + struct.pack("<f", value)
    if datatype == DOUBLE:
        return _varint(13 << 3 | 1) + struct.pack("<d", value)
    if datatype == TEMPLATE:
        return field(18, b"".join(field(2, member) for member in value))
    if datatype in (INT64, UINT64):
        return field(11, value % 2**64)
    return field(15, value) if datatype == STRING else field(14 if datatype == BOOLEAN else 10, value % 2**32)


def metric(name, value, datatype=DOUBLE, alias=None, time_ms=None, quality=None, historical=None):
    """With no name it has no datatype either, as in a data message."""
    head = field(1, name) + field(2, alias) + field(3, time_ms) + field(4, datatype if name else None)
    properties = None if quality is None else field(1, "Quality") + field(2, field(1, INT32) + field(3, quality))
    body = field(7, True) if value is None else _value(datatype, value)
    return head + field(5, historical) + field(9, properties) + body


def payload(time_ms, seq, *metrics):
    return field(1, time_ms) + b"".join(field(2, one) for one in metrics) + field(3, seq)

"""Modbus TCP, by polling."""

import math
import socket
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pymodbus.client import ModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ConnectionException, ModbusIOException

from headrace.plant.connector_settings import ByteOrder, ModbusEntry, ModbusTag
from headrace_workers.connectors.feed import Feed, Sample
from headrace_workers.connectors.link import Link, host_and_port

_MAX_COUNT = 125  # the protocol's limit for registers
_MAX_GAP = 16  # unused addresses that are read along, to save a request
_SILENT_UNIT_PAUSE_S = 10.0
_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f", "float64": ">d"}
_READERS = {
    "holding": ModbusTcpClient.read_holding_registers,
    "input": ModbusTcpClient.read_input_registers,
    "coil": ModbusTcpClient.read_coils,
    "discrete": ModbusTcpClient.read_discrete_inputs,
}
_REFUSALS: dict[int, str] = {
    ExcCodes.ILLEGAL_FUNCTION: "the device has no such table",
    ExcCodes.ILLEGAL_ADDRESS: "no such address; addresses count from 0, so a manual's 40001 is holding register 0",
    ExcCodes.ILLEGAL_VALUE: "the device refuses this request",
    ExcCodes.GATEWAY_PATH_UNAVIABLE: "the gateway has no path to the unit",
    ExcCodes.GATEWAY_NO_RESPONSE: "the unit does not answer the gateway",
}


@dataclass(frozen=True)
class _Block:
    """Tags that one request reads, in the order of their addresses."""

    unit_id: int
    table: str
    tags: list[tuple[str, ModbusTag]]

    @property
    def start(self) -> int:
        return self.tags[0][1].address

    @property
    def end(self) -> int:
        return max(place.end for _, place in self.tags)

    def halves(self) -> list["_Block"]:
        middle = len(self.tags) // 2
        return [replace(self, tags=self.tags[:middle]), replace(self, tags=self.tags[middle:])]


class ModbusLink(Link):
    def __init__(self, feed: Feed, entry: ModbusEntry) -> None:
        super().__init__(feed)
        self._entry = entry
        self._blocks: list[_Block] = []
        self._silent_until_s: dict[int, float] = {}  # by unit

    def run_session(self) -> None:
        self._blocks, self._silent_until_s = _group(self._entry), {}
        while not self.stopping.is_set():
            self._poll_until_closed()

    def _poll_until_closed(self) -> None:
        """Many devices close a connection between polls, which is no failure if it has served one."""
        entry, served = self._entry, False
        host, port = host_and_port(entry.url, 502)
        client = ModbusTcpClient(host, port=port, timeout=entry.timeout_s, retries=1)
        # The client's own `connect` would hide why it failed.
        with socket.create_connection((host, port), entry.timeout_s) as client.socket:
            while not self.stopping.is_set():
                try:
                    self._poll(client)
                except (ConnectionException, ConnectionError):
                    if served:
                        return
                    raise ConnectionError("The device closed the connection. It may allow only a few.") from None
                served = True
                self.note_connected()
                self.stopping.wait(entry.interval_s - time.time() % entry.interval_s)

    def mark_lost(self) -> None:
        if self.connected:
            self._record(time.time(), dict.fromkeys(self._entry.tags, "the link is lost"))

    def _poll(self, client: ModbusTcpClient) -> None:
        """All tags get the one time at which the poll began, so they make one row of metrics."""
        time_s = time.time()
        results: dict[str, float | str] = {}
        waiting, blocks = self._blocks[::-1], []
        while waiting:
            block = waiting.pop()
            answer = self._read(client, block)
            if answer in (ExcCodes.ILLEGAL_ADDRESS, ExcCodes.ILLEGAL_VALUE) and len(block.tags) > 1:
                waiting += block.halves()[::-1]  # and they stay apart, so one bad address costs the others nothing
                continue
            blocks.append(block)
            for tag, place in block.tags:
                if isinstance(answer, list):
                    words = answer[place.address - block.start : place.end - block.start]
                    results[tag] = _decode(words, place, place.byte_order or self._entry.byte_order)
                elif answer is None:
                    results[tag] = f"unit {block.unit_id} does not answer"
                else:
                    results[tag] = _REFUSALS.get(answer, f"the device answers with exception {answer}")
        self._blocks = blocks
        if all(block.unit_id in self._silent_until_s for block in blocks):
            raise TimeoutError("The device takes the connection but does not answer. Check `unit_id`.")
        self._record(time_s, results)

    def _read(self, client: ModbusTcpClient, block: _Block) -> list[int] | int | None:
        """The block's words or bits, an exception code, or None if the unit is silent."""
        if time.monotonic() < self._silent_until_s.get(block.unit_id, 0):
            return None
        count = block.end - block.start
        try:
            answer = _READERS[block.table](client, block.start, count=count, device_id=block.unit_id)
        except ModbusIOException:  # waiting for it at every poll would hold up the gateway's other units
            self._silent_until_s[block.unit_id] = time.monotonic() + _SILENT_UNIT_PAUSE_S
            return None
        self._silent_until_s.pop(block.unit_id, None)
        if answer.isError():
            return int(answer.exception_code)
        words = list(answer.registers or answer.bits)
        return words if len(words) >= count else ExcCodes.ILLEGAL_VALUE

    def _record(self, time_s: float, results: dict[str, float | str]) -> None:
        """A result is a value, or why there is none."""
        samples = []
        for tag, result in results.items():
            quality = "bad" if isinstance(result, str) or not math.isfinite(result) else "good"
            samples.append(Sample(tag=tag, time=time_s, value=result, quality=quality))
        self.feed.take(samples)
        self.faults = {tag: result for tag, result in results.items() if isinstance(result, str)}


def _group(entry: ModbusEntry) -> list[_Block]:
    blocks: list[_Block] = []
    latest: dict[tuple[int, str], _Block] = {}
    for tag, place in sorted(entry.tags.items(), key=lambda item: item[1].address):
        key = (entry.unit_id if place.unit_id is None else place.unit_id, place.table)
        block = latest.get(key)
        if block is None or place.address - block.end > _MAX_GAP or place.end - block.start > _MAX_COUNT:
            block = latest[key] = _Block(*key, [])
            blocks.append(block)
        block.tags.append((tag, place))
    return blocks


def _decode(words: Sequence[int], place: ModbusTag, order: ByteOrder) -> float:
    """In the order's name, A is the most significant byte, and the letters stand as the bytes arrive."""
    if order in ("CDAB", "DCBA"):
        words = words[::-1]
    content = b"".join(word.to_bytes(2, "little" if order in ("BADC", "DCBA") else "big") for word in words)
    if place.type:
        raw: float = struct.unpack(_FORMATS[place.type], content)[0]
    else:
        raw = words[0] if place.bit is None else int.from_bytes(content) >> place.bit & 1
    return raw * place.scale + place.offset

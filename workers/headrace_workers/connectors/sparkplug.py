"""Sparkplug B, as a host that only listens and asks for rebirths."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from paho.mqtt.client import Client

from headrace.errors import suggest
from headrace.plant.connector_settings import SparkplugEntry
from headrace.readings.payloads import Reading
from headrace_workers.connectors.broker import BrokerLink
from headrace_workers.connectors.feed import Feed, Sample
from headrace_workers.connectors.holding import HeldValues
from headrace_workers.connectors.sparkplug_payloads import Metric, Payload, decode, rebirth_request, signed

FIRST_REBIRTH_PAUSE_S = 5.0
DEVICE_BIRTH_WAIT_S = 10.0  # a device that is not born again with its node is gone
_LONGEST_REBIRTH_PAUSE_S = 300.0
_NAMESPACE = "spBv1.0"
_SEQUENCE_LENGTH = 256


@dataclass
class _Source:
    """An edge node's own metrics, or those of one of its devices."""

    label: str
    held: HeldValues
    tags_of_metric: dict[str, list[str]] = field(default_factory=dict)
    names_are_tags: bool = False
    born: bool = False
    birth_due_s: float = math.inf  # after its node's birth
    names: dict[int, str] = field(default_factory=dict)  # by alias
    datatypes: dict[str, int] = field(default_factory=dict)  # by name

    def forget(self) -> None:
        self.born, self.birth_due_s, self.names, self.datatypes = False, math.inf, {}, {}

    def tags(self, name: str) -> list[str]:
        is_control = name == "bdSeq" or name.startswith(("Node Control/", "Device Control/"))
        return self.tags_of_metric.get(name, [name] if self.names_are_tags and not is_control else [])


@dataclass
class _Node:
    sources: dict[str | None, _Source] = field(default_factory=dict)  # by device
    birth_number: int | None = None  # its bdSeq
    seq: int | None = None
    needs_rebirth: bool = False
    asked_s: float = -math.inf
    pause_s: float = 0.0


class SparkplugLink(BrokerLink):
    persistent = False  # as the specification demands of a host: state comes from births

    def __init__(self, feed: Feed, entry: SparkplugEntry) -> None:
        self._prefix = f"{_NAMESPACE}/{entry.group}"
        super().__init__(feed, entry, [f"{self._prefix}/+/{source.node}/#" for source in entry.sources])
        self._nodes: dict[str, _Node] = {}
        for one in entry.sources:
            label = f"{one.node}/{one.device}" if one.device else one.node
            sources = self._nodes.setdefault(one.node, _Node()).sources
            source = sources.setdefault(one.device, _Source(label, HeldValues(feed)))
            for tag, metric in one.tags.items():
                source.tags_of_metric.setdefault(metric, []).append(tag)
            source.names_are_tags |= not one.tags

    def begin(self, session_resumed: bool) -> None:
        for node in self._nodes.values():
            node.needs_rebirth, node.seq, node.birth_number = True, None, None
            self.faults |= {source.label: "no birth yet" for source in node.sources.values()}

    def mark_lost(self) -> None:
        for node in self._nodes.values():
            for source in node.sources.values():
                self._bury(source)

    def tick(self, client: Client) -> None:
        for name, node in self._nodes.items():
            for source in node.sources.values():
                if time.monotonic() > source.birth_due_s:
                    self._bury(source)
                source.held.repeat()
            since_s = time.monotonic() - node.asked_s
            if node.needs_rebirth and since_s >= node.pause_s:
                client.publish(f"{self._prefix}/NCMD/{name}", rebirth_request(time.time_ns() // 10**6))
                calm = since_s > 2 * _LONGEST_REBIRTH_PAUSE_S
                node.pause_s = FIRST_REBIRTH_PAUSE_S if calm else min(2 * node.pause_s, _LONGEST_REBIRTH_PAUSE_S)
                node.needs_rebirth, node.asked_s = False, time.monotonic()

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        _, _, kind, node_name, *device = topic.split("/", 4)
        if retained or kind[1:] not in ("BIRTH", "DATA", "DEATH"):  # a retained birth says nothing of now
            return
        node, message = self._nodes[node_name], decode(payload)
        if kind == "NDEATH":
            self._note_node_death(node, message)
            return
        if kind == "NBIRTH":
            self._note_node_birth(node, message)
        else:
            self._check_sequence(node, message)
        if message.timestamp_ms and not any(metric.is_historical for metric in message.metrics):
            for each in node.sources.values():
                each.held.set_clock(message.timestamp_ms / 1000)
        source = node.sources.get(device[0] if device else None)
        if source is None:
            return
        if kind == "DDEATH":
            self._bury(source)
            return
        if kind.endswith("BIRTH"):
            self._note_birth(source, message)
        node.needs_rebirth |= not source.born
        taken = self._take(node, source, message)
        if kind.endswith("BIRTH"):
            source.held.lose(but={reading.tag for reading in taken})

    def _bury(self, source: _Source) -> None:
        source.held.lose()
        source.forget()
        self.faults[source.label] = "offline"

    def _note_node_death(self, node: _Node, message: Payload) -> None:
        number = _birth_number(message)
        if None in (number, node.birth_number) or number == node.birth_number:  # else the will of an earlier session
            node.needs_rebirth, node.seq, node.birth_number = False, None, None
            for source in node.sources.values():
                self._bury(source)

    def _note_node_birth(self, node: _Node, message: Payload) -> None:
        node.needs_rebirth, node.seq, node.birth_number = False, message.seq, _birth_number(message)
        for source in node.sources.values():
            source.forget()
            source.birth_due_s = time.monotonic() + DEVICE_BIRTH_WAIT_S

    def _check_sequence(self, node: _Node, message: Payload) -> None:
        if node.seq is not None and message.seq not in (None, (node.seq + 1) % _SEQUENCE_LENGTH):
            node.needs_rebirth = True  # a change may have been missed
        node.seq = message.seq

    def _note_birth(self, source: _Source, message: Payload) -> None:
        source.forget()
        source.born = True
        source.names = {one.alias: one.name for one in message.metrics if one.name and one.alias is not None}
        source.datatypes = {name: one.datatype or 0 for name, one in _flatten(source, message.metrics) if name}
        self.faults.pop(source.label, None)
        for name, (tag, *_) in source.tags_of_metric.items():
            self.faults.pop(tag, None)
            if name not in source.datatypes:
                self.faults[tag] = f"{source.label} has no metric '{name}'. {suggest(name, source.datatypes)}"

    def _take(self, node: _Node, source: _Source, message: Payload) -> list[Reading]:
        present: list[Sample] = []
        past: list[Sample] = []
        sent_ms = message.timestamp_ms or time.time_ns() // 10**6
        for name, metric in _flatten(source, message.metrics):
            value, datatype = metric.value, metric.datatype or source.datatypes.get(name or "")
            if name is None or (type(value) is int and not datatype):
                node.needs_rebirth = True
                self.feed.refuse(None, f"{source.label}: a metric came before its birth")
                continue
            if type(value) is int and datatype:
                value = signed(value, datatype)
            for tag in source.tags(name):
                sample = Sample(tag=tag, time=(metric.timestamp_ms or sent_ms) / 1000, value=value)
                (past if metric.is_historical else present).append(sample | {"quality": metric.quality})
        self.feed.take(past)
        readings = self.feed.take(present)
        source.held.hold(readings)
        return readings


def _birth_number(message: Payload) -> int | None:
    return next((metric.value for metric in message.metrics if metric.name == "bdSeq"), None)


def _flatten(source: _Source, metrics: list[Metric], prefix: str = "") -> Iterator[tuple[str | None, Metric]]:
    """Each metric with its full name, or None if its alias is unknown. A template's members are named as `a/b`."""
    for metric in metrics:
        name = metric.name or (None if prefix or metric.alias is None else source.names.get(metric.alias))
        if name and metric.members:
            members = [
                member._replace(
                    timestamp_ms=member.timestamp_ms or metric.timestamp_ms,
                    is_historical=member.is_historical or metric.is_historical,
                )
                for member in metric.members
            ]
            yield from _flatten(source, members, f"{prefix}{name}/")
        else:
            yield name and prefix + name, metric

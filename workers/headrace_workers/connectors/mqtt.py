"""Plain MQTT, with QoS 1 and a session that the broker keeps."""

import time
from collections import defaultdict
from functools import lru_cache

from paho.mqtt.client import Client

from headrace.plant.connector_settings import MqttEntry, TopicEntry
from headrace.plant.model import Plant
from headrace.readings.payloads import Reading
from headrace_workers.connectors.broker import BrokerLink
from headrace_workers.connectors.feed import Feed
from headrace_workers.connectors.holding import HeldValues
from headrace_workers.connectors.mqtt_payloads import fill, match_topic, read_samples, says_offline


class MqttLink(BrokerLink):
    """Only `on_change` tags are held: silence from any other means that its publisher has stopped."""

    persistent = True

    def __init__(self, feed: Feed, entry: MqttEntry) -> None:
        self._topics = entry.topics
        self._status_filters = [topic.status_filter for topic in entry.topics if topic.status_topic]
        super().__init__(feed, entry, [*self._status_filters, *(topic.topic for topic in entry.topics)])
        self._held: defaultdict[str, HeldValues] = defaultdict(lambda: HeldValues(feed))  # by status topic
        self._interrupted: dict[str, list[Reading]] = {}

    def begin(self, session_resumed: bool) -> None:
        if session_resumed:  # so the broker has kept every change that we missed
            for status_topic, readings in self._interrupted.items():
                self._held[status_topic].hold(readings)
        self._interrupted = {}

    def mark_lost(self) -> None:
        for status_topic, held in self._held.items():
            self._interrupted.setdefault(status_topic, []).extend(held.lose())

    def tick(self, client: Client) -> None:
        if not self.feed.obstacle:  # or the broker may be holding back a change
            for held in self._held.values():
                held.repeat()

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if not payload:  # clears a retained message
            return
        if any(match_topic(status_filter, topic) is not None for status_filter in self._status_filters):
            self._note_status(topic, payload)
            return
        for entry in self._topics:
            if (wildcards := match_topic(entry.topic, topic)) is not None:
                self._take(entry, topic, wildcards, payload, retained)
                return

    def _note_status(self, topic: str, payload: bytes) -> None:
        if says_offline(payload):
            self._held[topic].lose()
            self.faults[topic] = "the publisher is offline"
        else:
            self.faults.pop(topic, None)

    def _take(self, entry: TopicEntry, topic: str, wildcards: list[str], payload: bytes, retained: bool) -> None:
        samples, now_s = [], time.time()
        for sample in read_samples(entry, topic, wildcards, payload):
            if sample["time"] is not None:
                samples.append(sample)
            elif not retained:
                samples.append(sample | {"time": now_s})
            elif sample["tag"] in self.feed.plant.tags:
                self.feed.refuse(sample["tag"], "retained with no time, so its age is unknown")
        readings = self.feed.take(samples)
        status_topic = fill(entry.status_topic or "", wildcards)
        on_change = [reading for reading in readings if reading.tag in _on_change_tags(self.feed.plant)]
        if not on_change:
            return
        held = self._held[status_topic]
        # A publisher that was cut off may send its backlog after its present values.
        held.hold(reading for reading in on_change if not held.has_later_than(reading))
        if status_topic in self.faults and retained:
            held.lose()


@lru_cache(maxsize=1)
def _on_change_tags(plant: Plant) -> set[str | None]:
    return {signal.tag for station in plant.stations.values() for signal in station.tagged_signals if signal.on_change}

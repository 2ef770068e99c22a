"""Keeping the plant's connectors running, and their health in the database."""

import logging
from threading import Event, Thread

import psycopg

from headrace.errors import InputError
from headrace.plant.connector_settings import ConnectorEntry
from headrace.plant.model import Plant
from headrace.redaction import redact
from headrace.store.connectors import ConnectorHealth, save_health
from headrace.store.plants import current_plant
from headrace_workers import servers
from headrace_workers.connectors.feed import Feed
from headrace_workers.connectors.link import Link
from headrace_workers.settings import read_settings

CHECK_EVERY_S = 2.0
_STOP_TIMEOUT_S = 3.0
_FAULTS_SHOWN = 5

logger = logging.getLogger(__name__)


def _link(feed: Feed, entry: ConnectorEntry) -> Link:
    # Imported here, so that a plant pays for no protocol that it does not use.
    match entry.protocol:
        case "mqtt":
            from headrace_workers.connectors.mqtt import MqttLink

            return MqttLink(feed, entry)
        case "sparkplug":
            from headrace_workers.connectors.sparkplug import SparkplugLink

            return SparkplugLink(feed, entry)
        case "opcua":
            from headrace_workers.connectors.opcua import OpcuaLink

            return OpcuaLink(feed, entry)
        case "modbus":
            from headrace_workers.connectors.modbus import ModbusLink

            return ModbusLink(feed, entry)


class _Connector:
    """A thread that reads from the plant and one that writes to Redis, so that neither waits for the other."""

    def __init__(self, feed: Feed, entry: ConnectorEntry) -> None:
        self._feed = feed
        self._closing = Event()
        self._writer = Thread(target=feed.keep_flushing, args=[self._closing], daemon=True)
        self._writer.start()
        self._start(entry)

    def follow(self, plant: Plant) -> None:
        """Connect anew only if the connector's own entry has changed. The buffer stays."""
        self._feed.plant = plant
        if (entry := plant.entry.connectors[self._feed.name]) != self._entry:
            self._stop_reading()
            self._start(entry)

    def health(self) -> ConnectorHealth:
        link, feed = self.link, self._feed
        faults = [f"{subject}: {fault.rstrip('.')}." for subject, fault in (feed.faults | link.faults).items()]
        if len(faults) > _FAULTS_SHOWN:
            faults[_FAULTS_SHOWN:] = [f"And {len(faults) - _FAULTS_SHOWN} more."]
        detail = " ".join(filter(None, [link.failure, feed.obstacle, *faults]))
        printable = "".join(character if character.isprintable() else "?" for character in redact(detail)[:2000])
        return ConnectorHealth(
            feed.name,
            self._entry.protocol,
            link.connected,
            printable,
            feed.buffered,
            feed.dropped,
            feed.last_reading_at,
        )

    def close(self) -> None:
        self._stop_reading()
        self._closing.set()
        self._writer.join(_STOP_TIMEOUT_S)

    def _start(self, entry: ConnectorEntry) -> None:
        self._feed.faults = {}
        self._entry, self.link = entry, _link(self._feed, entry)
        self._reader = Thread(target=self.link.run, daemon=True)
        self._reader.start()

    def _stop_reading(self) -> None:
        self.link.stopping.set()
        self._reader.join(_STOP_TIMEOUT_S)


def run_connectors(until: Event) -> None:
    """Run whatever connectors the current plant has. They go on while the database is away."""
    settings = read_settings()
    settings.required("redis_url")
    database = servers.database()
    for library in ("asyncua", "pymodbus"):  # they log every failed attempt, with a traceback; health says it once
        logging.getLogger(library).setLevel(logging.CRITICAL)
    connectors: dict[str, _Connector] = {}
    complaint = ""
    try:
        while not until.is_set():
            try:
                with database.connection() as connection:
                    _follow(connectors, current_plant(connection), settings.max_backlog)
                    save_health(connection, [connector.health() for connector in connectors.values()])
                complaint = ""
            except (psycopg.Error, InputError) as error:
                if not complaint:
                    complaint = str(error).partition("\n")[0]
                    logger.warning("Connectors cannot read the plant or report their health: %s", complaint)
            until.wait(CHECK_EVERY_S)
    finally:
        for connector in connectors.values():
            connector.link.stopping.set()
        for connector in connectors.values():
            connector.close()


def _follow(connectors: dict[str, _Connector], plant: Plant, max_backlog: int) -> None:
    for name in connectors.keys() - plant.entry.connectors.keys():
        connectors.pop(name).close()
    for name, entry in plant.entry.connectors.items():
        if name in connectors:
            connectors[name].follow(plant)
        else:
            connectors[name] = _Connector(Feed(name, plant, max_backlog), entry)

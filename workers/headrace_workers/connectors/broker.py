"""The session with an MQTT broker, for plain MQTT and Sparkplug alike."""

import ssl
from abc import abstractmethod
from collections import deque
from tempfile import NamedTemporaryFile
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from headrace.errors import InputError
from headrace.plant.connector_settings import BrokerEntry
from headrace.plant.section import expand_secrets
from headrace_workers.connectors import feed as buffering
from headrace_workers.connectors.link import Link, host_and_port, key_path, password

MAX_PAYLOAD_BYTES = 2**20
_KEEPALIVE_S = 15
IDLE_WAIT_S, _ACKNOWLEDGING_WAIT_S = 0.2, 0.005
_SESSION_LASTS_S = 30 * 86_400
# Unless told otherwise, which takes MQTT 5, brokers send only 10 or 20 messages ahead of the acknowledgements. Each of
# those waits for a disk, so a burst would overflow the broker's queue.
_MESSAGES_IN_FLIGHT = 50_000
_HURRY_AT_MESSAGES = 10


class _NoWelcomeError(ConnectionError):
    """The broker may not speak this version of MQTT."""


class _Unacknowledged(NamedTuple):
    message_id: int
    qos: int
    readings_added: int  # the feed's count, once this message's were in


class BrokerLink(Link):
    """A message is acknowledged only once Redis has its readings."""

    persistent: bool

    def __init__(self, feed: buffering.Feed, entry: BrokerEntry, topic_filters: list[str]) -> None:
        super().__init__(feed)
        self._broker = entry
        self._topic_filters = list(dict.fromkeys(topic_filters))
        self._unacknowledged: deque[_Unacknowledged] = deque()

    @abstractmethod
    def begin(self, session_resumed: bool) -> None:
        """Called once the broker has let us in."""

    @abstractmethod
    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        """Raises `InputError` for a message that cannot be read."""

    @abstractmethod
    def tick(self, client: Client) -> None:
        """Called often while subscribed."""

    def run_session(self) -> None:
        self._check_room()
        try:
            self._converse(MQTTProtocolVersion.MQTTv5)
        except _NoWelcomeError:
            self._converse(MQTTProtocolVersion.MQTTv311)

    def _converse(self, version: MQTTProtocolVersion) -> None:
        self._unacknowledged.clear()
        client = self._connect(version)
        try:
            while not self.stopping.is_set():
                expects_stored = self._unacknowledged and not self.feed.obstacle
                if client.loop(_ACKNOWLEDGING_WAIT_S if expects_stored else IDLE_WAIT_S):
                    if self.connected:
                        raise ConnectionError("The connection to the broker was lost.")
                    raise _NoWelcomeError("The broker hung up. Check the port, TLS and the client's certificate.")
                self._acknowledge(client)
                self._check_room()
                if self.connected:
                    self.tick(client)
            self.feed.flush()
            self._acknowledge(client)
        finally:
            client.disconnect()

    def _check_room(self) -> None:
        """Leave the messages with the broker well before the buffer would drop any that we then acknowledge."""
        if self.persistent and self.feed.buffered > buffering.MAX_BUFFERED // 2:
            raise ConnectionError("Too many readings wait to be stored. The broker keeps those sent with QoS 1.")

    def _acknowledge(self, client: Client) -> None:
        settled = self.feed.stored + self.feed.dropped
        while self._unacknowledged and self._unacknowledged[0].readings_added <= settled:
            message = self._unacknowledged.popleft()
            client.ack(message.message_id, message.qos)

    def _connect(self, version: MQTTProtocolVersion) -> Client:
        broker, is_5 = self._broker, version == MQTTProtocolVersion.MQTTv5
        client = Client(
            CallbackAPIVersion.VERSION2,
            broker.client_id or f"headrace-{self.feed.name}",
            clean_session=None if is_5 else not self.persistent,
            protocol=version,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if broker.username:
            client.username_pw_set(expand_secrets(broker.username), password(broker.password))
        if broker.uses_tls:
            client.tls_set_context(_tls_context(broker))
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        address = host_and_port(broker.url, 8883 if broker.uses_tls else 1883)
        if is_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _MESSAGES_IN_FLIGHT
            properties.SessionExpiryInterval = _SESSION_LASTS_S if self.persistent else 0
            client.connect(*address, _KEEPALIVE_S, clean_start=not self.persistent, properties=properties)
        else:
            client.connect(*address, _KEEPALIVE_S)
        return client

    def _on_connect(self, client: Client, _data: Any, flags: ConnectFlags, code: ReasonCode, _properties: Any) -> None:
        if code.is_failure:
            error = _NoWelcomeError if code == "Unsupported protocol version" else ConnectionError
            raise error(f"The broker refused the connection: {code}.")
        self.begin(flags.session_present)
        client.subscribe([(topic_filter, 1) for topic_filter in self._topic_filters])

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, codes: list[ReasonCode], _properties: Any) -> None:
        for topic_filter, code in zip(self._topic_filters, codes, strict=True):
            if code.is_failure:
                self.faults[topic_filter] = "the broker refused the subscription"
        self.note_connected()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            if len(message.payload) > MAX_PAYLOAD_BYTES:
                raise InputError(f"the payload is over {MAX_PAYLOAD_BYTES // 2**20} MB")
            self.receive(message.topic, bytes(message.payload), message.retain)
        except Exception as error:  # unacknowledged, it would come back and end every session
            reason = str(error) if isinstance(error, InputError) else f"unreadable ({type(error).__name__})"
            self.feed.refuse(None, f"{message.topic[:200]}: {reason}")
        if message.qos:
            self._unacknowledged.append(_Unacknowledged(message.mid, message.qos, self.feed.added))
            if len(self._unacknowledged) >= _HURRY_AT_MESSAGES:
                self.feed.hurry.set()


def _tls_context(broker: BrokerEntry) -> ssl.SSLContext:
    context = ssl.create_default_context(cadata=broker.ca_certificate and _as_pem(broker.ca_certificate))
    if broker.certificate and broker.private_key:
        with NamedTemporaryFile("w") as certificate:  # the ssl module loads it from a file only
            certificate.write(_as_pem(broker.certificate))
            certificate.flush()
            key_password = password(broker.private_key_password) or ""  # None would prompt for it
            try:
                context.load_cert_chain(certificate.name, key_path(broker.private_key), key_password)
            except ssl.SSLError:
                raise InputError(
                    "The private key is not PEM, needs its password, or is not the certificate's."
                ) from None
    return context


def _as_pem(certificate: bytes) -> str:
    is_pem = b"-----BEGIN" in certificate
    return certificate.decode("ascii", "ignore") if is_pem else ssl.DER_cert_to_PEM_cert(certificate)

"""OPC UA, by subscription."""

import asyncio
import time
from contextlib import suppress
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.subscription import DataChangeEvent, StatusChangeEvent, Subscription
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import CertProperties, load_certificate, load_private_key
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError
from cryptography import x509

from headrace.errors import InputError
from headrace.plant.connector_settings import OpcuaEntry
from headrace.plant.section import expand_secrets
from headrace_workers.connectors.feed import Feed, Sample
from headrace_workers.connectors.holding import HeldValues
from headrace_workers.connectors.link import Link, key_path, password

RETRY_NODES_S = 30.0  # a server may answer before it has loaded its nodes
WATCH_EVERY_S = 1.0
_GOODBYE_WAIT_S = 1.0
_KEEPALIVE_S = 5.0
_SESSION_TIMEOUT_MS = 60_000  # servers allow few sessions, so that of a lost link must not linger
_CHANGES_QUEUED_PER_NODE = 100
_NULL_YEAR = 1601
_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}


class OpcuaLink(Link):
    def __init__(self, feed: Feed, entry: OpcuaEntry) -> None:
        super().__init__(feed)
        self._entry = entry
        self._held = HeldValues(feed)
        self._tags_of_node: dict[ua.NodeId, list[str]] = {}

    def run_session(self) -> None:
        asyncio.run(self._session())

    def mark_lost(self) -> None:
        self._held.lose()

    async def _session(self) -> None:
        """Each session has a client and an event loop of its own, so nothing that hangs can reach the next."""
        client = await _client(self._entry)
        try:
            await client.connect()
        except (TimeoutError, ConnectionResetError) as error:
            # A server that cannot decrypt the first message, or does not trust its sender, may just hang up.
            hint = " Check `server_certificate`, and that the server trusts ours." if self._entry.security else ""
            raise ConnectionError(f"The server opened no session.{hint}") from error
        try:
            await self._listen(client)
        finally:
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), _GOODBYE_WAIT_S)
            client.disconnect_socket()

    async def _listen(self, client: Client) -> None:
        subscription = await client.create_subscription(_subscription_parameters(self._entry), queue_maxsize=0)
        subscription.last_publish_at = time.monotonic()  # or asyncua would never miss a first answer
        self._tags_of_node = {}
        missing, retry_at_s = list(self._entry.tags), 0.0
        while not self.stopping.is_set():
            await self._check_server(client)
            if missing and time.monotonic() >= retry_at_s:
                missing = await self._monitor(client, subscription, missing)
                retry_at_s = time.monotonic() + RETRY_NODES_S
            self.note_connected()
            self._held.repeat()
            with suppress(TimeoutError):
                async with asyncio.timeout(WATCH_EVERY_S):
                    async for event in subscription:
                        self._take(event)

    async def _check_server(self, client: Client) -> None:
        """The watchdog: a server that hangs keeps its socket open, and so looks like one with nothing to report."""
        ids = (ObjectIds.Server_ServerStatus_State, ObjectIds.Server_ServerStatus_CurrentTime)
        async with asyncio.timeout(self._entry.timeout_s):
            state, now = await client.read_values([client.get_node(node_id) for node_id in ids])
        if state not in (ua.ServerState.Running, None):
            raise ConnectionError(f"The server's state is {ua.ServerState(state).name}.")
        if isinstance(now, datetime) and self._entry.timestamps == "source":
            self._held.set_clock(now.timestamp())

    async def _monitor(self, client: Client, subscription: Subscription, tags: list[str]) -> list[str]:
        """Returns the tags whose nodes the server refused."""
        namespaces = await client.get_namespace_array()
        wanted: dict[ua.NodeId, list[str]] = {}
        for tag in tags:
            try:
                wanted.setdefault(_node_id(self._entry.tags[tag], namespaces), []).append(tag)
                self.faults.pop(tag, None)
            except (InputError, UaError) as error:
                self.faults[tag] = str(error)
        self._tags_of_node |= wanted
        if wanted:
            results = await subscription.subscribe_data_change(
                [client.get_node(node_id) for node_id in wanted],
                queuesize=_CHANGES_QUEUED_PER_NODE,
                sampling_interval=ua.Double(self._entry.interval_s * 1000),
            )
            for its_tags, result in zip(wanted.values(), results, strict=True):
                if isinstance(result, ua.StatusCode):
                    self.faults |= {tag: f"{result.name} for {self._entry.tags[tag]}" for tag in its_tags}
        return [tag for tag in tags if tag in self.faults]

    def _take(self, event: Any) -> None:
        if isinstance(event, StatusChangeEvent):
            raise ConnectionError(f"The subscription ended: {event.notification.Status.name}.")
        if not isinstance(event, DataChangeEvent):
            return
        data = event.data.monitored_item.Value
        stamps = (data.SourceTimestamp, data.ServerTimestamp) if self._entry.timestamps == "source" else ()
        time_s = next((stamp.timestamp() for stamp in stamps if stamp and stamp.year > _NULL_YEAR), time.time())
        status = data.StatusCode or ua.StatusCode()
        quality = "good" if status.is_good() else "bad"  # by the severity bits, so every Good sub-code passes
        tags = self._tags_of_node[event.node.nodeid]
        for tag in tags:
            if status.is_good():
                self.faults.pop(tag, None)
            else:
                self.faults[tag] = status.name
        samples = [Sample(tag=tag, time=time_s, value=event.value, quality=quality) for tag in tags]
        self._held.hold(self.feed.take(samples))


def _subscription_parameters(entry: OpcuaEntry) -> ua.CreateSubscriptionParameters:
    keepalive_count = max(round(_KEEPALIVE_S / entry.interval_s), 1)
    return ua.CreateSubscriptionParameters(
        RequestedPublishingInterval=entry.interval_s * 1000,
        RequestedMaxKeepAliveCount=keepalive_count,
        RequestedLifetimeCount=12 * keepalive_count,
        PublishingEnabled=True,
    )


def _node_id(text: str, namespaces: list[str]) -> ua.NodeId:
    if text.startswith("nsu="):
        uri, identifier = text.removeprefix("nsu=").split(";", 1)
        if uri not in namespaces:
            raise InputError(f"the server has no namespace {uri}")
        text = f"ns={namespaces.index(uri)};{identifier}"
    return ua.NodeId.from_string(text)


async def _client(entry: OpcuaEntry) -> Client:
    parts = urlsplit(entry.url)
    url = entry.url if parts.port else parts._replace(netloc=f"{parts.netloc}:4840").geturl()
    client = Client(url, timeout=entry.timeout_s, watchdog_intervall=entry.timeout_s)
    client.name = client.description = "Headrace"
    client.application_uri = client.product_uri = "urn:headrace"
    client.session_timeout = _SESSION_TIMEOUT_MS
    key_password = password(entry.private_key_password)
    if entry.username:
        client.set_user(expand_secrets(entry.username))
        client.set_password(password(entry.password) or "")
    if entry.user_certificate and entry.user_private_key:
        client.user_certificate = await load_certificate(entry.user_certificate, _encoding(entry.user_certificate))
        key = key_path(entry.user_private_key).read_bytes()
        client.user_private_key = await load_private_key(key, key_password, _encoding(key))
    if entry.security and entry.certificate and entry.private_key and entry.server_certificate:
        client.application_uri = await _application_uri(entry.certificate)
        key = key_path(entry.private_key).read_bytes()
        await client.set_security(
            _POLICIES[entry.security],
            CertProperties(entry.certificate, _encoding(entry.certificate)),
            CertProperties(key, _encoding(key), key_password),
            server_certificate=CertProperties(entry.server_certificate, _encoding(entry.server_certificate)),
            mode=ua.MessageSecurityMode[entry.mode],
        )
    return client


def _encoding(content: bytes) -> str:
    return "pem" if b"-----BEGIN" in content else "der"


async def _application_uri(content: bytes) -> str:
    """Servers refuse a client whose URI is not the one in its certificate."""
    certificate = await load_certificate(content, _encoding(content))
    with suppress(x509.ExtensionNotFound, IndexError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return str(names.get_values_for_type(x509.UniformResourceIdentifier)[0])
    raise InputError("The certificate needs a URI, such as urn:headrace, among its subject alternative names.")

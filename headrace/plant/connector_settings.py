"""The `connectors` section."""

import re
from collections.abc import Iterator, Set
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from headrace.errors import InputError, suggest
from headrace.plant.section import Duration, Name, PlantError, Secret, Section
from headrace.plant.yaml_tree import KeyPath

WILDCARD_REFERENCE = re.compile(r"\{(\d{1,3})\}")
REGISTERS_OF_TYPE = {"int16": 1, "uint16": 1, "int32": 2, "uint32": 2, "float32": 2, "float64": 4}
_NODE_ID = re.compile(r"(ns=\d{1,5};|nsu=[^;]+;)?(i=\d{1,10}|s=.+|g=[\da-fA-F-]{36}|b=[\w+/=]+)")
_LEAST_INTERVAL_S = 0.05


def _url(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        if "@" in url:
            raise InputError("a secret may not stand in the address. Use `username` and `password: ${NAME}`.")
        try:
            parts = urlsplit(url)
            usable = parts.scheme in schemes and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError(f"write the address as {' or '.join(f'{scheme}://HOST:PORT' for scheme in schemes)}.")
        return url

    return AfterValidator(check)


def _read_certificate(name: Any, info: ValidationInfo) -> bytes:
    assert info.context is not None
    content: bytes = info.context["read_file"](str(name))
    if b"PRIVATE KEY-----" in content:
        raise InputError(f"'{name}' holds a private key, and would be stored with the plant. Split the key off.")
    if b"-----BEGIN CERTIFICATE-----" not in content and not content.startswith(b"\x30\x82"):
        raise InputError(f"'{name}' is not a certificate in PEM or DER.")
    return content


def _check_topic_filter(topic: str) -> str:
    if not re.fullmatch(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)", topic):
        raise InputError("`+` stands for one whole level of a topic, and `#` for all the last ones.")
    return topic


def _check_topic_level(name: str) -> str:
    if re.search("[+#/]", name):
        raise InputError("a Sparkplug name cannot hold +, # or /.")
    return name


def _check_node_id(text: str) -> str:
    if not _NODE_ID.fullmatch(text):
        raise InputError("write a node id such as ns=2;s=Pump1.Flow, ns=2;i=1001 or nsu=urn:plant;s=Flow.")
    return text


def _check_interval(seconds: float) -> float:
    if not _LEAST_INTERVAL_S <= seconds <= 86_400:
        raise InputError(f"write a time from {_LEAST_INTERVAL_S} s to 24 h.")
    return seconds


_Certificate = Annotated[bytes, BeforeValidator(_read_certificate)]
_SparkplugName = Annotated[Name, AfterValidator(_check_topic_level)]
_Interval = Annotated[Duration, AfterValidator(_check_interval)]
_UnitId = Annotated[int, Field(ge=0, le=255)]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]


class _Secured(Section):
    username: Name | None = None
    password: Secret | None = None
    certificate: _Certificate | None = None
    private_key: Secret | None = None  # the variable holds the key's path
    private_key_password: Secret | None = None

    def _need(self, key: str, *others: str) -> None:
        for other in others:
            if getattr(self, key) and not getattr(self, other):
                raise PlantError(f"`{key}` needs `{other}` too.", key)

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        self._need("password", "username")
        self._need("certificate", "private_key")
        self._need("private_key", "certificate")
        return self


class BrokerEntry(_Secured):
    url: Annotated[Name, _url("mqtt", "mqtts")]
    client_id: Name | None = None
    ca_certificate: _Certificate | None = None

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if (self.ca_certificate or self.certificate) and not self.uses_tls:
            raise PlantError("certificates are for TLS. Begin the address with mqtts://.", "url")
        return self


class TopicEntry(Section):
    topic: Annotated[Name, AfterValidator(_check_topic_filter)]
    tag: Name | None = None
    tags: dict[Name, Name] = {}  # to the field of a JSON payload
    time_field: Name | None = None
    quality_field: Name | None = None
    status_topic: Name | None = None

    @model_validator(mode="after")
    def _check_templates(self) -> Self:
        if self.tag and self.tags:
            raise PlantError("give `tag` for a payload with one value, or `tags` for one with several.", "tags")
        wildcards = self.topic.count("+") + self.topic.count("#")
        for key, texts in (("tag", [self.tag]), ("tags", self.tags), ("status_topic", [self.status_topic])):
            for number in WILDCARD_REFERENCE.findall(" ".join(filter(None, texts))):
                if not 1 <= int(number) <= wildcards:
                    raise PlantError(f"{{{number}}} stands for a wildcard, and the topic has {wildcards}.", key)
        if any(re.search("[+#{]", WILDCARD_REFERENCE.sub("", level, 1)) for level in self._status_levels):
            raise PlantError("write {1}, {2} and so on for the wildcards of `topic`, one to a level.", "status_topic")
        return self

    @property
    def _status_levels(self) -> list[str]:
        return self.status_topic.split("/") if self.status_topic else []

    @property
    def status_filter(self) -> str:
        """What to subscribe to for every publisher's status; empty if there is no `status_topic`."""
        return "/".join("+" if WILDCARD_REFERENCE.search(level) else level for level in self._status_levels)


class MqttEntry(BrokerEntry):
    protocol: Literal["mqtt"]
    topics: list[TopicEntry] = Field(min_length=1)

    def named_tags(self) -> Iterator[tuple[str, KeyPath]]:
        for index, topic in enumerate(self.topics):
            named: list[tuple[str | None, KeyPath]] = [(tag, ("tags", tag)) for tag in topic.tags]
            for tag, path in [(topic.tag, ("tag",)), *named]:
                if tag and not WILDCARD_REFERENCE.search(tag):
                    yield tag, ("topics", index, *path)


class SparkplugSource(Section):
    node: _SparkplugName
    device: _SparkplugName | None = None
    tags: dict[Name, Name] = {}  # to the metric's name


class SparkplugEntry(BrokerEntry):
    protocol: Literal["sparkplug"]
    group: _SparkplugName
    sources: list[SparkplugSource] = Field(min_length=1)

    def named_tags(self) -> Iterator[tuple[str, KeyPath]]:
        for index, source in enumerate(self.sources):
            yield from ((tag, ("sources", index, "tags", tag)) for tag in source.tags)


class OpcuaEntry(_Secured):
    protocol: Literal["opcua"]
    url: Annotated[Name, _url("opc.tcp")]
    security: Literal["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"] | None = None
    mode: Literal["Sign", "SignAndEncrypt"] = "SignAndEncrypt"
    server_certificate: _Certificate | None = None
    user_certificate: _Certificate | None = None
    user_private_key: Secret | None = None
    timestamps: Literal["source", "arrival"] = "source"
    interval_s: _Interval = Field(1.0, alias="interval")
    timeout_s: _Interval = Field(10.0, alias="timeout")
    tags: dict[Name, Annotated[str, AfterValidator(_check_node_id)]] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        self._need("security", "certificate", "server_certificate")
        for key in {"certificate", "server_certificate", "mode"} & self.model_fields_set:
            self._need(key, "security")
        self._need("user_certificate", "user_private_key")
        self._need("user_private_key", "user_certificate")
        if self.username and self.user_certificate:
            raise PlantError("sign in with `username` or with `user_certificate`, not both.", "user_certificate")
        return self

    def named_tags(self) -> Iterator[tuple[str, KeyPath]]:
        return ((tag, ("tags", tag)) for tag in self.tags)


class ModbusTag(Section):
    address: int = Field(ge=0)
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] | None = None
    bit: int | None = Field(None, ge=0, le=15)
    byte_order: ByteOrder | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit_id: _UnitId | None = None

    @property
    def end(self) -> int:
        """The first address after it."""
        return self.address + (REGISTERS_OF_TYPE[self.type] if self.type else 1)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.table in ("coil", "discrete"):
            if keys := sorted({"type", "bit", "byte_order"} & self.model_fields_set):
                raise PlantError(f"the {self.table} table holds single bits, which have no `{keys[0]}`.", keys[0])
        elif (self.type is None) == (self.bit is None):
            raise PlantError(f"give either a `type` ({', '.join(REGISTERS_OF_TYPE)}) or a `bit`.")
        if self.end > 2**16:
            raise PlantError("addresses run from 0 to 65535. A manual's 400001 is holding register 0.", "address")
        return self


class ModbusEntry(Section):
    protocol: Literal["modbus"]
    url: Annotated[Name, _url("tcp")]
    unit_id: _UnitId = 1
    byte_order: ByteOrder = "ABCD"
    interval_s: _Interval = Field(1.0, alias="interval")
    timeout_s: _Interval = Field(3.0, alias="timeout")
    tags: dict[Name, ModbusTag] = Field(min_length=1)

    def named_tags(self) -> Iterator[tuple[str, KeyPath]]:
        return ((tag, ("tags", tag)) for tag in self.tags)


def _check_protocol(given: Any) -> Any:
    known = ("mqtt", "sparkplug", "opcua", "modbus")
    if not isinstance(given, dict) or "protocol" not in given:
        raise InputError(f"add the key `protocol`: {', '.join(known)}.")
    if (protocol := given["protocol"]) not in known:
        raise PlantError(f"unknown protocol '{protocol}'. {suggest(str(protocol), known)}", "protocol")
    return given


ConnectorEntry = MqttEntry | SparkplugEntry | OpcuaEntry | ModbusEntry
ConnectorSettings = dict[
    Name, Annotated[ConnectorEntry, Field(discriminator="protocol"), BeforeValidator(_check_protocol)]
]


def check_connector_tags(connectors: ConnectorSettings, signal_tags: Set[str]) -> None:
    """Each tag that a connector names belongs to a signal, and comes from that one place."""
    connector_of: dict[str, str] = {}
    for name, connector in connectors.items():
        for tag, path in connector.named_tags():
            if tag not in signal_tags:
                mend = suggest(tag, sorted(signal_tags))
                raise PlantError(f"no signal has the tag '{tag}'. {mend}", "connectors", name, *path)
            if tag in connector_of:
                raise PlantError(f"'{connector_of[tag]}' reads '{tag}' already.", "connectors", name, *path)
            connector_of[tag] = name

"""Mosquitto from Debian, and a client that stands for the plant."""

import asyncio
import getpass
import os
import shutil

from paho.mqtt import publish
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from headrace_services.embedded.servers import free_port
from tests.workers.connectors.background import InBackground
from tests.workers.connectors.field import soon, start_server


class Broker:
    """`guarded` holds the lines of a second listener, such as one with TLS."""

    def __init__(self, folder, guarded=()):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._configuration = folder / "mosquitto.conf"
        self._clients = []
        general = [f"user {getpass.getuser()}", "per_listener_settings true", "log_dest none", "set_tcp_nodelay true"]
        lines = [*general, f"listener {self.port} 127.0.0.1", "allow_anonymous true", *guarded]
        self._configuration.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        for client in self._clients:
            client.disconnect()
        self.kill()

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "install Debian's mosquitto"
        self._process = start_server([program, "-c", self._configuration], self.port)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def publish(self, *messages, qos=1, retain=False):
        """Each is a topic and a payload."""
        publish.multiple([(topic, payload, qos, retain) for topic, payload in messages], "127.0.0.1", self.port)

    def cut_off(self, client_id):
        """End a client's connection but not its session, by taking its place for a moment."""
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False, manual_ack=True)
        client.connect("127.0.0.1", self.port)
        client.loop(10)
        client.disconnect()

    def listen(self, topic_filter):
        """A list that grows with the messages."""
        messages, subscribed = [], []
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda client, data, message: messages.append(message)
        client.on_subscribe = lambda *arguments: subscribed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic_filter)
        client.loop_start()
        self._clients.append(client)
        soon(lambda: subscribed)
        return messages


class OldBroker(InBackground):
    """Refuses MQTT 5 as a broker of version 3.1.1 does, and passes anything else on to Mosquitto."""

    def __init__(self, broker):
        self._broker_port, self._port = broker.port, free_port()
        self.url = f"mqtt://127.0.0.1:{self._port}"

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self._port)

    async def stop(self):
        self._server.close()

    async def _serve(self, reader, writer):
        greeting = await reader.read(1000)
        if b"MQTT\x05" in greeting:
            writer.write(b"\x20\x02\x00\x01")
            writer.close()
            return
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self._broker_port)
        to_broker.write(greeting)
        await asyncio.gather(self._copy(reader, to_broker), self._copy(from_broker, writer))

    async def _copy(self, reader, writer):
        while content := await reader.read(65536):
            writer.write(content)
        writer.close()

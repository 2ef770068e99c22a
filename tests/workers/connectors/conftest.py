from contextlib import ExitStack
from threading import Event, Thread

import pytest

from headrace_workers.connectors import broker as broker_link
from headrace_workers.connectors import feed, link, opcua, running
from tests.workers.connectors.field import Connectors
from tests.workers.connectors.mosquitto import Broker
from tests.workers.connectors.opcua_server import OpcuaServer

_SHORTENED_WAITS = [
    (running, "CHECK_EVERY_S", 0.05),
    (link, "FIRST_RETRY_S", 0.05),
    (link, "LONGEST_RETRY_S", 0.2),
    (feed, "LINGER_S", 0.02),
    (feed, "RETRY_S", 0.05),
    (broker_link, "IDLE_WAIT_S", 0.02),
    (opcua, "WATCH_EVERY_S", 0.05),
]


@pytest.fixture
def connect(serve, connection, monkeypatch):
    """Stores a plant and runs its connectors in this process, as `headrace connect` does."""
    for module, name, short_s in _SHORTENED_WAITS:
        monkeypatch.setattr(module, name, short_s)
    with ExitStack() as stack:

        def start(plant):
            client, until = serve(plant), Event()
            thread = Thread(target=running.run_connectors, args=[until])
            thread.start()
            connectors = Connectors(client, connection, until, thread)
            stack.callback(connectors.stop)
            return connectors

        yield start


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture(scope="session")
def opcua_server(tmp_path_factory):
    with OpcuaServer(tmp_path_factory.mktemp("opcua")) as server:
        yield server

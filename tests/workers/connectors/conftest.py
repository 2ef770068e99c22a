from contextlib import ExitStack
from threading import Event, Thread

import pytest

from headrace_workers.connectors import link, running
from tests.workers.connectors.field import Connectors
from tests.workers.connectors.mosquitto import Broker
from tests.workers.connectors.opcua_server import OpcuaServer


@pytest.fixture
def connect(serve, connection, monkeypatch):
    """Stores a plant and runs its connectors in this process, as `headrace connect` does."""
    monkeypatch.setattr(running, "CHECK_EVERY_S", 0.1)
    monkeypatch.setattr(link, "FIRST_RETRY_S", 0.05)
    monkeypatch.setattr(link, "LONGEST_RETRY_S", 0.5)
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

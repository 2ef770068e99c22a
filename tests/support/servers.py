"""Real servers for tests: the embedded ones, or the TimescaleDB that HEADRACE_TEST_DATABASE_URL names."""

import os
import uuid
from contextlib import contextmanager

import pytest
from fastapi.testclient import TestClient
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from redis import Redis

from headrace.store.database import connect
from headrace.store.migrate import migrate
from headrace.store.plants import save_plant
from headrace.store.tokens import ensure_admin_token
from headrace_services.api.app import create_app
from headrace_services.embedded.data_dir import DataDir
from headrace_services.embedded.servers import start_postgres, start_valkey
from headrace_services.embedded.supervisor import Supervisor
from headrace_workers import servers
from headrace_workers.celery_app import app as celery

ADMIN_TOKEN = "admin-token-for-tests"


@contextmanager
def embedded(start, folder):
    data_dir = DataDir(folder)
    supervisor = Supervisor(data_dir)
    try:
        yield start(supervisor, data_dir)
    finally:
        supervisor.stop()


@contextmanager
def new_database(server_url, template="template0"):
    name = f"test_{uuid.uuid4().hex}"
    with connect(server_url) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield make_conninfo(server_url, dbname=name)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session", autouse=True)
def private_state_folder(tmp_path_factory):
    """Services that tests start are not found by anyone else's commands."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session")
def postgres_url(tmp_path_factory):
    if url := os.environ.get("HEADRACE_TEST_DATABASE_URL"):
        yield url
        return
    with embedded(start_postgres, tmp_path_factory.mktemp("postgres")) as url:
        yield url


@pytest.fixture(scope="session")
def valkey_url(tmp_path_factory):
    with embedded(start_valkey, tmp_path_factory.mktemp("valkey")) as url:
        celery.conf.broker_url = url
        yield url


@pytest.fixture(scope="session")
def migrated_template(postgres_url):
    """None on TimescaleDB, which keeps a session in each database, and so blocks its copying."""
    if os.environ.get("HEADRACE_TEST_DATABASE_URL"):
        yield None
        return
    with new_database(postgres_url) as url:
        migrate(url)
        yield conninfo_to_dict(url)["dbname"]


@pytest.fixture
def database_url(postgres_url, migrated_template):
    """A new database with the schema in place."""
    with new_database(postgres_url, migrated_template or "template0") as url:
        if not migrated_template:
            migrate(url)
        yield url


@pytest.fixture
def connection(database_url):
    with connect(database_url) as connection:
        yield connection


@pytest.fixture
def backend(database_url, valkey_url, monkeypatch):
    """Points this process's tasks and routes at a new database and an empty Valkey. Tests call tasks directly."""
    monkeypatch.setenv("HEADRACE_DATABASE_URL", database_url)
    monkeypatch.setenv("HEADRACE_REDIS_URL", valkey_url)
    with Redis.from_url(valkey_url) as redis:
        redis.flushall()
    yield
    servers.database().close()
    servers.database.cache_clear()
    servers.redis.cache_clear()


@pytest.fixture
def serve(backend, connection):
    """Stores a plant, and returns a client of the API that has the admin token."""

    def client_for(plant):
        with connection.transaction():
            save_plant(connection, plant)
            ensure_admin_token(connection, ADMIN_TOKEN)
        return TestClient(create_app(), headers={"Authorization": f"Bearer {ADMIN_TOKEN}"})

    return client_for

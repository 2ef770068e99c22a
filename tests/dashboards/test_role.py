"""The read-only role, through which any Grafana viewer can send any SQL."""

import re
import uuid
from pathlib import Path

import psycopg
import pytest
from psycopg import errors
from psycopg.conninfo import make_conninfo

from headrace.errors import InputError
from headrace.store.database import connect, one
from headrace.store.grafana import ensure_reader, reader_name
from headrace.store.migrate import migrate
from headrace.store.plants import save_plant
from headrace_services.administration import set_up_database
from tests.support.grafana import READER_PASSWORD, connect_as_reader, database_with_reader, drop_role
from tests.support.plants import ONE_PUMP, plant_of
from tests.support.servers import new_database

ADDRESS = "shift-lead@example.org"


@pytest.fixture(scope="module")
def database(postgres_url):
    with database_with_reader(postgres_url) as (owner, reader):
        with owner.transaction():
            save_plant(owner, plant_of(f"# Mail {ADDRESS}\n{ONE_PUMP}"))
        owner.execute(
            """INSERT INTO store.outbox (event_id, channel, event, state, error)
            VALUES (gen_random_uuid(), 'mail', 'raised', 'abandoned', %s)""",
            [f"{ADDRESS} was refused"],
        )
        reader.execute("SET default_transaction_read_only = off")  # as any viewer could
        yield owner, reader


def relations(owner, condition):
    query = f"SELECT oid::regclass::text AS name FROM pg_class WHERE {condition}"
    return {row["name"] for row in owner.execute(query)}


def test_it_reads_every_public_view_and_the_docs_list_them_all(database):
    owner, reader = database
    views = relations(owner, "relkind = 'v' AND relnamespace = 'public'::regnamespace")
    everything = str([reader.execute(f"SELECT * FROM {view}").fetchall() for view in views])
    assert "abandoned" in everything
    assert ADDRESS not in everything

    page = (Path(__file__).parents[2] / "docs" / "dashboards.md").read_text().partition("## SQL views")[2]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \|", page, re.MULTILINE)))
    assert set(listed) == views


def test_it_reads_no_table(database):
    owner, reader = database
    tables = relations(owner, "relkind = 'r' AND relnamespace IN ('store'::regnamespace, 'public'::regnamespace)")
    assert {"store.tokens", "store.outbox", "store.plant_versions"} < tables
    for table in tables:
        with pytest.raises(errors.InsufficientPrivilege):
            reader.execute(f"SELECT * FROM {table}")


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM metrics",
        "UPDATE notifications SET attempts = 0",
        "INSERT INTO rough_zones VALUES ('p1', 1, 2)",
        "DROP VIEW alerts",
        "CREATE TABLE mine (a integer)",
        "CREATE TEMPORARY TABLE mine (a integer)",
        "CREATE SCHEMA mine",
        "SELECT lo_create(0)",
        "SELECT pg_try_advisory_lock(1)",
    ],
)
def test_it_cannot_write_or_hold_up_the_workers(database, statement):
    with pytest.raises(errors.InsufficientPrivilege):
        database[1].execute(statement)


def test_it_has_a_statement_timeout(database):
    assert database[1].execute("SHOW statement_timeout").fetchone() == ("10s",)


def test_setting_up_makes_the_role_only_when_asked_and_follows_the_settings(database_url, connection, monkeypatch):
    name = reader_name(connection)

    def verifier():
        return connection.execute("SELECT rolpassword FROM pg_authid WHERE rolname = %s", [name]).fetchone()

    set_up_database(database_url)
    assert verifier() is None
    try:
        monkeypatch.setenv("HEADRACE_GRAFANA_DB_PASSWORD", "first")
        monkeypatch.setenv("HEADRACE_PUBLIC_URL", "https://plant.example.org/headrace/")
        set_up_database(database_url)
        first = verifier()
        monkeypatch.setenv("HEADRACE_GRAFANA_DB_PASSWORD", READER_PASSWORD)
        monkeypatch.delenv("HEADRACE_PUBLIC_URL")
        set_up_database(database_url)
        assert verifier() != first
        with connection.transaction():
            save_plant(connection, plant_of(ONE_PUMP))
        with connect_as_reader(database_url, name) as reader:
            assert reader.execute("SELECT public_url FROM plant").fetchone() == ("https://plant.example.org/headrace",)

        connection.execute(f"GRANT pg_read_all_data TO {name}")
        with pytest.raises(InputError, match="rights that Grafana must not have"):
            set_up_database(database_url)
    finally:
        drop_role(connection, name)


def test_a_user_who_may_not_create_roles_migrates_and_is_told_what_is_missing(postgres_url):
    user = f"owner_{uuid.uuid4().hex}"
    with new_database(postgres_url) as url, connect(url) as admin:
        name, own_url = reader_name(admin), make_conninfo(url, user=user, password="owner")
        admin.execute(f"CREATE ROLE {user} LOGIN PASSWORD 'owner'")
        admin.execute(f"ALTER DATABASE {admin.info.dbname} OWNER TO {user}")
        try:
            migrate(own_url)
            with connect(own_url) as owner:
                with pytest.raises(InputError, match="CREATEROLE"):
                    ensure_reader(owner, "unused")
                admin.execute(f"CREATE ROLE {name} LOGIN PASSWORD 'by hand'")
                password_note, functions_note = ensure_reader(owner, "unused")
                assert "its password and timeout stay" in password_note
                assert "advisory locks" in functions_note

                assert ensure_reader(admin, "by hand") == []
                assert one(owner, "SELECT pg_try_advisory_xact_lock(1) AS got")["got"]
            with connect_as_reader(url, name, "by hand") as reader:
                assert reader.execute("SELECT count(*) FROM alerts").fetchone() == (0,)
                with pytest.raises(psycopg.Error):
                    reader.execute("CREATE TEMPORARY TABLE mine (a integer)")
        finally:
            drop_role(admin, name)
            admin.execute(f"REASSIGN OWNED BY {user} TO current_user")
            drop_role(admin, user)

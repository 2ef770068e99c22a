"""`headrace grafana push`, against a fake of Grafana's API and a real database."""

import pytest
from psycopg.conninfo import make_conninfo
from typer.testing import CliRunner

from headrace.errors import InputError
from headrace.store.database import connect
from headrace.store.grafana import reader_name
from headrace.store.migrate import migrate
from headrace_services.cli.main import app
from headrace_services.embedded.data_dir import DataDir
from headrace_services.embedded.servers import free_port
from tests.dashboards.fake_grafana import TOKENS, fake_grafana
from tests.support.grafana import DASHBOARDS, READER_PASSWORD, drop_role, provisioned
from tests.support.processes import headrace
from tests.support.servers import new_database

ADMIN, EDITOR = TOKENS


@pytest.fixture(scope="module")
def owner(postgres_url):
    with new_database(postgres_url) as url:
        migrate(url)
        with connect(url) as connection:
            yield connection
            drop_role(connection, reader_name(connection))


@pytest.fixture
def grafana(postgres_url, owner, monkeypatch):
    monkeypatch.setenv("HEADRACE_DATABASE_URL", make_conninfo(postgres_url, dbname=owner.info.dbname))
    monkeypatch.setenv("HEADRACE_GRAFANA_DB_PASSWORD", READER_PASSWORD)
    monkeypatch.setenv("HEADRACE_GRAFANA_TOKEN", ADMIN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with fake_grafana() as grafana:
        yield grafana


def push(*arguments):
    result = CliRunner().invoke(app, ["grafana", "push", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_it_publishes_what_the_provisioning_files_do_and_can_be_repeated(grafana, owner):
    push(grafana.url)
    environment = {
        "HEADRACE_GRAFANA_DB_ADDRESS": f"127.0.0.1:{owner.info.port}",
        "HEADRACE_GRAFANA_DB_NAME": owner.info.dbname,
        "HEADRACE_GRAFANA_DB_PASSWORD": READER_PASSWORD,
    }
    (from_file,) = provisioned("datasources", environment)["datasources"]
    assert grafana.sources == {"headrace": from_file | {"version": 1}}

    grafana.sources["headrace"]["jsonData"]["sslRootCertFile"] = "added by the site"
    grafana.dashboards["headrace-pump"] = {"title": "edited"}
    assert f"{grafana.url}/d/headrace-fleet" in push(f"{grafana.url}/")
    assert grafana.dashboards == {dashboard["uid"]: dashboard for dashboard in DASHBOARDS.values()}
    assert (list(grafana.sources), list(grafana.folders)) == (["headrace"], ["headrace"])
    assert grafana.sources["headrace"]["jsonData"]["sslRootCertFile"] == "added by the site"


def test_it_finds_the_database_of_headrace_up(grafana, postgres_url, owner, monkeypatch, tmp_path):
    monkeypatch.delenv("HEADRACE_DATABASE_URL")
    folder = DataDir(tmp_path)
    with folder.claimed():
        folder.write("environment", {"HEADRACE_DATABASE_URL": make_conninfo(postgres_url, dbname=owner.info.dbname)})
        push(grafana.url, "--data-dir", tmp_path)
    assert grafana.sources["headrace"]["url"] == f"127.0.0.1:{owner.info.port}"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda url: url.removeprefix("http://"), "Write Grafana's address as"),
        (lambda url: url.replace("//", "//admin:admin@"), "no user, password"),
        (lambda url: url.replace("/grafana", "/other"), "not as Grafana does"),
        (lambda url: url.replace("/grafana", "/moved"), "redirects"),
        (lambda url: url.replace("http:", "https:"), "No secure connection"),
        (lambda url: f"http://127.0.0.1:{free_port()}", "No Grafana answers"),
        (lambda url: "http://127.0.0.1:port", "No Grafana answers"),
    ],
)
def test_a_wrong_address_is_explained_and_leaves_the_role_alone(grafana, owner, change, message):
    drop_role(owner, reader_name(owner))
    with pytest.raises(InputError, match=message):
        push(change(grafana.url))
    assert not owner.execute("SELECT FROM pg_roles WHERE rolname = %s", [reader_name(owner)]).rowcount


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("TOKEN", "", "Set HEADRACE_GRAFANA_TOKEN"),
        ("TOKEN", "Bearer glsa", "holds a space"),
        ("TOKEN", EDITOR, "may not save the data source.*Admin role.*datasources:create"),
        ("DB_PASSWORD", "", "Set HEADRACE_GRAFANA_DB_PASSWORD"),
    ],
)
def test_a_wrong_secret_is_explained(grafana, monkeypatch, variable, value, message):
    monkeypatch.setenv(f"HEADRACE_GRAFANA_{variable}", value)
    with pytest.raises(InputError, match=message):
        push(grafana.url)
    assert not grafana.dashboards


def test_a_wrong_token_exits_with_one_line(grafana):
    result = headrace("grafana", "push", grafana.url, env={"HEADRACE_GRAFANA_TOKEN": "glsa_wrong"})
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "refuses the token" in result.stderr


def test_what_grafana_cannot_do_is_explained(grafana):
    with pytest.raises(InputError, match=r"could not reach the database.*--database-address"):
        push(grafana.url, "--database-address", f"127.0.0.1:{free_port()}")
    grafana.provisioned = True
    with pytest.raises(InputError, match="provisioning files"):
        push(grafana.url)
    grafana.sources = {"theirs": {"name": "Headrace"}}
    with pytest.raises(InputError, match="same name already exists"):
        push(grafana.url)
    grafana.version = "10.4.2"
    with pytest.raises(InputError, match=r"11\.1 or later, and this is 10\.4\.2"):
        push(grafana.url)

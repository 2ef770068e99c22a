import os
import subprocess
import sys

import pytest

from headrace.store.database import connect
from headrace.store.migrate import migrate
from headrace.store.schema import NotReadyError, known_revisions, stored_revision
from tests.support.plants import ONE_PUMP, plant_of
from tests.support.processes import headrace
from tests.support.servers import new_database


def test_hypertables_are_used_wherever_timescaledb_is(connection):
    query = "SELECT FROM pg_extension WHERE extname = 'timescaledb'"
    assert connection.execute(query).rowcount == ("HEADRACE_TEST_DATABASE_URL" in os.environ)
    if "HEADRACE_TEST_DATABASE_URL" in os.environ:
        rows = connection.execute("SELECT hypertable_name FROM timescaledb_information.hypertables")
        assert {row["hypertable_name"] for row in rows} == {"readings", "metrics", "station_metrics"}


def test_processes_that_start_together_migrate_once(postgres_url):
    script = "import sys; from headrace.store.migrate import migrate; print(flush=True); input(); migrate(sys.argv[1])"
    with new_database(postgres_url) as url:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        processes = [subprocess.Popen([sys.executable, "-c", script, url], **pipes) for _ in range(2)]
        for process in processes:
            process.stdout.readline()
        for process in processes:
            os.write(process.stdin.fileno(), b"\n")
        for process in processes:
            process.communicate()
        assert [process.returncode for process in processes] == [0, 0]
        with connect(url) as connection:
            assert stored_revision(connection) == known_revisions()[-1]


def test_a_newer_database_is_refused(serve, connection, database_url):
    client = serve(plant_of(ONE_PUMP))
    connection.execute("UPDATE headrace_schema_version SET version_num = '9999'")

    with pytest.raises(NotReadyError, match="newer Headrace"):
        migrate(database_url)
    assert client.post("/api/v1/readings", json={"readings": []}).status_code == 503
    worker = headrace("worker")
    assert (worker.returncode, "newer Headrace" in worker.stderr) == (2, True)

import pytest

from headrace.errors import InputError
from headrace.store.backup import back_up, restore
from headrace.store.database import connect
from headrace.store.plants import current_plant, save_plant
from headrace.store.tokens import ensure_admin_token
from tests.support.demo import load_demo
from tests.support.plants import ONE_PUMP, plant_of
from tests.support.processes import headrace
from tests.support.servers import embedded, new_database, start_postgres


def contents(connection):
    tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'store'").fetchall()
    return {
        name: sorted(row["text"] for row in connection.execute(f"SELECT t::text AS text FROM store.{name} AS t"))
        for name in (table["tablename"] for table in tables)
    }


def test_a_backup_restores_whole_into_a_new_data_folder(connection, database_url, tmp_path):
    load_demo(connection, days=6)
    ensure_admin_token(connection, "a-token-of-some-length")

    written = headrace("backup", tmp_path / "backup.zip", env={"HEADRACE_DATABASE_URL": database_url})
    restored = headrace("restore", tmp_path / "backup.zip", "--data-dir", tmp_path / "new")

    assert (written.returncode, restored.returncode) == (0, 0), written.stderr + restored.stderr
    with embedded(start_postgres, tmp_path / "new") as url, connect(url) as copy:
        stored = contents(copy)
        assert all(stored[table] for table in ("readings", "metrics", "alerts", "tokens", "asset_hours"))
        assert stored == contents(connection)
        assert current_plant(copy).name == "Headrace demo"
        assert save_plant(copy, plant_of(ONE_PUMP)) == 2  # the counters go on


def test_restore_spoils_nothing(connection, database_url, postgres_url, tmp_path):
    load_demo(connection, days=1)
    whole, damaged = tmp_path / "whole.zip", tmp_path / "damaged.zip"
    row_count = back_up(connection, whole)
    content = bytearray(whole.read_bytes())
    content[len(content) // 2] ^= 0xFF
    damaged.write_bytes(content)

    with pytest.raises(InputError, match="already holds a plant"):
        restore(database_url, whole)
    with new_database(postgres_url) as url:
        with pytest.raises(InputError, match="not a whole Headrace backup"):
            restore(url, damaged)
        assert restore(url, whole) == row_count
        with connect(url) as copy:
            assert contents(copy) == contents(connection)

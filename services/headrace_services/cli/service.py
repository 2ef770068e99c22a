"""How a command reaches the running service's database."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg

from headrace.errors import InputError
from headrace.store.database import Connection, connect
from headrace.store.schema import require_current, stored_revision
from headrace_services.embedded.data_dir import DataDir, running_data_dirs
from headrace_workers.settings import read_settings


def database_url(data_dir: Path | None) -> str:
    if data_dir is None and (url := read_settings().database_url):
        return url.get_secret_value()
    candidates = [DataDir(data_dir)] if data_dir else running_data_dirs()
    if len(candidates) > 1:
        paths = ", ".join(str(candidate.path) for candidate in candidates)
        raise InputError(f"Several services are running. Choose one with --data-dir: {paths}")
    if not candidates or not candidates[0].is_running():
        raise InputError("Found no running service. Start `headrace up`, or set HEADRACE_DATABASE_URL.")
    return candidates[0].service_environment()["HEADRACE_DATABASE_URL"]


@contextmanager
def database_errors_explained() -> Iterator[None]:
    try:
        yield
    except psycopg.OperationalError as error:
        raise InputError(f"The database is not answering: {str(error).splitlines()[0]}") from None


@contextmanager
def service_database(data_dir: Path | None) -> Iterator[Connection]:
    with database_errors_explained(), connect(database_url(data_dir)) as connection:
        require_current(stored_revision(connection))
        yield connection

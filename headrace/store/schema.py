"""Which schema a database has, and whether this program can work with it."""

from functools import cache
from pathlib import Path

from headrace.errors import InputError
from headrace.store.database import Connection, one

MIGRATIONS = Path(__file__).with_name("migrations")
VERSION_TABLE = "headrace_schema_version"


class NotReadyError(InputError):
    """The database belongs to another release of Headrace, or holds no plant yet."""


@cache
def known_revisions() -> list[str]:
    """Oldest first. A migration's file name begins with its revision."""
    return sorted(path.name[:4] for path in MIGRATIONS.glob("versions/[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    if one(connection, "SELECT to_regclass(%s) AS name", [VERSION_TABLE])["name"] is None:
        return None
    return str(one(connection, f"SELECT version_num FROM {VERSION_TABLE}")["version_num"])


def refuse_newer(revision: str | None) -> None:
    if revision is not None and revision not in known_revisions():
        raise NotReadyError(f"The data has schema {revision}, from a newer Headrace. Upgrade this program.")


def require_current(revision: str | None) -> None:
    refuse_newer(revision)
    if revision != known_revisions()[-1]:
        raise NotReadyError("The database is not set up for this Headrace. Run `headrace migrate`.")

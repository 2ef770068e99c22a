"""Bringing a database up to this program's schema."""

from pathlib import Path

import psycopg
import sqlalchemy
from alembic import command, op
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from headrace.errors import InputError

VERSION_TABLE = "headrace_schema_version"


def migrate(url: str) -> None:
    """Apply all pending migrations in one transaction. Safe when several processes start together."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    connection = psycopg.connect(url, connect_timeout=5)
    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://", creator=lambda: connection, poolclass=sqlalchemy.NullPool
    )
    with engine.begin() as transaction:
        transaction.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtextextended('migrate', 0))")
        stored = MigrationContext.configure(transaction, opts={"version_table": VERSION_TABLE}).get_current_revision()
        if stored is not None and stored not in known:
            raise InputError(f"The database has schema {stored}, from a newer Headrace. Upgrade this program.")
        config.attributes["connection"] = transaction
        command.upgrade(config, "head")


def execute_script(script: str) -> None:
    """Run a migration's SQL as written, with no parameter syntax."""
    op.get_bind().exec_driver_sql(script, execution_options={"no_parameters": True})

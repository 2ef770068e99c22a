"""Bringing a database up to this program's schema."""

import psycopg
import sqlalchemy
from alembic import command, op
from alembic.config import Config
from alembic.runtime.migration import MigrationContext

from headrace.store.schema import MIGRATIONS, VERSION_TABLE, refuse_newer


def migrate(url: str, revision: str = "head") -> None:
    """Apply the pending migrations in one transaction. Safe when several processes start together."""
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    connection = psycopg.connect(url, connect_timeout=5)
    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://", creator=lambda: connection, poolclass=sqlalchemy.NullPool
    )
    with engine.begin() as transaction:
        transaction.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtextextended('migrate', 0))")
        context = MigrationContext.configure(transaction, opts={"version_table": VERSION_TABLE})
        refuse_newer(context.get_current_revision())
        config.attributes["connection"] = transaction
        command.upgrade(config, revision)


def execute_script(script: str) -> None:
    """Run a migration's SQL as written, with no parameter syntax."""
    op.get_bind().exec_driver_sql(script, execution_options={"no_parameters": True})

"""Alembic's entry point, run by `headrace.store.migrate`."""

from alembic import context

from headrace.store.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()

"""Retention and compression."""

from headrace.store.migrate import execute_script

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    execute_script("""
SELECT 1;
""")

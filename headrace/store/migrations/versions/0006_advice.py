"""Operating advice and hindsight."""

from headrace.store.migrate import execute_script

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    execute_script("""
SELECT 1;
""")

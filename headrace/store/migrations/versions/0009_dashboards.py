"""The views that Grafana reads."""

from headrace.store.migrate import execute_script

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    execute_script("""
SELECT 1;
""")

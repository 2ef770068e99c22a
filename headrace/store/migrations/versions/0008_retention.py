"""How far back each station's history can still change."""

from headrace.store.migrate import execute_script

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    execute_script("""
-- The time of the station's earliest checkpoint. Up to it, raw data may be gone and nothing is computed again.
CREATE TABLE store.horizons (
    station text PRIMARY KEY,
    time timestamptz NOT NULL
);
""")

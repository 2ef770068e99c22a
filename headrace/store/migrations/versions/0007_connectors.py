"""The health of connectors."""

from headrace.store.migrate import execute_script

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    execute_script("""
CREATE TABLE store.connector_health (
    connector text PRIMARY KEY,
    protocol text NOT NULL,
    connected boolean NOT NULL,
    detail text NOT NULL,
    buffered bigint NOT NULL,
    dropped bigint NOT NULL,
    last_reading_at timestamptz,
    reported_at timestamptz NOT NULL
);
""")

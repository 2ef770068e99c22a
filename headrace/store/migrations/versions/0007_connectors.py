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

CREATE VIEW connectors AS
SELECT connector, protocol,
    CASE
        WHEN reported_at < now() - interval '30 seconds' THEN 'not_running'
        WHEN NOT connected THEN 'disconnected'
        WHEN detail <> '' THEN 'degraded'
        ELSE 'ok'
    END AS state,
    detail, buffered, dropped, last_reading_at, reported_at
FROM store.connector_health;
""")

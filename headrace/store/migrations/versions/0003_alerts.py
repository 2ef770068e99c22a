"""Alerts and their life cycle."""

from headrace.store.migrate import execute_script

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    execute_script("""
CREATE TABLE store.alerts (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station text NOT NULL,
    asset text,
    rule text NOT NULL,
    subject text NOT NULL,
    severity text NOT NULL,
    raised_at timestamptz NOT NULL,
    cleared_at timestamptz,
    message text NOT NULL,
    action text NOT NULL,
    acknowledged_at timestamptz,
    shelved_until timestamptz
);
CREATE INDEX ON store.alerts (station, raised_at);

CREATE VIEW alerts AS
SELECT id, station, asset, rule, severity, raised_at, cleared_at, message, action,
    CASE
        WHEN shelved_until > now() AND cleared_at IS NULL THEN 'shelved'
        WHEN cleared_at IS NULL AND acknowledged_at IS NULL THEN 'unacknowledged'
        WHEN cleared_at IS NULL THEN 'acknowledged'
        WHEN acknowledged_at IS NULL THEN 'returned'
        ELSE 'closed'
    END AS state
FROM store.alerts;
""")

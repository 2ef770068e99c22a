"""Alerts, their life cycle and its audit trail."""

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
    severity text NOT NULL CHECK (severity IN ('notice', 'warning', 'critical')),
    raised_at timestamptz NOT NULL,
    cleared_at timestamptz,
    message text NOT NULL,
    action text NOT NULL,
    by_engine boolean NOT NULL DEFAULT true,  -- only these follow from the readings, and can be computed again
    withdrawn boolean NOT NULL DEFAULT false,  -- a recomputation no longer finds it
    acknowledged_at timestamptz,
    acknowledged_by text,
    shelved_until timestamptz,
    announced_severity text,  -- the highest that was handed to the outbox; null for history
    announced_cleared boolean NOT NULL DEFAULT false,
    announce_at timestamptz  -- news is being held back until then
);
CREATE INDEX ON store.alerts (station, raised_at);
CREATE INDEX ON store.alerts (station, cleared_at);
CREATE INDEX ON store.alerts (shelved_until) WHERE shelved_until IS NOT NULL;
CREATE INDEX ON store.alerts (announce_at) WHERE announce_at IS NOT NULL;

CREATE TABLE store.out_of_service (
    asset text PRIMARY KEY,
    since timestamptz NOT NULL DEFAULT now(),
    actor text NOT NULL,
    comment text NOT NULL
);

-- The audit trail. An asset's going out of service and coming back belong to no alert.
CREATE TABLE store.alert_events (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    alert_id bigint REFERENCES store.alerts ON DELETE CASCADE,
    station text NOT NULL,
    asset text,
    time timestamptz NOT NULL,
    event text NOT NULL,
    actor text,  -- null for Headrace itself
    comment text
);
CREATE INDEX ON store.alert_events (alert_id);

-- When each station's live readings came in, as the clock saw it.
CREATE TABLE store.arrivals (
    station text PRIMARY KEY,
    last_at timestamptz NOT NULL,
    pauses interval[] NOT NULL DEFAULT '{}'  -- the latest few, newest first
);

CREATE VIEW store.alert_states AS
SELECT id, station, asset, rule, severity, raised_at, cleared_at, message, action,
    CASE
        WHEN withdrawn THEN 'withdrawn'
        WHEN cleared_at IS NOT NULL THEN
            CASE WHEN acknowledged_at IS NULL AND shelved_until IS NULL AND announced_severity IS NOT NULL
                THEN 'returned' ELSE 'closed' END
        WHEN asset IN (SELECT asset FROM store.out_of_service) THEN 'out_of_service'
        WHEN shelved_until > now() THEN 'shelved'
        WHEN acknowledged_at IS NULL THEN 'unacknowledged'
        ELSE 'acknowledged'
    END AS state,
    CASE WHEN starts_with(rule, 'signal_') THEN 'instrument' ELSE 'machine' END AS category,
    nullif(subject, '') AS subject, acknowledged_at, acknowledged_by,
    CASE WHEN shelved_until > now() THEN shelved_until END AS shelved_until
FROM store.alerts;

CREATE VIEW alerts AS SELECT * FROM store.alert_states WHERE state <> 'withdrawn';

CREATE VIEW alert_history AS
SELECT id, time, alert_id, station, asset, event, actor, comment FROM store.alert_events;
""")

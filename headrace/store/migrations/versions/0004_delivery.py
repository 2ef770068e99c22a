"""Access tokens, and the outbox of notifications."""

from headrace.store.migrate import execute_script

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    execute_script("""
CREATE TABLE store.tokens (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    role text NOT NULL CHECK (role IN ('ingest', 'viewer', 'operator', 'admin')),
    stations text[],  -- null for all
    secret_sha256 bytea NOT NULL UNIQUE,
    sessions jsonb NOT NULL DEFAULT '{}',  -- of the console: when each ends, by the hash of its cookie
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz
);
CREATE UNIQUE INDEX ON store.tokens (name) WHERE revoked_at IS NULL;

CREATE TABLE store.outbox (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    event_id uuid NOT NULL,
    channel text NOT NULL,
    event text NOT NULL,
    alert_id bigint REFERENCES store.alerts ON DELETE CASCADE,
    alerts jsonb NOT NULL DEFAULT '[]',  -- as they were then: one, or all those of a digest
    file_names text[] NOT NULL DEFAULT '{}',
    file_contents bytea[] NOT NULL DEFAULT '{}',
    state text NOT NULL CHECK (state IN ('waiting', 'sent', 'held', 'digested', 'abandoned')),
    created_at timestamptz NOT NULL DEFAULT now(),
    due_at timestamptz NOT NULL DEFAULT now(),
    attempts integer NOT NULL DEFAULT 0,
    reached text[] NOT NULL DEFAULT '{}',  -- hashes of the recipients that a failed attempt did reach
    error text,
    sent_at timestamptz,
    UNIQUE (event_id, channel)
);
CREATE INDEX ON store.outbox (channel, id) WHERE state IN ('waiting', 'held');
CREATE INDEX ON store.outbox (channel, created_at);
CREATE INDEX ON store.outbox (alert_id);

CREATE TABLE store.escalations (
    alert_id bigint NOT NULL REFERENCES store.alerts ON DELETE CASCADE,
    channel text NOT NULL,
    after interval NOT NULL,
    due_at timestamptz NOT NULL,
    PRIMARY KEY (alert_id, channel, after)
);

-- Without `error`, which can name a mail server or a recipient.
CREATE VIEW notifications AS
SELECT id, event_id, channel, event, alert_id,
    CASE WHEN state = 'waiting' AND attempts > 0 THEN 'failing' ELSE state END AS state,
    attempts, created_at, sent_at
FROM store.outbox;
""")

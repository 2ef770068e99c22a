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
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz
);
CREATE UNIQUE INDEX ON store.tokens (name) WHERE revoked_at IS NULL;
""")

"""Plant versions, readings, and the engine's progress through them."""

from headrace.store.migrate import execute_script

revision = "0001"
down_revision = None


def upgrade() -> None:
    execute_script("""
CREATE SCHEMA store;

DO $$ BEGIN
    IF EXISTS (SELECT FROM pg_available_extensions WHERE name = 'timescaledb')
       AND pg_has_role('pg_read_all_settings', 'USAGE') THEN
        IF current_setting('shared_preload_libraries') LIKE '%timescaledb%' THEN
            CREATE EXTENSION IF NOT EXISTS timescaledb;
        END IF;
    END IF;
END $$;

CREATE PROCEDURE store.partition_by_time(name regclass) LANGUAGE plpgsql AS $$ BEGIN
    IF EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb') THEN
        PERFORM create_hypertable(name, by_range('time', interval '7 days'), create_default_indexes => false);
    END IF;
END $$;

CREATE TABLE store.plant_versions (
    version integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    applied_at timestamptz NOT NULL DEFAULT now(),
    name text NOT NULL,
    timezone text NOT NULL,
    currency text,
    text text NOT NULL,
    file_names text[] NOT NULL,
    file_contents bytea[] NOT NULL
);

-- Every asset that a plant file has ever had.
CREATE TABLE store.assets (
    asset text PRIMARY KEY,
    station text NOT NULL,
    kind text NOT NULL,
    retired boolean NOT NULL DEFAULT false
);

CREATE TABLE store.tags (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station text NOT NULL,
    tag text NOT NULL,
    UNIQUE (tag, station)
);

CREATE TABLE store.readings (
    time timestamptz NOT NULL,
    value double precision,
    tag_id integer NOT NULL,
    good boolean NOT NULL,
    PRIMARY KEY (tag_id, time)
);
CALL store.partition_by_time('store.readings');

CREATE VIEW readings AS
SELECT time, station, tag, value, good FROM store.readings JOIN store.tags ON id = tag_id;

CREATE TABLE store.refusals (
    time timestamptz NOT NULL DEFAULT now(),
    source text NOT NULL,
    tag text,
    reason text NOT NULL,
    count integer NOT NULL,
    payload bytea  -- of a stream entry that was accepted, but could not be processed
);
CREATE INDEX ON store.refusals (time);

CREATE TABLE store.stream_positions (
    station text PRIMARY KEY,
    entry_id text NOT NULL,
    accepted_at timestamptz NOT NULL,  -- of the oldest entry in the last drain
    committed_at timestamptz NOT NULL
);

-- The engine's state after the readings up to `time`. A station's latest is where the live path goes on.
CREATE TABLE store.checkpoints (
    station text NOT NULL,
    time timestamptz NOT NULL,
    state bytea NOT NULL,
    PRIMARY KEY (station, time)
);
ALTER TABLE store.checkpoints ALTER state SET STORAGE EXTERNAL;  -- compressing each would slow the live path

CREATE TABLE store.recomputations (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station text NOT NULL,
    start_time timestamptz NOT NULL,
    end_time timestamptz NOT NULL,
    live boolean NOT NULL,
    exact boolean NOT NULL
);

CREATE TABLE store.heartbeats (
    queue text PRIMARY KEY,
    seen_at timestamptz NOT NULL
);
""")

"""Overhauls, and the aging assessments."""

from headrace.store.migrate import execute_script

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    execute_script("""
CREATE TABLE store.overhauls (
    asset text NOT NULL,
    date date NOT NULL,
    logged_by text NOT NULL,
    logged_at timestamptz NOT NULL DEFAULT now(),
    comment text NOT NULL,
    PRIMARY KEY (asset, date)
);

-- The latest assessment. Each `result` is a struct of headrace.aging.results; a station's leaves out its assets.
CREATE TABLE store.station_aging (
    station text PRIMARY KEY,
    assessed_at timestamptz NOT NULL,
    plant_version integer NOT NULL,
    timezone text NOT NULL,
    result jsonb NOT NULL
);
CREATE TABLE store.asset_aging (
    asset text PRIMARY KEY,
    station text NOT NULL REFERENCES store.station_aging ON DELETE CASCADE,
    place integer NOT NULL,
    result jsonb NOT NULL
);

-- Stations whose past has changed since their assessment.
CREATE TABLE store.aging_requests (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station text NOT NULL
);

-- An import and a recomputation both end by rewriting old hours. The live feed's own can wait for the daily refresh.
CREATE FUNCTION store.request_aging() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO store.aging_requests (station)
    SELECT DISTINCT station FROM written WHERE time < now() - interval '6 hours';
    RETURN NULL;
END $$;
CREATE TRIGGER request_aging AFTER INSERT ON store.station_hours
REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION store.request_aging();

CREATE TYPE store.estimate AS (value float8, low float8, high float8);
CREATE TYPE store.energy AS (kwh float8, cost float8);
CREATE TYPE store.loss_split AS (wear store.energy, off_best_point store.energy, pipes store.energy);
CREATE TYPE store.trend_point AS (date date, value float8, low float8, high float8, measured float8);

CREATE VIEW asset_aging AS
SELECT station, asset, assessed_at, as_of, status, cause, evidence, action,
    (efficiency_loss_points).value AS efficiency_loss_points,
    (efficiency_loss_points).low AS efficiency_loss_low, (efficiency_loss_points).high AS efficiency_loss_high,
    (loss_rate_points_per_year).value AS loss_rate_points_per_year,
    (loss_rate_points_per_year).low AS loss_rate_low, (loss_rate_points_per_year).high AS loss_rate_high,
    (head_loss_percent).value AS head_loss_percent, (output_loss_percent).value AS output_loss_percent,
    (efficiency_gap_points).value AS efficiency_gap_points, (head_gap_percent).value AS head_gap_percent,
    (lost_to_date).kwh AS lost_to_date_kwh, (lost_to_date).cost AS lost_to_date_cost,
    (losses_per_year).wear.kwh AS wear_kwh_per_year, (losses_per_year).wear.cost AS wear_cost_per_year,
    (losses_per_year).off_best_point.cost AS off_best_point_cost_per_year,
    (losses_per_year).pipes.cost AS pipe_cost_per_year,
    (overhaul ->> 'due')::date AS overhaul_due, (overhaul ->> 'payback_years')::float8 AS payback_years
FROM store.asset_aging AS own JOIN store.station_aging USING (station), jsonb_to_record(own.result) AS (
    as_of date, status text, cause text, evidence text, action text,
    efficiency_loss_points store.estimate, loss_rate_points_per_year store.estimate,
    head_loss_percent store.estimate, output_loss_percent store.estimate,
    efficiency_gap_points store.estimate, head_gap_percent store.estimate,
    lost_to_date store.energy, losses_per_year store.loss_split, overhaul jsonb);

CREATE VIEW station_aging AS
SELECT station, assessed_at, as_of, status, evidence, action, (resistance_ratio).value AS resistance_ratio,
    (resistance_ratio).low AS resistance_ratio_low, (resistance_ratio).high AS resistance_ratio_high,
    (shortfall ->> 'capacity_m3_s')::float8 AS capacity_m3_s, (shortfall ->> 'date')::date AS shortfall_date
FROM store.station_aging, jsonb_to_record(result) AS (
    as_of date, status text, evidence text, action text, resistance_ratio store.estimate, shortfall jsonb);

CREATE VIEW aging_trend AS
SELECT date::timestamp AT TIME ZONE timezone AS time, station, asset, part = 'forecast' AS forecast,
    value AS efficiency_loss_points, low, high, measured
FROM store.asset_aging AS own JOIN store.station_aging USING (station), unnest(ARRAY['trend', 'forecast']) AS part,
    jsonb_populate_recordset(NULL::store.trend_point, own.result -> part);

CREATE VIEW resistance_trend AS
SELECT date::timestamp AT TIME ZONE timezone AS time, station, value AS resistance_ratio, low, high, measured
FROM store.station_aging, jsonb_populate_recordset(NULL::store.trend_point, result -> 'trend');

-- Those of the plant file appear with the next assessment.
CREATE VIEW overhauls AS
SELECT date::timestamp AT TIME ZONE (SELECT timezone FROM store.plant_versions ORDER BY version DESC LIMIT 1) AS time,
    station, asset, date, logged_by, comment, won_back_points
FROM store.overhauls FULL JOIN (
    SELECT asset, date, (won_back_points).value AS won_back_points
    FROM store.asset_aging, jsonb_to_recordset(result -> 'overhauls') AS (date date, won_back_points store.estimate)
) AS assessed USING (asset, date) JOIN store.assets USING (asset);
""")

"""Operating advice and hindsight."""

from headrace.store.migrate import execute_script

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    execute_script("""
-- A station's advice for its present flow. Where there is none, `summary` gives the reason and `advice` is null.
CREATE TABLE store.advice (
    station text PRIMARY KEY,
    made_at timestamptz NOT NULL DEFAULT now(),
    summary text NOT NULL,
    advice jsonb
);

CREATE VIEW station_advice AS
SELECT station, made_at, summary, time, flow_m3_s, head_m, electrical_power_kw, gain_kw, gain_per_hour
FROM store.advice LEFT JOIN LATERAL jsonb_to_record(advice) AS fields (
    time timestamptz, flow_m3_s float8, head_m float8, electrical_power_kw float8, gain_kw float8, gain_per_hour float8
) ON true;

CREATE VIEW asset_advice AS
SELECT station, asset, made_at, start, flow_m3_s, speed_rpm, head_m, throttle_m, electrical_power_kw, curve
FROM store.advice, jsonb_to_recordset(advice -> 'assets') AS fields (
    asset text, start boolean, flow_m3_s float8, speed_rpm float8, head_m float8, throttle_m float8,
    electrical_power_kw float8, curve text
);

CREATE TABLE store.hindsight_days (
    station text NOT NULL,
    day date NOT NULL,
    time timestamptz NOT NULL,
    running_h float8 NOT NULL, judged_h float8 NOT NULL,
    actual_kwh float8 NOT NULL, best_kwh float8 NOT NULL, saving_kwh float8 NOT NULL, saving_money float8,
    PRIMARY KEY (station, day)
);

CREATE VIEW hindsight_days AS
SELECT time, day, station, running_h, judged_h, actual_kwh, best_kwh, saving_kwh, saving_money
FROM store.hindsight_days;

-- A digest of what a station's days were worked out from, which tells when they are out of date.
CREATE TABLE store.hindsight_inputs (
    station text PRIMARY KEY,
    digest text NOT NULL
);
""")

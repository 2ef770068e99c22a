"""Metrics, and their hourly rollups."""

from headrace.store.migrate import execute_script

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    execute_script("""
CREATE TABLE store.metrics (
    time timestamptz NOT NULL,
    station text NOT NULL,
    asset text COLLATE "C" NOT NULL,
    state text NOT NULL,
    flow_m3_s float8, head_m float8, speed_rpm float8, shaft_power_kw float8, electrical_power_kw float8,
    efficiency float8, overall_efficiency float8, efficiency_uncertainty float8,
    expected_efficiency float8, expected_head_m float8, bep_flow_ratio float8, region text,
    npsh_available_m float8, npsh_required_m float8, npsh_margin_m float8, sigma float8, sigma_critical float8,
    zone text, flags text,
    duration_s float8 NOT NULL, started boolean NOT NULL, evidence boolean NOT NULL, margin_short boolean NOT NULL,
    gauge_head_m float8, upper_level_m float8, lower_level_m float8, energy_price float8,
    PRIMARY KEY (asset, time)
);
CALL store.partition_by_time('store.metrics');

CREATE VIEW metrics AS
SELECT time, station, asset, state, flow_m3_s, head_m, speed_rpm, shaft_power_kw, electrical_power_kw,
    efficiency, overall_efficiency, efficiency_uncertainty, expected_efficiency, expected_head_m,
    bep_flow_ratio, region, npsh_available_m, npsh_required_m, npsh_margin_m, sigma, sigma_critical, zone, flags
FROM store.metrics;

CREATE TABLE store.station_metrics (
    time timestamptz NOT NULL,
    station text COLLATE "C" NOT NULL,
    flow_m3_s float8, electrical_power_kw float8, running_count integer, overall_efficiency float8,
    specific_energy_kwh_m3 float8, flags text,
    duration_s float8 NOT NULL, metered_flow_m3_s float8, energy_price float8,
    PRIMARY KEY (station, time)
);
CALL store.partition_by_time('store.station_metrics');

CREATE VIEW stations AS
SELECT time, station, flow_m3_s, electrical_power_kw, running_count, overall_efficiency, specific_energy_kwh_m3, flags
FROM store.station_metrics;

-- Spans of metrics that the rollups have not seen yet.
CREATE TABLE store.metric_changes (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station text NOT NULL,
    start_time timestamptz NOT NULL,
    end_time timestamptz NOT NULL,
    changed_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE store.asset_hours (
    time timestamptz NOT NULL,
    station text NOT NULL,
    asset text COLLATE "C" NOT NULL,
    energy_kwh float8, volume_m3 float8, cost float8, covered_h float8, run_h float8, starts integer,
    preferred_h float8, allowable_h float8, outside_h float8, margin_short_h float8, least_npsh_margin_m float8,
    evidence_count integer,
    flow_m3_s float8, head_m float8, speed_rpm float8, shaft_power_kw float8, electrical_power_kw float8,
    efficiency float8, overall_efficiency float8, expected_efficiency float8, expected_head_m float8,
    bep_flow_ratio float8, gauge_head_m float8, upper_level_m float8, lower_level_m float8,
    npsh_available_m float8, npsh_required_m float8, sigma float8, sigma_critical float8,
    station_flow_m3_s float8, metered_flow_m3_s float8, typical_running_count float8,
    PRIMARY KEY (asset, time)
);
CREATE INDEX ON store.asset_hours (station, time);

CREATE TABLE store.station_hours (
    time timestamptz NOT NULL,
    station text COLLATE "C" NOT NULL,
    energy_kwh float8, volume_m3 float8, cost float8, covered_h float8,
    flow_m3_s float8, electrical_power_kw float8, mean_running_count float8, overall_efficiency float8,
    energy_price float8,
    PRIMARY KEY (station, time)
);
""")

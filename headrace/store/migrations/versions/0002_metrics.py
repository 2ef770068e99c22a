"""Metrics, with their hourly rollups and daily totals."""

from headrace.store.migrate import execute_script

revision = "0002"
down_revision = "0001"

_DAY = "(time AT TIME ZONE timezone)::date"
_SUMS = """sum(energy_kwh) AS energy_kwh, sum(volume_m3) AS volume_m3, sum(cost) AS cost,
    sum(returned_energy_kwh) AS returned_energy_kwh, sum(returned_volume_m3) AS returned_volume_m3,
    sum(covered_h) AS covered_h"""
# Over the hours in which both energy and volume are known.
_PER_VOLUME = """(nullif(greatest(sum({0}energy_kwh) FILTER (WHERE {0}volume_m3 IS NOT NULL), 0), 0)
    / nullif(greatest(sum({0}volume_m3) FILTER (WHERE {0}energy_kwh IS NOT NULL), 0), 0))"""
_RATIOS = f"""{_PER_VOLUME.format("")} AS specific_energy_kwh_m3,
    {_PER_VOLUME.format("returned_")} / {_PER_VOLUME.format("")} AS round_trip_efficiency"""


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
    zone text, flags text, suction_flow_limit_m3_s float8, best_blade_angle_deg float8,
    duration_s float8 NOT NULL, started boolean NOT NULL, evidence boolean NOT NULL, margin_short boolean NOT NULL,
    generating boolean NOT NULL, reversible boolean NOT NULL,
    gauge_head_m float8, upper_level_m float8, lower_level_m float8, energy_price float8,
    PRIMARY KEY (asset, time)
);
CALL store.partition_by_time('store.metrics');

CREATE VIEW metrics AS
SELECT time, station, asset, state, flow_m3_s, head_m, speed_rpm, shaft_power_kw, electrical_power_kw,
    efficiency, overall_efficiency, efficiency_uncertainty, expected_efficiency, expected_head_m,
    bep_flow_ratio, region, npsh_available_m, npsh_required_m, npsh_margin_m, sigma, sigma_critical, zone, flags,
    suction_flow_limit_m3_s, best_blade_angle_deg
FROM store.metrics;

CREATE TABLE store.station_metrics (
    time timestamptz NOT NULL,
    station text COLLATE "C" NOT NULL,
    flow_m3_s float8, electrical_power_kw float8, running_count integer, overall_efficiency float8,
    specific_energy_kwh_m3 float8, flags text,
    duration_s float8 NOT NULL, reversible boolean NOT NULL, metered_flow_m3_s float8, energy_price float8,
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
    energy_kwh float8, volume_m3 float8, cost float8, returned_energy_kwh float8, returned_volume_m3 float8,
    covered_h float8, run_h float8, starts integer,
    preferred_h float8, allowable_h float8, outside_h float8, margin_short_h float8, least_npsh_margin_m float8,
    evidence_count integer, generating boolean NOT NULL,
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
    energy_kwh float8, volume_m3 float8, cost float8, returned_energy_kwh float8, returned_volume_m3 float8,
    covered_h float8, flow_m3_s float8, electrical_power_kw float8, mean_running_count float8,
    overall_efficiency float8, energy_price float8,
    PRIMARY KEY (station, time)
);

CREATE VIEW store.plant_timezone AS SELECT timezone FROM store.plant_versions ORDER BY version DESC LIMIT 1;
""")
    execute_script(f"""
CREATE VIEW asset_days AS
SELECT {_DAY} AS day, station, asset, {_SUMS}, sum(run_h) AS run_h, sum(starts) AS starts, {_RATIOS}
FROM store.asset_hours, store.plant_timezone GROUP BY 1, station, asset;

CREATE VIEW station_days AS
SELECT {_DAY} AS day, station, {_SUMS}, sum(run_h) AS run_h, sum(starts)::bigint AS starts, {_RATIOS}
FROM store.station_hours CROSS JOIN store.plant_timezone LEFT JOIN (
    SELECT time, station, sum(run_h) AS run_h, sum(starts) AS starts FROM store.asset_hours GROUP BY time, station
) AS assets USING (time, station)
GROUP BY 1, station;
""")

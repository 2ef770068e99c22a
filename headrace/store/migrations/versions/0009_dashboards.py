"""The views that Grafana reads, and the parts of the plant file that it draws."""

from headrace.store.migrate import execute_script

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    execute_script("""
-- One row. Provisioned dashboards are the same at every site, so they ask the database where the console is.
CREATE TABLE store.site (public_url text NOT NULL);
INSERT INTO store.site VALUES ('http://127.0.0.1:8000');

ALTER TABLE store.assets ADD rated_speed_rpm float8;
ALTER TABLE store.tags ADD retired boolean NOT NULL DEFAULT false;

CREATE TABLE store.curve_points (
    asset text NOT NULL,
    curve text NOT NULL,
    flow_m3_s float8 NOT NULL,
    head_m float8 NOT NULL,
    efficiency float8,
    region text
);
CREATE INDEX ON store.curve_points (asset);

CREATE TABLE store.rough_zones (
    asset text NOT NULL,
    least_kw float8 NOT NULL,
    most_kw float8 NOT NULL
);

CREATE VIEW plant AS
SELECT name, timezone, currency, public_url FROM store.plant_versions, store.site ORDER BY version DESC LIMIT 1;

CREATE VIEW assets AS
SELECT station, asset, kind, kind IN ('pump', 'pump_turbine') AS pumps, kind <> 'pump' AS generates, rated_speed_rpm,
    asset IN (SELECT asset FROM store.out_of_service) AS out_of_service
FROM store.assets WHERE NOT retired;

CREATE VIEW curve_points AS SELECT asset, curve, flow_m3_s, head_m, efficiency, region FROM store.curve_points;
CREATE VIEW rough_zones AS SELECT asset, least_kw, most_kw FROM store.rough_zones;

-- Old figures are not shown as present ones. A machine at rest may be reported only when something changes.
CREATE VIEW asset_status AS
SELECT own.station, own.asset, last.time, coalesce(fresh.state, 'silent') AS state, fresh.generating,
    fresh.flow_m3_s, fresh.head_m, fresh.speed_rpm, fresh.electrical_power_kw,
    fresh.efficiency, fresh.expected_efficiency, fresh.bep_flow_ratio, fresh.region,
    fresh.npsh_margin_m, fresh.sigma, fresh.sigma_critical, fresh.margin_short, fresh.flags
FROM store.assets AS own
LEFT JOIN LATERAL (SELECT * FROM store.metrics WHERE asset = own.asset ORDER BY time DESC LIMIT 1) AS last ON true
LEFT JOIN LATERAL (SELECT last.*) AS fresh ON now() - last.time < greatest(
    CASE last.state WHEN 'stopped' THEN interval '24 hours' ELSE interval '15 minutes' END,
    3 * make_interval(secs => last.duration_s))
WHERE NOT retired;

-- With the names and signs of `asset_hours`, so that one query can read either.
CREATE VIEW asset_samples AS
SELECT time, station, asset, state, generating, sign * flow_m3_s AS flow_m3_s, head_m, speed_rpm,
    sign * electrical_power_kw AS electrical_power_kw, efficiency, overall_efficiency, expected_efficiency,
    expected_head_m, bep_flow_ratio, region, npsh_available_m, npsh_required_m, sigma, sigma_critical, margin_short
FROM store.metrics, LATERAL (SELECT CASE WHEN reversible AND generating THEN -1.0::float8 ELSE 1 END AS sign) AS mode;

CREATE VIEW asset_hours AS
SELECT time, station, asset, energy_kwh, volume_m3, cost, returned_energy_kwh, returned_volume_m3,
    covered_h, run_h, starts, preferred_h, allowable_h, outside_h, margin_short_h, least_npsh_margin_m,
    generating, flow_m3_s, head_m, speed_rpm, electrical_power_kw, efficiency, overall_efficiency, expected_efficiency,
    expected_head_m, bep_flow_ratio, npsh_available_m, npsh_required_m, sigma, sigma_critical
FROM store.asset_hours;

CREATE VIEW station_hours AS
SELECT time, station, energy_kwh, volume_m3, cost, returned_energy_kwh, returned_volume_m3, covered_h,
    flow_m3_s, electrical_power_kw, mean_running_count, overall_efficiency
FROM store.station_hours;

CREATE VIEW tags AS
SELECT station, tag, time, value, good FROM store.tags
LEFT JOIN LATERAL (SELECT * FROM store.readings WHERE tag_id = id ORDER BY time DESC LIMIT 1) AS last ON true
WHERE NOT retired;

CREATE VIEW refusals AS SELECT time, source, tag, reason, count FROM store.refusals;

CREATE VIEW intake AS
SELECT station, committed_at, date_part('epoch', committed_at - accepted_at) AS lag_s
FROM (SELECT DISTINCT station FROM store.assets WHERE NOT retired) AS present
LEFT JOIN store.stream_positions USING (station);

CREATE VIEW workers AS
SELECT queue, seen_at FROM unnest(ARRAY['live', 'background', 'notify']) AS queue
LEFT JOIN store.heartbeats USING (queue);
""")

"""The columns of the metrics, under the names that files, views and the API share."""

import pyarrow as pa

TIME = pa.timestamp("us", "UTC")
_TEXT = ("station", "asset", "state", "region", "zone", "flags")
_TYPES = {
    "time": TIME,
    **dict.fromkeys(("running_count", "starts", "evidence_count"), pa.int32()),
    **dict.fromkeys(_TEXT, pa.string()),
    **dict.fromkeys(("started", "evidence", "margin_short", "generating", "reversible"), pa.bool_()),
}

METRIC_COLUMNS = (
    "time",
    "station",
    "asset",
    "state",
    "flow_m3_s",
    "head_m",
    "speed_rpm",
    "shaft_power_kw",
    "electrical_power_kw",
    "efficiency",
    "overall_efficiency",
    "efficiency_uncertainty",
    "expected_efficiency",
    "expected_head_m",
    "bep_flow_ratio",
    "region",
    "npsh_available_m",
    "npsh_required_m",
    "npsh_margin_m",
    "sigma",
    "sigma_critical",
    "zone",
    "flags",
    "suction_flow_limit_m3_s",
    "best_blade_angle_deg",
)
# Stored beside the published columns, for totals, aging and advice.
_WORKING_METRIC_COLUMNS = (
    "duration_s",  # since the row before; 0 after a gap
    "started",
    "evidence",  # steady, and measured by instruments that nothing casts doubt on
    "margin_short",  # of NPSH or sigma
    "generating",
    "reversible",  # of a pump-turbine, whose generation is negative
    "gauge_head_m",  # total head above the datum at the high-pressure gauge
    "upper_level_m",
    "lower_level_m",
    "energy_price",
)

STATION_COLUMNS = (
    "time",
    "station",
    "flow_m3_s",
    "electrical_power_kw",
    "running_count",
    "overall_efficiency",
    "specific_energy_kwh_m3",
    "flags",
)
_WORKING_STATION_COLUMNS = (
    "duration_s",
    "reversible",  # it both pumps and generates, and generation is negative
    "metered_flow_m3_s",  # by the station's own meter
    "energy_price",
)


def schema_of(*names: str) -> pa.Schema:
    return pa.schema([(name, _TYPES.get(name, pa.float64())) for name in names])


METRIC_SCHEMA = schema_of(*METRIC_COLUMNS, *_WORKING_METRIC_COLUMNS)
STATION_SCHEMA = schema_of(*STATION_COLUMNS, *_WORKING_STATION_COLUMNS)

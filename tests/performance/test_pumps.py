"""A pump's metrics, against calculations by hand."""

import numpy as np
import pytest

from tests.performance.rig import ATMOSPHERE_LESS_VAPOUR_M, PUMP, RHO_G, kpa, row_of, rows_of

CURVED = {"kind": "pump", "curve": "pump", "motor": {"efficiency": 0.95}}
DUTY = {"flow": 0.1, "suction_pressure": kpa(2), "discharge_pressure": kpa(52), "electrical_power": 60 / 0.95}
WATER_KW = RHO_G * 0.1 * 50 / 1000


def velocity_head_m(diameter_m):
    return (0.1 / (np.pi * diameter_m**2 / 4)) ** 2 / 19.6133


def test_a_pump_on_its_curve():
    row = row_of(CURVED, **DUTY)
    assert row["head_m"] == pytest.approx(50, abs=0.01) == row["expected_head_m"]
    assert row["efficiency"] == pytest.approx(WATER_KW / 60, abs=1e-3) == row["expected_efficiency"]
    assert row["overall_efficiency"] == pytest.approx(0.95 * WATER_KW / 60, abs=1e-3)
    assert row["npsh_margin_m"] == pytest.approx(ATMOSPHERE_LESS_VAPOUR_M + 2 - 4, abs=0.01)
    assert (row["speed_rpm"], row["region"], row["zone"], row["flags"]) == (1480, "preferred", "A", set())


def test_head_between_gauges_counts_heights_and_velocities():
    sides = {
        "suction": {"diameter": "300 mm", "gauge_height": "0.2 m", "resistance": "99 s^2/m^5"},
        "discharge": {"diameter": "200 mm", "gauge_height": "0.9 m"},
    }
    row = row_of(CURVED | sides, **DUTY)
    assert row["head_m"] == pytest.approx(50.7 + velocity_head_m(0.2) - velocity_head_m(0.3), abs=0.01)
    assert row["npsh_available_m"] == pytest.approx(ATMOSPHERE_LESS_VAPOUR_M + 2.2 + velocity_head_m(0.3), abs=0.01)


def test_head_between_levels_counts_losses_or_says_that_it_does_not():
    levels = {"flow": 0.1, "suction_level": 101, "discharge_level": 140}
    losses = {"suction": {"resistance": "50 s^2/m^5"}, "discharge": {"resistance": "400 s^2/m^5"}}
    row, bare = row_of(CURVED | losses, **levels), row_of(CURVED, **levels)
    assert (row["head_m"], bare["head_m"]) == pytest.approx((43.5, 39))
    assert bare["flags"] - row["flags"] == {"static_head"}


def test_a_level_and_a_gauge_need_the_datum():
    values = {"flow": 0.1, "suction_level": 97, "discharge_pressure": kpa(45)}
    asset = CURVED | {"suction": {"resistance": "50 s^2/m^5"}}
    row = row_of(asset | {"datum_elevation": "100 m"}, **values)
    assert (row["head_m"], row["npsh_available_m"]) == pytest.approx((48.5, ATMOSPHERE_LESS_VAPOUR_M - 3.5), abs=0.01)
    row = row_of(asset, **values)
    assert np.isnan([row["head_m"], row["npsh_available_m"]]).all()
    assert {"no_head", "no_npsh_available"} <= row["flags"]


def test_differential_pressure_gives_head_and_with_one_gauge_npsh():
    asset = CURVED | {"discharge": {"diameter": "200 mm"}, "suction": {"diameter": "300 mm"}}
    row = row_of(asset, flow=0.1, differential_pressure=kpa(50), discharge_pressure=kpa(47))
    assert row["head_m"] == pytest.approx(50 + velocity_head_m(0.2) - velocity_head_m(0.3), abs=0.01)
    assert row["npsh_available_m"] == pytest.approx(ATMOSPHERE_LESS_VAPOUR_M - 3 + velocity_head_m(0.3), abs=0.01)


def test_an_absolute_gauge_hot_water_and_altitude():
    absolute = {"signals": {"suction_pressure": {"tag": "suction_pressure", "unit": "bara"}}}
    values = DUTY | {"suction_pressure": 1.0, "discharge_pressure": 400, "water_temperature": 80}
    row = row_of(CURVED | absolute, station={"elevation": "2000 m"}, **values)
    weight = 971.8 * 9.80665  # steam tables: 47.41 kPa at 80 °C; the air at 2000 m is 79.50 kPa
    assert row["npsh_available_m"] == pytest.approx((100e3 - 47.41e3) / weight, abs=0.01)
    assert row["head_m"] == pytest.approx((400e3 + 79.5e3 - 100e3) / weight, abs=0.01)


@pytest.mark.parametrize("speed", [{"speed": 1184}, {"drive_frequency": 40}])
def test_the_curve_follows_the_speed(speed):
    row, full = row_of(CURVED, **DUTY | {"flow": 0.08} | speed), row_of(CURVED, **DUTY)
    assert (row["expected_head_m"], row["npsh_required_m"]) == pytest.approx((50 * 0.64, 4 * 0.64), abs=0.01)
    assert row["bep_flow_ratio"] == pytest.approx(full["bep_flow_ratio"])
    assert row["expected_efficiency"] == pytest.approx(1 - (1 - WATER_KW / 60) * 1.25**0.1, abs=1e-3)


def test_speed_in_per_cent_and_a_curve_without_its_frequency():
    in_per_cent = CURVED | {"signals": {"speed": {"tag": "speed", "unit": "%"}}}
    assert row_of(in_per_cent, speed=80, **DUTY)["speed_rpm"] == pytest.approx(1184)
    curve = {key: value for key, value in PUMP.items() if key != "frequency"} | {"speed": "1780 rpm"}
    row = row_of(CURVED, curves={"pump": curve}, drive_frequency=45, **DUTY)
    assert row["speed_rpm"] == pytest.approx(1335)
    assert "rated_frequency_assumed" in row["flags"]


def test_a_variable_speed_that_nothing_measures_is_unknown():
    row = row_of(CURVED | {"speed_range": ["900 rpm", "1480 rpm"]}, **DUTY)
    assert np.isnan([row["speed_rpm"], row["expected_head_m"]]).all()
    assert {"no_speed", "drive_efficiency_assumed"} <= row["flags"]


def test_regions_and_the_end_of_the_curve():
    rows = rows_of(CURVED, **DUTY | {"flow": [0.03, 0.065, 0.11, 0.14, 0.2]})
    assert list(rows["region"]) == ["outside", "allowable", "preferred", "allowable", "outside"]
    assert np.isnan(rows["expected_head_m"][4])
    assert "beyond_curve" in rows["flags"][4] - rows["flags"][3]
    narrow = rows_of(CURVED | {"allowable_region": ["80 %", "110 %"]}, **DUTY | {"flow": [0.08, 0.11, 0.125]})
    assert list(narrow["region"]) == ["outside", "preferred", "outside"]


def test_a_stated_efficiency_is_constant_and_an_assumed_one_falls_with_load():
    power_kw = np.array([100.0, 50.0, 12.0])
    stated = {"kind": "pump", "motor": {"efficiency": 0.9, "rated_power": "100 kW"}, "drive": {"efficiency": "98 %"}}
    assert list(rows_of(stated, electrical_power=power_kw)["shaft_power_kw"]) == pytest.approx(power_kw * 0.882)
    rows = rows_of(stated | {"drive": {}}, shaft_power=[100, 50, 25, 12.5])
    assert list(rows["shaft_power_kw"] / rows["electrical_power_kw"] / 0.9) == pytest.approx(
        [0.97, 0.96, 0.95, 0.91], abs=2e-3
    )
    rows = rows_of({"kind": "pump", "motor": {"rated_power": "100 kW"}}, electrical_power=power_kw)
    full, half, light = rows["shaft_power_kw"] / power_kw
    assert (full, half) == pytest.approx((0.95, 0.95), abs=0.01)
    assert light < 0.9
    assert all(
        "motor_efficiency_assumed" in flags and "drive_efficiency_assumed" not in flags for flags in rows["flags"]
    )


def test_an_impossible_efficiency_is_kept_and_flagged():
    row = row_of(CURVED, **DUTY | {"electrical_power": WATER_KW / 1.04 / 0.95})
    assert row["efficiency"] == pytest.approx(1.04, abs=1e-3)
    assert row["flags"] == {"efficiency_implausible"}


def test_uncertainty_adds_the_instruments_errors_in_quadrature():
    row = row_of(CURVED, **DUTY)
    assert row["efficiency_uncertainty"] / row["efficiency"] == pytest.approx(0.0267, abs=2e-4)
    stated = {
        "flow": {"tag": "flow", "unit": "m3/s", "accuracy": "0.5 %"},
        "discharge_level": {"tag": "discharge_level", "unit": "m", "accuracy": "20 cm"},
    }
    row = row_of(CURVED | {"signals": stated}, flow=0.1, suction_level=0, discharge_level=5, shaft_power=6)
    expected = np.linalg.norm([0.005, 0.2 / 5, 0.05 / 5, 0.01])
    assert row["efficiency_uncertainty"] / row["efficiency"] == pytest.approx(expected)


def test_the_largest_flow_that_the_suction_allows():
    asset = CURVED | {"datum_elevation": "0 m", "suction": {"resistance": "100 s^2/m^5"}}
    rows = rows_of(asset, flow=0.1, suction_level=[-3, -9, 5])
    meeting_m3_s = ((ATMOSPHERE_LESS_VAPOUR_M - 3 - 2) / (200 + 100)) ** 0.5
    assert list(rows["suction_flow_limit_m3_s"]) == pytest.approx([meeting_m3_s, 0, 0.18], abs=2e-4)


def test_the_wanted_margin_is_wider_outside_the_preferred_region():
    flows = np.array([0.1, 0.1, 0.05, 0.05])
    available_m = 2 + 200 * flows**2 + [1.05, 0.95, 1.55, 1.45]
    values = {"flow": flows, "suction_pressure": kpa(available_m - ATMOSPHERE_LESS_VAPOUR_M)}
    assert list(rows_of(CURVED, **values)["margin_short"]) == [False, True, False, True]
    assert not rows_of(CURVED | {"npsh_margin": {"head": "0.6 m"}}, **values)["margin_short"].any()


def test_npsh_required_is_estimated_where_the_curve_has_none():
    # nq 39 for each eye and stage, where sigma is 0.10
    table = {"flow [m3/s]": [0.2], "head [m]": [3 * (1480 * 0.1**0.5 / 39) ** (4 / 3)], "efficiency": [0.85]}
    curve = {"kind": "pump", "speed": "1480 rpm", "stages": 3, "double_suction": True, "table": table}
    row = row_of(CURVED, curves={"pump": curve}, **DUTY | {"flow": 0.2})
    assert row["npsh_required_m"] == pytest.approx(0.1 * table["head [m]"][0] / 3)
    assert {"npsh_required_assumed", "curve_assumed"} <= row["flags"]


def test_a_pump_with_almost_nothing_says_what_it_lacks():
    row = row_of({"kind": "pump"}, running=1)
    assert row["flags"] == {"no_flow", "no_head", "no_power", "no_curve", "no_npsh_available"}
    assert row[["flow_m3_s", "head_m", "efficiency", "region", "zone"]].isna().all()

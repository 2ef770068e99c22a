"""Hydro units and pump-turbines, against calculations by hand."""

import numpy as np
import pytest

from tests.performance.rig import ATMOSPHERE_LESS_VAPOUR_M, RHO_G, TURBINE, kpa, labels, row_of, rows_of

FRANCIS = {"kind": "francis", "curve": "turbine", "generator": {"efficiency": 0.98}}
WATER_KW = RHO_G * 20 * 100 / 1000
DUTY = {"flow": 20, "headwater_level": 300, "tailwater_level": 200, "electrical_power": WATER_KW * 0.9}


def test_net_head_from_levels_less_losses():
    losses = {"inlet": {"resistance": "0.01 s^2/m^5"}, "outlet": {"resistance": "0.0025 s^2/m^5"}}
    row = row_of(FRANCIS | losses, **DUTY | {"headwater_level": 305})
    assert row["head_m"] == pytest.approx(100)
    assert (row["overall_efficiency"], row["efficiency"]) == pytest.approx((0.9, 0.9 / 0.98), abs=1e-4)
    assert (row["expected_efficiency"], row["bep_flow_ratio"]) == pytest.approx((0.93, 1))
    assert (row["zone"], row["region"]) == ("G", "preferred")


def test_net_head_from_a_gauge_and_the_tailwater():
    asset = FRANCIS | {"datum_elevation": "202 m", "inlet": {"diameter": "2 m", "gauge_height": "1 m"}}
    row = row_of(asset, flow=20, inlet_pressure=kpa(95), tailwater_level=200)
    assert row["head_m"] == pytest.approx(95 + 1 + (20 / np.pi) ** 2 / 19.6133 + 2, abs=0.01)


def test_a_pelton_wheel_works_down_to_its_jets_and_has_no_sigma():
    row = row_of({"kind": "pelton", "datum_elevation": "205 m"}, **DUTY)
    assert row["head_m"] == 95
    assert np.isnan(row["sigma"])
    assert "no_sigma" not in row["flags"]
    assert row_of({"kind": "pelton"}, flow=2, inlet_pressure=kpa(600))["head_m"] == pytest.approx(600, abs=0.1)
    assert np.isnan(row_of({"kind": "pelton"}, **DUTY)["head_m"])


def test_winter_kennedy_flow_is_relative_until_calibrated():
    taps = {"flow": "30 m3/s", "pressure": "36 kPa"}
    values = {key: value for key, value in DUTY.items() if key != "flow"} | {"winter_kennedy_pressure": 16}
    relative = row_of(FRANCIS | {"winter_kennedy": taps}, **values)
    calibrated = row_of(FRANCIS | {"winter_kennedy": taps | {"calibrated": True}}, **values)
    assert relative["flow_m3_s"] == pytest.approx(20)
    assert relative["flags"] - calibrated["flags"] == {"flow_uncalibrated"}
    assert relative["efficiency_uncertainty"] > 2 * calibrated["efficiency_uncertainty"]


def test_sigma_against_a_stated_critical_value():
    asset = FRANCIS | {"datum_elevation": "202 m", "sigma_critical": 0.07}
    rows = rows_of(asset, **DUTY | {"tailwater_level": [200, 199], "headwater_level": [300, 299]})
    assert list(rows["sigma"]) == pytest.approx((ATMOSPHERE_LESS_VAPOUR_M - np.array([2, 3])) / 100, abs=1e-4)
    assert list(rows["margin_short"]) == [False, True]
    assert rows["flags"][0] == {"static_head"}


@pytest.mark.parametrize(
    ("kind", "ns", "sigma"), [("francis", 229, 0.23), ("kaplan", 381, 0.43), ("turbine", 572, 0.73)]
)
def test_critical_sigma_by_specific_speed(kind, ns, sigma):
    asset = {"kind": kind, "generator": {"rated_power": "20 MW"}}
    row = row_of(asset, speed=ns * 100**1.25 / 20_000**0.5, **DUTY)
    assert row["sigma_critical"] == pytest.approx(sigma)
    assert {"sigma_critical_assumed", "no_sigma"} <= row["flags"]


def test_critical_sigma_and_blade_angle_from_the_chart():
    extras = {"sigma_critical": [0.1, 0.2, 0.4] * 2, "blade_angle [deg]": [10, 20, 30] * 2}
    chart = TURBINE | {"table": TURBINE["table"] | extras}
    row = row_of(FRANCIS | {"kind": "kaplan"}, curves={"turbine": chart}, **DUTY | {"flow": 25})
    assert (row["sigma_critical"], row["best_blade_angle_deg"]) == pytest.approx((0.3, 25))


def test_rough_zones_and_the_power_range():
    asset = FRANCIS | {"rough_zones": [["10 MW", "12 MW"]], "power_range": ["8 MW", "26 MW"]}
    flow_m3_s = np.array([8, 12.5, 15, 20, 35])
    rows = rows_of(asset, **DUTY | {"flow": flow_m3_s, "electrical_power": flow_m3_s * 880})
    assert list(rows["region"]) == ["outside", "outside", "allowable", "preferred", "outside"]
    assert ["rough_zone" in flags for flags in rows["flags"]] == [False, True, False, False, False]
    assert ["beyond_curve" in flags for flags in rows["flags"]] == [True, False, False, False, True]


def test_a_pump_run_as_a_turbine_is_predicted_from_its_pump_curve():
    table = {"flow [m3/s]": [0.1], "head [m]": [30], "efficiency": [0.8]}
    curves = {"pump": {"kind": "pump", "speed": "1500 rpm", "table": table}}
    flow_m3_s = 0.1 / 0.8**0.8 * np.array([1, 0.7])
    head_m = 30 / 0.8**1.2 * np.array([1, 0.65])
    asset = {"kind": "pump_as_turbine", "curve": "pump"}
    rows = rows_of(asset, curves=curves, flow=flow_m3_s, headwater_level=head_m, tailwater_level=0, shaft_power=20)
    assert rows["expected_efficiency"][0] == pytest.approx(0.8, abs=0.005)
    assert rows["expected_efficiency"][1] < 0.7
    assert "curve_assumed" in rows["flags"][0]


PUMP_TURBINE = {
    "kind": "pump_turbine",
    "curve": ["storage", "turbine"],
    "motor": {"efficiency": 0.97},
    "generator": {"efficiency": 0.98},
    "inlet": {"resistance": "0.01 s^2/m^5"},
}
STORAGE = {
    "kind": "pump",
    "speed": "500 rpm",
    "table": {"flow [m3/s]": [15], "head [m]": [106.25], "efficiency": [0.9]},
}


@pytest.mark.parametrize(
    ("flow_signs", "power_signs", "inferred"),
    [((1, -1), (1, -1), 0), ((1, -1), (1, 1), 0), ((-1, 1), (-1, 1), 2), ((1, 1), (1, 1), 1), ((1, 1), (-1, 1), 2)],
)
def test_a_pump_turbine_in_both_modes_however_its_meters_count(flow_signs, power_signs, inferred):
    power_kw = np.array([RHO_G * 15 * 106.25 / 1000 / 0.88 / 0.97, WATER_KW * 0.91 * 0.98])
    values = {"flow": np.multiply([15, 20], flow_signs), "electrical_power": power_kw * power_signs}
    rows = rows_of(PUMP_TURBINE, curves={"storage": STORAGE}, headwater_level=104, tailwater_level=0, **values)
    assert labels(rows["zone"]) == "AG"
    assert list(rows["flow_m3_s"]) == [15, -20]
    assert list(rows["head_m"]) == pytest.approx([106.25, 100])
    assert list(rows["efficiency"]) == pytest.approx([0.88, 0.91], abs=1e-4)
    assert list(rows["expected_efficiency"]) == pytest.approx([0.9, 0.93])
    assert list(rows["region"]) == ["preferred", "preferred"]
    assert sum("mode_inferred" in flags for flags in rows["flags"]) == inferred
    assert not any("reverse_flow" in flags for flags in rows["flags"])


def hill(flow, head):
    return 0.93 - 0.3 * (flow / 20 - 1) ** 2 - 0.1 * (head / 100 - 1) ** 2


def chart_of(flows, efficiency):
    flow, head = (grid.ravel() for grid in np.meshgrid(flows, [90.0, 100, 110]))
    columns = {"flow [m3/s]": flow, "head [m]": head, "efficiency": efficiency(flow, head)}
    return {"turbine": {"kind": "turbine", "table": {name: cells.tolist() for name, cells in columns.items()}}}


COARSE = chart_of([8, 12, 16, 20, 24], hill)


def test_a_coarse_chart_is_read_as_a_round_hill():
    flow = np.linspace(8, 24, 33)
    rows = rows_of(FRANCIS, curves=COARSE, **DUTY | {"flow": flow, "headwater_level": 296})
    np.testing.assert_allclose(rows["expected_efficiency"], hill(flow, 96), atol=0.0015)  # lines miss by 0.003


def test_with_no_meter_flow_is_read_off_the_chart_and_gives_no_efficiency():
    flow = np.array([9, 14, 23, 30])
    head = 112 - 0.03 * flow**2
    power_kw = 0.98 * RHO_G * flow * head * hill(flow, head) / 1000 * [1, 1, 1, 2]
    asset = FRANCIS | {"inlet": {"resistance": "0.03 s^2/m^5"}}
    rows = rows_of(asset, curves=COARSE, headwater_level=312, tailwater_level=200, electrical_power=power_kw)
    np.testing.assert_allclose(rows["flow_m3_s"], [9, 14, 23, np.nan], rtol=0.003)
    assert [flags & {"flow_inferred", "flow_ambiguous"} for flags in rows["flags"][2:]] == [
        {"flow_inferred"},
        {"flow_ambiguous"},
    ]
    assert rows["efficiency"].isna().all()
    assert not rows["evidence"].any()


def test_no_flow_is_read_where_a_runner_chokes():
    choking = chart_of([10, 15, 20, 22, 24], lambda flow, _: np.minimum(0.9, 18.1 / flow))
    power_kw = 0.98 * RHO_G * np.array([13.5, 18.1]) / 10
    rows = rows_of(FRANCIS, curves=choking, headwater_level=300, tailwater_level=200, electrical_power=power_kw)
    np.testing.assert_allclose(rows["flow_m3_s"], [15, np.nan], rtol=0.003)

"""Worked textbook problems about pumps and turbines, through the plant file and the engine."""

import numpy as np
import pytest

from headrace.hydraulics import water
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.hydraulics.similarity import power_specific_speed, specific_speed, stepped_up_efficiency
from tests.performance.rig import RHO_G, curve_of, kpa, row_of, rows_of

G = 9.80665
RPM_PER_RAD_S = 30 / np.pi
NQ_PER_DIMENSIONLESS = RPM_PER_RAD_S * G**0.75
SPLIT_CASE_M3_S = [0.0, 0.1261804, 0.2523608, 0.3785412, 0.5047216, 0.630902]


def pump_entry(speed_rpm, flow, head, keys=None, **columns):
    headers = {"efficiency": "efficiency", "power": "shaft_power [W]", "npsh": "npsh_required [m]"}
    table = {"flow [m3/s]": flow, "head [m]": head} | {headers[name]: cells for name, cells in columns.items()}
    return {"kind": "pump", "speed": f"{speed_rpm} rpm", "table": table} | (keys or {})


def pump(*arguments, **columns):
    return curve_of(pump_entry(*arguments, **columns))


def by_affinity(curve, speed_ratio):
    """The best point at another speed, with the power that it would take if it lost no efficiency."""
    flow_m3_s = curve.bep_flow_m3_s * speed_ratio
    kept = curve.efficiency(flow_m3_s, speed_ratio) / curve.efficiency(curve.bep_flow_m3_s)
    return flow_m3_s, curve.head_m(flow_m3_s, speed_ratio), curve.shaft_power_kw(flow_m3_s, speed_ratio) * kept * 1000


def liquid(density, vapour_head_m=0.0):
    return {"liquid": {"density": f"{density} kg/m3", "vapour_pressure": f"{vapour_head_m * density * G} Pa"}}


@pytest.mark.parametrize(("gravity", "head_m"), [(1, 50.84064), (0.82, 61.8744)])
def test_kerosene_head_from_shaft_power(gravity, head_m):
    values = {"flow": 0.02208157, "shaft_power": 13.4226, "differential_pressure": 13.4226 * 0.82 / 0.02208157}
    row = row_of({"kind": "pump"}, station=liquid(999.8349 * gravity), **values)
    assert (row["head_m"], row["efficiency"]) == pytest.approx((head_m, 0.82), rel=0.005)


@pytest.mark.parametrize(
    ("heads_m", "shut_off_m", "coefficient"),
    [
        ([17.9832, 17.0688, 15.24, 13.1064, 9.7536], 17.61744, 31.31948),
        ([28.0416, 27.1272, 25.6032, 23.7744, 20.7264, 15.24], 27.8892, 30.70687),
    ],
)
def test_split_case_head_curves(heads_m, shut_off_m, coefficient):
    curve = pump(705, SPLIT_CASE_M3_S[: len(heads_m)], heads_m, {"fit": "parabola"})
    found = (curve.head_m(0.0), (curve.head_m(0.0) - curve.head_m(0.5)) / 0.25)
    assert found == pytest.approx((shut_off_m, coefficient), rel=0.005)


def test_submersible_head_curve():
    flows_m3_s = [0.001286667, 0.00125, 0.001183333, 0.001016667, 0.00085, 0.0004333333, 0.0]
    curve = pump(2900, flows_m3_s, [0.3, 0.7, 1.5, 3.0, 4.5, 6.0, 8.0], {"fit": "parabola"})
    assert curve.head_m(np.array(flows_m3_s)) == pytest.approx(
        [0.32, 0.722, 1.425, 3.012, 4.359, 6.674, 7.487], rel=0.002
    )


def test_best_efficiency_point_from_test_table():
    flows_m3_s = [0.01699011, 0.02359737, 0.03492411, 0.04153138, 0.05899343]
    table = (2000, flows_m3_s, [57.912, 59.436, 53.6448, 49.3776, 36.576])
    power_w = [18642.5, 22371.0, 26099.5, 29827.99, 34302.19]
    points = pump(*table, power=power_w).efficiency(np.array(flows_m3_s))
    assert points == pytest.approx([0.517, 0.615, 0.704, 0.674, 0.617], rel=0.005)
    curve = pump(*table, {"fit": "quadratic"}, power=power_w)
    best = (curve.bep_flow_m3_s, curve.bep_head_m, curve.efficiency(curve.bep_flow_m3_s))
    assert best == pytest.approx((0.04162576, 50.1396, 0.698), rel=0.005)


def test_mixed_flow_pump_slowed_down():
    curve, ratio = pump(1350, [0, 1.179869], [84.15528, 42.672], efficiency=[None, 0.87]), 820 / 1350
    assert (curve.specific_speed / NQ_PER_DIMENSIONLESS, curve.bep_shaft_power_kw) == pytest.approx(
        (1.66, 567.48), rel=0.005
    )
    assert curve.head_m(0.0) - curve.head_m(1.0) == pytest.approx(29.83212, rel=0.005)
    found = (*by_affinity(curve, ratio), curve.head_m(0.0, ratio))
    assert found == pytest.approx((0.7168882, 15.75816, 127141.8, 31.05912), rel=0.005)


@pytest.mark.parametrize(
    ("point", "speed_ratio", "size_ratio", "expected", "tolerance"),
    [
        ((0.06119749, 131.064, 100669.5), 1750 / 3550, 1, (0.03015711, 31.6992, 12080.34), 0.005),
        ((0.06119749, 131.064, 100669.5), 1, 10 / 11, (0.04599275, 108.204, 62489.65), 0.005),
        ((1, 4.5, 4.5 * RHO_G + 1), 1.25, 3, (33.8, 63.3, 20.9e6), 0.005),
        ((0.01577255, 13.07592, 2766.547), 1510 / 1750, 1, (0.01361, 9.7536, 1774.766), 0.01),
        ((0.38, 1.55 / G, 800), 10, 0.356, (0.171, 2, 4570), 0.004),
        ((0.354, 1.6 / G, 800), 800 / 60, 0.3, (0.127, 2.6, 4560), 0.012),
        ((0.115, 5.35 / G, 690), 400 / 60, 1.98, (5.95, 95.0, 6.2e6), 0.005),
        ((0.225, 90, 250e3), 1960 / 2133.5, 1, (0.207, 76), 0.002),
        ((0.12618, 45.72, 70e3), 2, 1, (0.252361, 182.88), 0.003),
        ((0.0454609, 18.288, 11632.9), 1450 / 1440, 1, (0.0458397, 18.5928, 11931.2), 0.005),
    ],
    ids=[
        "catalog at half speed",
        "smaller impeller",
        "third-scale model",
        "oversized pump slowed",
        "axial flow from head",
        "axial head from flow",
        "aqueduct pump",
        "best point at lower head",
        "doubled speed",
        "test point corrected",
    ],
)
def test_affinity(point, speed_ratio, size_ratio, expected, tolerance):
    flow_m3_s, head_m, power_w = point
    model = pump(60, [flow_m3_s], [head_m], power=[power_w])
    sizes = {"model_diameter": "1 m", "diameter": f"{size_ratio} m"}
    curve = pump(60, [flow_m3_s], [head_m], sizes, power=[power_w])
    step_up = curve.efficiency(curve.bep_flow_m3_s) / model.efficiency(flow_m3_s)  # which the books leave out
    found = np.multiply(by_affinity(curve, speed_ratio), [1, 1, step_up])
    assert found[: len(expected)] == pytest.approx(expected, rel=tolerance)


def test_specific_speeds():
    small = pump(2875, [0.016], [40], efficiency=[0.7])
    assert (small.specific_speed / NQ_PER_DIMENSIONLESS, small.bep_shaft_power_kw) == pytest.approx(
        (0.432, 8.97), rel=0.005
    )
    assert (
        specific_speed(600, 0.12618, 45.72)
        == pytest.approx(12.1018, rel=0.003)
        == specific_speed(1200, 0.252361, 182.88)
    )
    assert specific_speed(1200, 0.5, 11) / 60 / G**0.75 == pytest.approx(0.42, rel=0.007)
    double = pump(1450, [0.0378541], [42.672], {"double_suction": True}, efficiency=[0.7], npsh=[3.16992])
    found = (double.specific_speed, double.npsh_required_m(0.0378541) / double.bep_head_m)
    assert found == pytest.approx((11.9469, 0.0743), rel=0.003)


def test_max_flow_before_cavitation():
    flows_m3_s = [0.009438949 * step for step in range(1, 8)]
    npsh_m = [2.16408, 2.4384, 2.71272, 3.13944, 3.59664, 4.35864, 5.15112]
    curve = pump(1450, flows_m3_s, [40 - 3000 * flow**2 for flow in flows_m3_s], {"fit": "parabola"}, npsh=npsh_m)
    assert (curve.npsh_required_m(0.0), curve.largest_flow_m3_s(6.096)) == pytest.approx(
        (2.145792, 0.07593634), rel=0.005
    )
    assert curve.is_beyond_table(0.0759)


def test_warm_water_vapour_pressure_penalty():
    assert water.vapour_pressure_pa(np.array([15.0, 48.0])) == pytest.approx([1710, 11276], rel=0.015)


@pytest.mark.parametrize(
    ("air_m", "vapour_m", "loss_m", "required_m", "lift_m"),
    [
        (10.3327, 0.356616, 0.10668, 0.075 * 42.672, 6.67512),
        (10.3632, 0.3048, 0.9144, 3.16992, 5.97408),
        (10.3632, 0.3048, 0.9144, 10.0584, -0.9144),
    ],
)
def test_the_greatest_suction_lift_leaves_no_margin(air_m, vapour_m, loss_m, required_m, lift_m):
    curves = {"pump": pump_entry(1450, [0.04], [42.672], efficiency=[0.7], npsh=[required_m])}
    asset = {
        "kind": "pump",
        "curve": "pump",
        "datum_elevation": f"{lift_m} m",
        "suction": {"resistance": f"{loss_m / 0.04**2} s^2/m^5"},
    }
    values = {"flow": 0.04, "suction_level": 0, "barometric_pressure": kpa(air_m)}
    row = row_of(asset, station=liquid(999.1, vapour_m), curves=curves, **values)
    assert row["npsh_margin_m"] == pytest.approx(0, abs=0.002 * abs(lift_m))


def test_storage_pump_efficiency_from_test_point():
    values = {"flow": 7.91456, "suction_level": 0, "discharge_level": 72.7984, "shaft_power": 6143.82}
    assert row_of({"kind": "pump"}, station=liquid(999.552), **values)["efficiency"] == pytest.approx(0.917, rel=0.004)


def test_impulse_turbine_brake_test():
    rows = rows_of(
        {"kind": "pelton"},
        running=1,
        inlet_pressure=10.0584 * 999.8349 * G / 1000,
        speed=np.array([104.7198, 157.0796, 198.9675, 230.3835, 246.0914, 272.2714, 282.7433]) * RPM_PER_RAD_S,
        flow=[0.003652873, 0.003652873, 0.003511289, 0.003313071, 0.002661784, 0.002180397, 0.001925546],
        torque=np.array([10.67573, 9.875052, 8.496103, 6.449921, 3.869953, 1.512395, 0.4003399]) * 0.1524,
    )
    assert list(rows["efficiency"]) == pytest.approx([0.473, 0.656, 0.744, 0.693, 0.553, 0.292, 0.091], rel=0.005)
    assert rows["shaft_power_kw"].max() == pytest.approx(0.2572665, rel=0.005)


def test_pelton_jet_fed_by_long_penstock():
    resistance = 0.015 * 6000 / (2 * G * (np.pi / 4) ** 2)
    asset = {"kind": "pelton", "datum_elevation": "0 m", "inlet": {"resistance": f"{resistance} s^2/m^5"}}
    flow_m3_s = 109.6 * np.pi * 0.09**2
    row = row_of(asset, station=liquid(1000), flow=flow_m3_s, headwater_level=670, speed=349, torque=390_000)
    jet = (np.sqrt(2 * G * row["head_m"]), hydraulic_power_kw(flow_m3_s, row["head_m"], 1000.0))
    assert (*jet, row["shaft_power_kw"], row["efficiency"]) == pytest.approx((109.6, 16_760, 14_245, 0.85), rel=0.004)


@pytest.mark.parametrize(
    ("power_kw", "speed_rpm", "rated_m", "dimensionless", "points"),
    [
        (611_473.9, 72, 86.868, 1.281638, [(67.056, 0.95, 979.7629)]),
        (
            76_807.09,
            138.6,
            115.824,
            0.6097561,
            [(100.584, 0.86, 90.61391), (115.824, 0.93, 72.7743), (144.78, 0.87, 62.29706)],
        ),
    ],
)
def test_francis_units_at_rated_power(power_kw, speed_rpm, rated_m, dimensionless, points):
    ns = power_specific_speed(speed_rpm, power_kw, rated_m)
    assert ns / RPM_PER_RAD_S / G**1.25 == pytest.approx(dimensionless, rel=0.005)
    for head_m, efficiency, flow_m3_s in points:
        table = {"head [m]": [head_m] * 2, "power [kW]": [power_kw / 2, power_kw], "efficiency": [0.7, efficiency]}
        assert curve_of({"kind": "turbine", "table": table}).bep_flow_m3_s == pytest.approx(flow_m3_s, rel=0.005)


def test_low_head_francis_efficiency():
    values = {"flow": 3.1998, "headwater_level": 4.07761, "tailwater_level": 0, "shaft_power": 101.863}
    assert row_of({"kind": "francis"}, station=liquid(999.552), **values)["efficiency"] == pytest.approx(
        0.797, rel=0.003
    )


def test_model_to_prototype_efficiency_step_up():
    assert stepped_up_efficiency(0.85, 1.8 / 0.45) == pytest.approx(0.89, rel=0.005)


def test_francis_head_limit_at_altitude():
    values = {"running": 1, "headwater_level": 17.305, "tailwater_level": 0, "barometric_pressure": kpa(8.59536)}
    row = row_of({"kind": "francis", "datum_elevation": "3.048 m"}, station=liquid(999.1, 0.18288), **values)
    assert row["sigma"] == pytest.approx(0.31, rel=0.005)

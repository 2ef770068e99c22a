"""Curves from the tables that makers give."""

import numpy as np
import pandas as pd
import pytest

from headrace.errors import InputError
from tests.performance.rig import RHO_G, TURBINE, curve_of, plant_with
from tests.support.plants import shared


def pump(table, **keys):
    return curve_of({"kind": "pump", "speed": "1480 rpm", "table": table} | keys)


def test_an_untidy_table_is_sorted_and_never_overshot():
    curve = pump(
        {
            "Point": [1, 2, 3, 4, 5, 6],
            "Flow (L/S)": [100, 0, 110, 50, 50, None],
            "HEAD [m]": [49, 50, 20, 49.8, 50.0, None],
            "Efficiency": [80, None, 60, 55, None, None],
        }
    )
    flows_m3_s = np.linspace(0, 0.11, 500)
    assert curve.head_m(0.05) == pytest.approx(49.9)
    assert (np.diff(curve.head_m(flows_m3_s)) <= 0).all()
    assert curve.efficiency(flows_m3_s).max() <= 0.8
    assert (curve.shaft_power_kw(flows_m3_s * 0.6, 0.6)[:-1] > 0).all()
    assert np.isnan(curve.head_m(0.111))
    assert list(curve.is_beyond_table(np.array([0.11, 0.111]))) == [False, True]


@pytest.mark.parametrize(
    ("flow_m3_s", "keys", "kind", "least"),
    [
        (0.1, {}, "radial", 0.7),
        (1, {}, "mixed-flow", 0.8),
        (1, {"double_suction": True, "speed": "960 rpm"}, "radial", 0.7),
        (1, {"stages": 3}, "axial", 0.8),
    ],
)
def test_specific_speed_sets_the_class_of_a_curve_from_one_point(flow_m3_s, keys, kind, least):
    curve = pump({"flow [m3/s]": [flow_m3_s], "head [m]": [25], "efficiency": [0.8]}, **keys)
    assert (curve.impeller_class, curve.preferred_region, curve.assumed) == (kind, (least, 1.2), True)
    assert (curve.bep_flow_m3_s, curve.bep_head_m) == pytest.approx((flow_m3_s, 25))
    assert curve.bep_shaft_power_kw == pytest.approx(RHO_G * flow_m3_s * 25 / 800)
    assert (curve.shaft_power_kw(0.0) > curve.bep_shaft_power_kw) == (kind == "axial")


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        ({"head [m]": [50, 40]}, "differ in length"),
        ({"head [m]": [30, 40, 50]}, "order of the columns"),
        ({"head [m]": [50, -1, 30]}, "negative in row 2"),
        ({"head [m]": [None] * 3}, "needs a column 'head"),
        ({"flow [L/s]": [0, None, 20]}, "row 2 has no flow"),
        ({"shaft_power [W]": [5, 6, 7]}, "Check the columns' units"),
        ({"efficiency [%]": [0, 0.7, 0.8]}, "If these are fractions"),
        ({"efficiency [%]": [0, 70, 180]}, "over 100% in row 3"),
        ({"efficency": [0, 70, 80]}, "Did you mean 'efficiency'"),
        ({"npsh_required": [1, 2, 3]}, "needs a unit"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused(change, mend):
    with pytest.raises(InputError, match=mend):
        pump({"flow [L/s]": [0, 10, 20], "head [m]": [50, 40, 30]} | change)


def test_a_curve_file_as_a_spreadsheet_saves_it():
    files = {"c.csv": "Pumpe 1\nflow [m³/h];head [m]\n0;50,5\n360;40,5\n".encode("cp1252")}
    assert curve_of({"kind": "pump", "speed": "990 rpm", "file": "c.csv"}, files).head_m(0.05) == pytest.approx(
        48, abs=1e-3
    )


def test_a_chart_at_one_head_reaches_a_little_way():
    chart = curve_of(TURBINE | {"table": {header: cells[:3] for header, cells in TURBINE["table"].items()}})
    assert chart.efficiency(np.array([10, 20 * 1.05**0.5]), np.array([90, 94.5])) == pytest.approx(
        [0.84, 0.92], abs=1e-3
    )
    assert np.isnan(chart.efficiency(20, 110))


def test_noise_at_a_charts_edge_stays_on_it():
    chart = curve_of(TURBINE)
    assert chart.efficiency(20, 110.1) == pytest.approx(0.94, abs=1e-3)
    assert not chart.covers(20, 110.1)


@pytest.mark.parametrize(
    ("table", "mend"),
    [
        ({"head [m]": [1, 2, 3], "flow [m3/s]": [1, 2, 3], "efficiency": [0.9] * 3}, "span no area"),
        ({"head [m]": [1], "flow [m3/s]": [1], "efficiency": [0.9]}, "span no area"),
        ({"head [m]": [1], "flow [m3/s]": [1], "efficiency": [0]}, "span no area"),
        ({"n11": [1], "Q11": [1], "efficiency": [0.9]}, "`speed` and `diameter`"),
        ({"95": [0.9], "97": [0.9]}, "For a matrix"),
    ],
)
def test_a_chart_that_cannot_be_used_is_refused(table, mend):
    with pytest.raises(InputError, match=mend):
        curve_of({"kind": "turbine", "table": table})


def test_of_overlapping_propeller_hills_the_best_angle_counts():
    points = [
        (angle, head, flow, 0.9 - 0.01 * abs(flow - angle))
        for angle in (10, 20)
        for head in (9, 11)
        for flow in (5, 10, 20, 25)
    ]
    headers = ("blade_angle", "head [m]", "flow [m3/s]", "efficiency")
    chart = curve_of(
        {"kind": "turbine", "table": dict(zip(headers, map(list, zip(*points, strict=True)), strict=True))}
    )
    assert chart.best_blade_angle_deg(np.array([10, 20]), 10) == pytest.approx([10, 20])
    assert chart.efficiency(np.array([10, 20]), 10) == pytest.approx([0.9, 0.9])


def test_a_pelton_wheel_gets_no_step_up():
    table = {"n11": [38, 38, 42], "Q11 [L/s]": [10, 20, 15], "efficiency": [0.9] * 3}
    model = {"kind": "turbine", "speed": "500 rpm", "diameter": "2 m", "model_diameter": "0.4 m", "table": table}
    with pytest.raises(InputError, match="Remove `model_diameter`"):
        plant_with({"a": {"kind": "pelton", "curve": "model"}}, model=model)


def test_the_real_matrix_by_power_and_head():
    path = shared("reference/hill-by-power-and-head.csv")
    keys = {"kind": "turbine", "file": "m.csv", "rows": "power [MW]", "columns": "head [m]"}
    chart = curve_of(keys, {"m.csv": path.read_bytes()})
    cells = pd.read_csv(path, index_col=0).rename(columns=float).stack()
    (power_mw, head_m), efficiency = np.array(cells[cells > 0].index.tolist()).T, cells[cells > 0].to_numpy()
    assert chart.efficiency(power_mw * 1e6 / (RHO_G * head_m * efficiency), head_m) == pytest.approx(
        efficiency, abs=1e-4
    )
    assert np.isnan(chart.efficiency(430e6 / (RHO_G * 95 * 0.9), 95))


def test_the_real_model_in_unit_values_is_stepped_up():
    path = shared("reference/hill-n11-q11-blade-angle.csv")
    keys = {"kind": "turbine", "file": "m.csv", "speed": "150 rpm", "diameter": "3.2 m", "model_diameter": "100 mm"}
    chart = curve_of(keys, {"m.csv": path.read_bytes()})
    angle, n11, q11, efficiency = pd.read_csv(path).to_numpy().T
    head_m = (150 * 3.2 / n11) ** 2
    flow_m3_s = q11 * 3.2**2 * np.sqrt(head_m)
    assert chart.efficiency(flow_m3_s, head_m) == pytest.approx(1 - (1 - efficiency) / 2, abs=1e-3)
    assert chart.best_blade_angle_deg(flow_m3_s, head_m) == pytest.approx(angle, abs=0.1)


def test_a_makers_own_headers_are_understood():
    table = {"Q [m3/h]": [0, 360, 720], "H [m]": [60, 50, 20], "Eta [%]": [0, 80, 50], "NPSH [m]": [2, 4, 9]}
    curve = curve_of({"kind": "pump", "speed": "1480 rpm", "table": table})
    assert (curve.head_m(0.1), curve.efficiency(0.1), curve.npsh_required_m(0.1)) == pytest.approx((50, 0.8, 4))


def test_a_duty_point_needs_no_lists():
    table = {"flow [m3/h]": 360, "head [m]": 50, "efficiency [%]": 80}
    assert curve_of({"kind": "pump", "speed": "1480 rpm", "table": table}).head_m(0.1) == pytest.approx(50)


def test_a_title_with_a_number_is_not_a_matrixs_first_row():
    keys = {"kind": "turbine", "file": "m.csv", "rows": "flow [m3/s]", "columns": "head [m]"}
    chart = curve_of(keys, {"m.csv": b"Speed,375,\n,90,110\n10,84,86\n20,92,94\n"})
    assert chart.efficiency(20, 100) == pytest.approx(0.93)

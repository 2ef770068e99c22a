"""Each kind of wear leaves the signature that the physics gives it."""

import numpy as np
import pytest

from headrace.simulation.pump import NEW, Pump, Wear, parallel_flows_m3_s

PUMP = Pump(design_flow_m3_s=0.2, design_head_m=50)
FLOWS = np.linspace(0.02, 0.26, 7)


def test_a_new_pump_passes_through_its_design_point():
    assert PUMP.head_m(0.2) == pytest.approx(50)
    assert PUMP.efficiency(0.2) == pytest.approx(1 / (1.05 * 1.10 + 0.04 + 0.006))


def test_head_follows_the_affinity_laws():
    assert PUMP.head_m(FLOWS * 0.8, 0.8) == pytest.approx(PUMP.head_m(FLOWS) * 0.64)


def test_leakage_shifts_both_curves_left_with_the_root_of_the_head():
    worn = Wear(leakage=0.06)
    shifted = FLOWS + 0.06 * 0.2 * np.sqrt(PUMP.head_m(FLOWS, 1, worn) / 50)
    assert PUMP.head_m(FLOWS, 1, worn) == pytest.approx(PUMP.head_m(shifted))
    assert PUMP.shaft_power_kw(FLOWS, 1, worn) == pytest.approx(PUMP.shaft_power_kw(shifted))


def test_roughness_spares_shut_off_head_and_power():
    worn = Wear(roughness=0.05)
    assert PUMP.head_m(0.0, 1, worn) == pytest.approx(PUMP.head_m(0.0), rel=1e-3)
    assert PUMP.head_m(0.2, 1, worn) == pytest.approx(47.5, abs=0.1)
    assert PUMP.shaft_power_kw(FLOWS, 1, worn) == pytest.approx(PUMP.shaft_power_kw(FLOWS), rel=5e-3)


def test_parallel_pumps_meet_the_system_curve():
    speeds = np.array([1.0, 0.9])
    worn = Wear(impeller_wear=0.03)
    head_m, flows = parallel_flows_m3_s([(PUMP, speeds, NEW), (PUMP, speeds, worn)], np.array([30.0, 30.0]), 100)
    assert head_m == pytest.approx(30 + 100 * (flows[0] + flows[1]) ** 2)
    assert PUMP.head_m(flows[0], speeds) == pytest.approx(head_m)
    assert PUMP.head_m(flows[1], speeds, worn) == pytest.approx(head_m)

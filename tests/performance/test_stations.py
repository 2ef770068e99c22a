"""Flow without a meter for each pump, and the station as a whole."""

import numpy as np
import pytest

from tests.performance.rig import PUMP, RHO_G, kpa, plant_with, row_of, rows_of, run, signals

CURVED = {"kind": "pump", "curve": "pump", "motor": {"efficiency": 1}, "drive": {"efficiency": 1}}


def pumps(*names, asset=CURVED, station=("station_flow",), **keys):
    assets = {name: asset | {"signals": signals(*names, prefix=f"{name}_")} for name in "ab"}
    return plant_with(assets, {"signals": signals(*station)} | keys)


def test_flow_from_head_at_any_speed_allows_for_velocity_head():
    speed = np.array([1, 0.8])
    velocity_m = (0.12 * speed / (np.pi * 0.15**2 / 4)) ** 2 / 19.6133
    gauges = {"suction_pressure": 0, "discharge_pressure": kpa(45.6 * speed**2 - velocity_m)}
    rows = rows_of(CURVED | {"discharge": {"diameter": "150 mm"}}, speed=1480 * speed, **gauges)
    assert list(rows["flow_m3_s"]) == pytest.approx(0.12 * speed, rel=2e-3)
    assert list(rows["head_m"]) == pytest.approx(45.6 * speed**2, rel=2e-3)


def test_inferred_flow_is_flagged_less_sure_and_never_evidence():
    values = {"differential_pressure": kpa([50, 50]), "electrical_power": 60}
    inferred, metered = row_of(CURVED, **values), row_of(CURVED, flow=0.1, **values)
    assert inferred["flags"] - metered["flags"] == {"flow_inferred"}
    assert (inferred["state"], inferred["evidence"], metered["evidence"]) == ("steady", False, True)
    assert inferred["efficiency_uncertainty"] > 3 * metered["efficiency_uncertainty"]


def test_where_head_is_flat_power_tells_or_nothing_does():
    assert row_of(CURVED, differential_pressure=kpa(59.6), electrical_power=36)["flow_m3_s"] == pytest.approx(
        0.02, rel=0.01
    )
    row = row_of(CURVED, differential_pressure=kpa(59.6), running=1)
    assert np.isnan(row["flow_m3_s"])
    assert {"flow_ambiguous", "no_flow"} <= row["flags"]


def test_a_curve_with_two_answers_is_refused():
    table = {"flow [m3/s]": [0, 0.3, 0.5, 0.7, 1, 1.2], "head [m]": [20, 12, 15, 13, 8, 3]}
    rows = rows_of(
        CURVED, curves={"pump": PUMP | {"table": table}}, running=1, differential_pressure=kpa([13.5, 8, 25])
    )
    assert list(rows["flow_m3_s"]) == pytest.approx([np.nan, 1, np.nan], nan_ok=True, rel=1e-3)


def test_a_meter_that_fails_is_not_replaced_by_a_guess():
    assert np.isnan(row_of(CURVED, flow=[0.1, np.nan], differential_pressure=kpa(50), running=1)["flow_m3_s"])


def test_the_stations_flow_is_shared_at_a_common_head():
    slow_m3_s = ((60 * 0.95**2 - 50) / 1000) ** 0.5
    total = [0.1, 0.2, 0.1 + slow_m3_s, 0.1]
    rows, _ = run(pumps("speed"), a_speed=1480, b_speed=[0, 1480, 1406, 1000], station_flow=total)
    assert list(rows["flow_m3_s"]) == pytest.approx([0.1] * 4 + [np.nan, 0.1, slow_m3_s, 0], abs=1e-3, nan_ok=True)
    assert {"flow_inferred", "flow_shared"} <= rows["flags"][1]
    assert not rows["evidence"].any()


def test_without_curves_it_is_shared_by_power_after_the_metered_pumps():
    assets = {name: {"kind": "pump", "signals": signals("electrical_power", prefix=name)} for name in "ab"}
    assets["c"] = {"kind": "pump", "signals": signals("flow")}
    plant = plant_with(assets, {"signals": signals("station_flow")})
    rows, _ = run(plant, aelectrical_power=30, belectrical_power=60, flow=0.2, station_flow=0.5)
    assert list(rows["flow_m3_s"]) == pytest.approx([0.1, 0.2, 0.2])


def test_totals_count_a_resting_pumps_power_but_not_its_flow():
    plant = pumps("flow", "electrical_power", "differential_pressure", station=())
    a = {"a_flow": 0.1, "a_electrical_power": 60, "a_differential_pressure": kpa(50)}
    b = {"b_flow": [0.001, 0.05, np.nan], "b_electrical_power": [0.3, 45, 45], "b_differential_pressure": kpa(56)}
    _, station = run(plant, **a, **b)
    assert list(station["running_count"]) == [1, 2, 2]
    assert list(station["flow_m3_s"]) == pytest.approx([0.1, 0.15, np.nan], nan_ok=True)
    assert list(station["specific_energy_kwh_m3"][:2]) == pytest.approx([60.3 / 360, 105 / 540])
    assert station["overall_efficiency"][1] == pytest.approx(RHO_G * (5 + 2.8) / 105_000, abs=1e-4)
    assert station["flags"][2] == {"no_flow"}


def test_the_stations_own_meters_give_its_efficiency():
    plant = pumps(asset={"kind": "pump"}, station=("station_flow", "station_power", "suction_level", "discharge_level"))
    _, station = run(plant, station_flow=0.2, station_power=140, suction_level=0, discharge_level=50)
    assert station["overall_efficiency"][0] == pytest.approx(RHO_G * 10 / 140_000, abs=1e-4)
    assert np.isnan(station["running_count"][0])


@pytest.mark.parametrize(("arrangement", "total"), [("parallel", 0.2), ("series", 0.1)])
def test_flows_that_do_not_add_up_are_flagged(arrangement, total):
    plant = pumps("flow", "electrical_power", "differential_pressure", arrangement=arrangement)
    each = {"flow": 0.1, "electrical_power": 60, "differential_pressure": kpa(50)}
    values = {f"{pump}_{name}": value for pump in "ab" for name, value in each.items()}
    rows, station = run(plant, station_flow=total * np.array([1, 1.03, 1.1]), **values)
    assert ["flow_mismatch" in flags for flags in (*station["flags"], *rows["flags"])] == [False, False, True] * 3
    assert station["overall_efficiency"][0] == pytest.approx(RHO_G * 5 / 60_000, abs=1e-4)

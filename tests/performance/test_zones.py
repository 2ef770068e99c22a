"""Four-quadrant zones, offsets that are none, and signals that contradict each other."""

import numpy as np
import pandas as pd
import pytest

from tests.performance.rig import RHO_G, kpa, labels, row_of, rows_of
from tests.support.plants import shared

PUMP = {"kind": "pump", "curve": "pump"}
# Signs of speed, flow, head and torque.
ZONE_OF = {
    "++++": "A",
    "++-+": "B",
    "++--": "C",
    "-+--": "D",
    "-++-": "E",
    "----": "E",
    "--+-": "F",
    "--++": "G",
    "+-++": "H",
}


def four_quadrant(speed, flow, head, torque):
    """From fractions of the values at 0.1 m³/s."""
    values = {"speed": speed * 1480, "flow": flow * 0.1, "torque": torque * 60_000 / (1480 * np.pi / 30)}
    return rows_of(PUMP, differential_pressure=kpa(head * 50), **values)


@pytest.mark.parametrize(("nq", "order"), [(25, "FGHABCDE"), (147, "EFGHACD"), (261, "EGHACD")])
def test_the_classic_test_pumps_pass_through_their_zones(nq, order):
    table = pd.read_csv(shared("reference/suter.csv"))
    angle = np.radians(table["x_deg"].to_numpy() - 180)
    point = np.array([np.cos(angle), np.sin(angle), table[f"wh_{nq}"], table[f"wb_{nq}"]])
    point = point[:, (np.abs(point) > 0.06).all(axis=0)]
    expected = [ZONE_OF["".join("+" if value > 0 else "-" for value in signs)] for signs in point.T]
    zones = four_quadrant(*point)["zone"]
    assert list(zones) == expected
    assert "".join(zones[zones != zones.shift()]) in (order, order + order[0])


def test_efficiency_exists_only_where_power_passes_through():
    signs = np.array([[1 if sign == "+" else -1 for sign in key] for key in ZONE_OF]).T
    rows = four_quadrant(*signs * np.array([[1], [1], [1], [1.0]]))
    assert list(rows["zone"]) == list(ZONE_OF.values())
    pumping = RHO_G * 0.1 * 50 / 60_000
    expected = [{"A": pumping, "E": pumping, "C": 1 / pumping, "G": 1 / pumping}.get(z, np.nan) for z in rows["zone"]]
    assert list(rows["efficiency"]) == pytest.approx(expected, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("sign", [np.positive, np.abs])
def test_a_trip_with_no_check_valve_whether_or_not_speed_has_a_sign(sign):
    rows = rows_of(
        PUMP,
        seconds=np.arange(6),
        electrical_power=[63, 0, 0, 0, 0, 0],
        speed=sign([1480, 900, 400, -500, -1500, -1500]),
        flow=[0.1, -0.02, -0.08, -0.1, -0.07, -0.07],
        differential_pressure=kpa(40),
    )
    assert labels(rows["zone"]) == "AHHGGG"
    assert {"reverse_flow", "reverse_rotation"} <= rows["flags"][5]
    assert rows["state"][5] == "stopped"


def test_backflow_at_rest_needs_only_a_flow_meter():
    row = row_of({"kind": "pump"}, flow=-0.03, electrical_power=0)
    assert (row["state"], row["zone"], row["flags"]) == ("stopped", "G", {"reverse_flow"})


def test_an_overpowered_pump_and_a_windmilling_booster():
    rows = rows_of(PUMP, flow=[-0.02, 0.08], differential_pressure=kpa([65, -6]), electrical_power=[35, 0])
    assert labels(rows["zone"]) == "HC"
    assert "windmilling" in rows["flags"][1]
    assert rows["efficiency"].isna().all()


@pytest.mark.parametrize("asset", [PUMP, {"kind": "pump"}, {"kind": "pump", "motor": {"rated_power": "75 kW"}}])
def test_offsets_at_rest_are_no_zone(asset):
    offsets = {"flow": [-0.0015] * 3, "speed": -40, "electrical_power": 0.6, "differential_pressure": -1}
    rows = rows_of(asset, **offsets)
    assert (set(rows["state"]), labels(rows["zone"])) == ({"stopped"}, "---")
    assert not any(rows["flags"])


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"speed": -9}, "speed_contradicts_power"),
        ({"running": 0}, "running_contradicts_power"),
        ({"running": 1, "electrical_power": 0}, "running_contradicts_power"),
        ({"speed": 1480, "drive_frequency": 35}, "speed_contradicts_frequency"),
        ({"shaft_power": 70}, "shaft_contradicts_electrical"),
        ({"electrical_power": 0}, "flow_contradicts_state"),
        ({"electrical_power": -63}, "flow_contradicts_power"),
    ],
)
def test_contradictions_are_flagged_and_are_no_evidence(change, flag):
    healthy = {"flow": [0.1] * 2, "differential_pressure": kpa(50), "electrical_power": 63}
    assert row_of(PUMP, **healthy)["evidence"]
    row = row_of(PUMP, **healthy | change)
    assert flag in row["flags"]
    assert "reverse_rotation" not in row["flags"]
    assert not row["evidence"]


def test_a_turbine_that_motors_or_pumps():
    unit = {"kind": "francis", "generator": {"rated_power": "20 MW"}}
    values = {"flow": [20, 3, -5, 0.1], "electrical_power": [17e3, -2e3, -8e3, -200]}
    assert labels(rows_of(unit, headwater_level=100, tailwater_level=0, **values)["zone"]) == "GFE-"

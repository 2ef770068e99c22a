"""Predicted operating points, against EPANET and against worked textbook problems."""

import json
import math

import numpy as np
import pytest

from headrace.advice.advising import advise
from headrace.advice.demand import Demand
from headrace.advice.prediction import predict
from headrace.advice.situation import Situation
from headrace.errors import InputError
from tests.advice import epanet
from tests.support.plants import plant_of

# H = 54.864 - 1163.951 Q², as the book fits it
BOOK_PUMP = (54.864, 1163.951)
BOOK_MAIN = {"length": "365.76 m", "diameter": "0.3048 m", "roughness": "0.04572 mm", "loss_coefficient": 1.5}
BOOK_MAIN |= {"equivalent_diameters": 68}


def parabola(shut_off_m, coefficient):
    flows = np.linspace(0, 0.98, 25) * math.sqrt(shut_off_m / coefficient)
    return {"flow [m3/s]": list(flows), "head [m]": list(shut_off_m - coefficient * flows**2)}


def plant(table, static_m, pipes=(), temperature="15 degC", system=None, **station):
    system = {"static_head": f"{static_m} m", "pipes": list(pipes), **(system or {})}
    assets = {name: {"kind": "pump", "curve": "c"} for name in ("a", "b")}
    station |= {"system": system, "assets": assets, "signals": {"water_temperature": temperature}}
    curve = {"kind": "pump", "speed": "1750 rpm", "table": table}
    return plant_of(json.dumps({"curves": {"c": curve}, "stations": {"s": station}}))


def predicted(plant, run, wear=None, flow=None):
    return predict(plant.stations["s"], run, wear, Demand(flow), Situation())


def pipe(length_m, diameter_m, roughness_m, loss=0.0):
    sizes = {"length": length_m, "diameter": diameter_m, "roughness": roughness_m}
    return {key: f"{size} m" for key, size in sizes.items()} | {"loss_coefficient": loss}


def system_head_m(flow_m3_s, static_m, pipes, temperature="15 degC"):
    """Behind a pump far too strong, throttled to the flow."""
    return predicted(plant(parabola(500, 10), static_m, pipes, temperature), ["a"], flow=flow_m3_s).head_m


def test_operating_points_agree_with_epanet(tmp_path):
    assert max(epanet.worst_gap(seed, tmp_path) for seed in range(16)) < 0.01


@pytest.mark.parametrize(
    ("run", "age_factor", "wear", "flow_m3_s", "head_m"),
    [
        ("a", 1, None, 0.170659, 20.81784),
        ("ab", 1, None, 0.2880067, 30.57144),
        ("ab", 2.0, None, 0.2464303, 37.06368),
        ("ab", 2.4, None, 0.2340646, 38.77056),
        ("ab", 2.0, "10 %", 0.2337492, 34.93008),
        ("ab", 2.4, "25 %", 0.1987341, 32.43072),
    ],
)
def test_pumps_between_reservoirs_new_and_aged(run, age_factor, wear, flow_m3_s, head_m):
    point = predicted(plant(parabola(*BOOK_PUMP), 15.24, [BOOK_MAIN | {"age_factor": age_factor}]), run, wear)
    assert (point.flow_m3_s, point.head_m) == pytest.approx((flow_m3_s, head_m), rel=0.005)


@pytest.mark.parametrize(
    ("run", "flow_m3_s", "head_m", "valve_diameters"),
    [("a", 0.08529795, 46.23816, 26858), ("ab", 0.1440349, 48.67656, 9965)],
)
def test_throttling_to_half_the_flow(run, flow_m3_s, head_m, valve_diameters):
    station = plant(parabola(*BOOK_PUMP), 15.24, [BOOK_MAIN])
    throttled = predicted(station, run, flow=predicted(station, run).flow_m3_s / 2)
    assert (throttled.flow_m3_s, throttled.assets[0].head_m) == pytest.approx((flow_m3_s, head_m), rel=0.005)
    main = BOOK_MAIN | {"equivalent_diameters": 60 + valve_diameters}
    behind_valve = predicted(plant(parabola(*BOOK_PUMP), 15.24, [main]), run)
    assert behind_valve.flow_m3_s == pytest.approx(flow_m3_s, rel=0.005)
    assert throttled.assets[0].throttle_m == pytest.approx(behind_valve.head_m - throttled.head_m, rel=0.005)


def test_two_pipes_with_a_draw_off_between_them():
    pipes = [
        pipe(914.4, 0.2286, 0.00025908, 0.5) | {"draw_off": "0.004731765 m3/s"},
        pipe(304.8, 0.1524, 0.00025908, 1),
    ]
    point = predicted(plant(parabola(17.03832, 2634.205), 0, pipes), ["a"])
    assert (point.flow_m3_s, point.head_m) == pytest.approx((0.03955755, 12.92352), rel=0.005)


def test_a_downhill_main_needs_a_pump_only_above_its_gravity_flow():
    main = [pipe(300, 0.4, 0.00026, 1.5)]
    assert system_head_m(1.0, -15, main, "20 degC") == pytest.approx(33.1, rel=0.005)
    station = plant(
        parabola(60, 20) | {"efficiency [%]": [80 - (row - 12) ** 2 / 2 for row in range(25)]}, -15, main, "20 degC"
    )
    below, above = (advise(station, station.stations["s"], Demand(0.557 * k), Situation()) for k in (0.995, 1.005))
    assert (len(below.assets), len(above.assets)) == (0, 1)
    assert "gravity" in below.summary


def test_a_wide_pipe_and_then_a_narrow_one():
    pipes = [pipe(91.44, 0.1524, 0.00025908), pipe(30.48, 0.0762, 0.00025908)]
    assert system_head_m(0.01261804, 7.62, pipes) == pytest.approx(12.31392, rel=0.005)


def test_a_smooth_hose():
    losses_m = [system_head_m(litres / 60_000, 0, [pipe(15, 0.02, 0)], "20 degC") for litres in range(10, 61, 10)]
    assert losses_m == pytest.approx([0.328, 1.101, 2.248, 3.74, 5.558, 7.689], rel=0.005)


def test_a_main_with_a_stated_friction_factor():
    main = {"length": "1 km", "diameter": "400 mm", "friction_factor": 0.015, "loss_coefficient": 1.85}
    assert [system_head_m(flow, 30, [main]) for flow in (0.1, 0.2, 0.3)] == pytest.approx([31.3, 35.1, 41.4], rel=0.002)


@pytest.mark.parametrize(
    ("static_m", "flows_m3_s"),
    [(10.668, [0.00984207, 0.0141322, 0.0107253]), (-6.096, [0.0133751, 0.0162773, 0.0146369])],
)
def test_one_pump_and_two_in_series_and_in_parallel(static_m, flows_m3_s):
    table = {"flow [m3/s]": [0, 0.00693992, 0.012618, 0.0157725], "head [m]": [30.48, 27.432, 22.86, 18.288]}
    points = [
        predicted(plant(table, static_m, system={"resistance": "153151 s^2/m^5"}, arrangement=arrangement), run)
        for run, arrangement in (("a", "parallel"), ("ab", "series"), ("ab", "parallel"))
    ]
    assert [point.flow_m3_s for point in points] == pytest.approx(flows_m3_s, rel=0.015)
    assert ("known curve" in points[1].assets[0].limits) == (flows_m3_s[1] > 0.0157725)


def test_named_fittings_lose_what_the_two_k_method_says():
    # K = K1/Re + K∞(1 + 1/inches), here with Re = 1.1e6 and 10 inches; 0.5 and 1 for the entrance and the exit
    final = {"elbow_90": 0.25, "elbow_45": 0.2, "tee_branch": 0.8, "gate_valve": 0.1}
    final |= {"butterfly_valve": 0.25, "check_valve": 1.5}
    main = {"length": "1 mm", "diameter": "10 inch", "friction_factor": 0.02}
    velocity_head_m = (0.25 / (math.pi * 0.127**2)) ** 2 / 19.6133
    for name, coefficient in ({name: 1.1 * k for name, k in final.items()} | {"entrance": 0.5, "exit": 1}).items():
        loss_m = system_head_m(0.25, 0, [main | {"fittings": {name: 2}}])
        assert loss_m == pytest.approx(2 * coefficient * velocity_head_m, rel=0.01), name


def test_a_slowed_pump_beside_a_stronger_one_delivers_nothing():
    station = plant(parabola(*BOOK_PUMP), 35, system={"resistance": "100 s^2/m^5"})
    point = predicted(station, ["a", "b=1300 rpm"])
    assert [duty.flow_m3_s for duty in point.assets] == pytest.approx([math.sqrt(19.864 / 1263.951), 0], rel=1e-3)
    assert "Nothing comes from b" in point.summary
    assert "speed range" in point.assets[1].limits


def test_no_point_is_made_up_for_a_pump_that_the_flow_overruns():
    with pytest.raises(InputError, match="forced through"):
        predicted(plant(parabola(*BOOK_PUMP), 5, arrangement="series"), ["a", "b=300 rpm"])


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        (["c"], {}, "no pump 'c'"),
        (["a", "a"], {}, "twice"),
        (["a=50 m"], {}, "not a unit of speed"),
        (["a=-5 rpm"], {}, "says nothing"),
        (["a"], {"wear": "10"}, "such as 10 %"),
        (["a"], {"flow": 5.0}, "only lower the flow"),
    ],
)
def test_a_bad_what_if_is_explained(run, options, message):
    with pytest.raises(InputError, match=message):
        predicted(plant(parabola(*BOOK_PUMP), 15.24, [BOOK_MAIN]), run, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"friction_factor": 0.02}, "either"), ({"roughness": "0.1 m"}, "mm"), ({"fittings": {"elbow90": 1}}, "elbow_90")],
)
def test_a_bad_pipe_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        plant(parabola(*BOOK_PUMP), 15.24, [BOOK_MAIN | change])

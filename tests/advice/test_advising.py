"""Advice from the plant file alone, and with what the readings add."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from headrace.advice.advising import advise
from headrace.advice.demand import Demand, parse_demand
from headrace.advice.results import ImpossibleDemandError
from headrace.advice.situation import Situation
from headrace.errors import InputError
from tests.advice.brute_force import RPM, WEIGHT_KN_M3, plant_with
from tests.advice.histories import hourly_readings, metered_plant, power_for, pump, situation, speed_for, swing, unit
from tests.support.plants import plant_of

SYSTEM = {"static_head": "30 m", "resistance": "100 s^2/m^5"}
LEVELS = {"tailwater_level": "100 m", "headwater_level": "200 m"}
FIXED = {"speeds": (1, 1)}


def advice_for(plant, known=None, **demand):
    return advise(plant, plant.stations["s"], Demand(**demand), known or Situation())


def refusal(plant, **demand):
    with pytest.raises(ImpossibleDemandError) as error:
        advice_for(plant, **demand)
    nearest = re.search(r"nearest possible is ([\d.]+)", str(error.value))
    return str(error.value), nearest and float(nearest[1])


def test_a_fixed_speed_pump_is_throttled_where_a_variable_one_is_slowed():
    (throttled,) = advice_for(plant_with([pump(**FIXED)], system=SYSTEM), flow_m3_s=0.2).assets
    assert (throttled.speed_rpm, throttled.head_m, throttled.throttle_m) == pytest.approx((RPM, 50, 16), rel=1e-3)
    (slowed,) = advice_for(plant_with([pump(**FIXED), pump()], system=SYSTEM), flow_m3_s=0.2).assets
    assert (slowed.asset, slowed.throttle_m, slowed.curve) == ("m1", 0, "maker")
    assert slowed.speed_rpm == pytest.approx(RPM * np.sqrt(0.98 / 1.3), rel=1e-3)


def test_too_much_flow_gets_the_limit_and_a_nearest_flow_that_is_possible():
    plant = plant_with([pump(), pump()], system=SYSTEM)
    message, nearest = refusal(plant, flow_m3_s=40)
    assert nearest == pytest.approx(np.sqrt(35 / (100 + 375 / 4)), rel=1e-3)  # where 65 - 375 (Q/2)² meets the system
    assert "m0 (full speed)" in message
    assert len(advice_for(plant, flow_m3_s=nearest).assets) == 2


def test_too_little_flow_and_a_gap_between_pumps():
    plant = plant_with([pump(**FIXED, best_flow=0.05), pump(**FIXED)])
    message, nearest = refusal(plant, flow_m3_s=0.001, head_m=50)
    assert (nearest, "allowable region" in message) == (pytest.approx(0.025, rel=1e-3), True)
    assert refusal(plant, flow_m3_s=0.07, head_m=50)[1] == pytest.approx(0.05, rel=1e-3)
    assert refusal(plant, flow_m3_s=0.08, head_m=50)[1] == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize(
    ("machine", "head_m", "limit"),
    [(pump(), 90, "full speed"), (pump(submergence=-8), 45, "NPSH margin"), (pump(rated_kw=20), 45, "motor rating")],
)
def test_where_no_flow_is_possible_the_limit_is_named(machine, head_m, limit):
    message, nearest = refusal(plant_with([machine], signals={"suction_level": "100 m"}), flow_m3_s=0.2, head_m=head_m)
    assert nearest is None
    assert f"m0 ({limit})" in message


def test_levels_and_each_pumps_own_losses_give_the_head_where_no_system_is_stated():
    plant = plant_with([pump(intake_resistance=25)], signals={"suction_level": "100 m", "discharge_level": "140 m"})
    advice = advice_for(plant, flow_m3_s=0.2)
    assert (advice.head_source, advice.head_m, advice.assets[0].head_m) == ("levels", 40, pytest.approx(41, rel=1e-4))


def test_a_heavier_liquid_takes_more_power():
    plant = plant_with([pump()], liquid={"density": "1200 kg/m3"})
    expected_kw = power_for(pump(), 0.2, 40) * 1200 / 999.1
    assert advice_for(plant, flow_m3_s=0.2, head_m=40).electrical_power_kw == pytest.approx(expected_kw, rel=1e-3)


def test_what_could_not_be_checked_is_said():
    assert "NPSH was not checked" in advice_for(plant_with([pump()], system=SYSTEM), flow_m3_s=0.2).notes[0]
    assert not advice_for(plant_with([pump()], system=SYSTEM, signals={"suction_level": "100 m"}), flow_m3_s=0.2).notes


def test_an_asset_out_of_service_is_left_out():
    plant = plant_with([pump(), pump(best_efficiency=0.7)], system=SYSTEM)
    advice = advice_for(plant, Situation(out_of_service={"m0"}), flow_m3_s=0.2)
    assert ([duty.asset for duty in advice.assets], advice.left_out) == (["m1"], {"m0": "out of service"})


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (("900", None, None, None), "needs a unit"),
        (("-1 m3/s", None, None, None), "above zero"),
        (("1 m3/s", "1 MW", None, None), "not both"),
        ((None, "1 MW", None, None), "For pumps, give a flow"),
        ((None, None, "40 m", None), "Give a flow"),
        (("0.2 m3/s", None, None, None), "head at 's' is not known"),
        (("0.2 m3/s", None, "40 m", "turbine"), "has no turbine"),
    ],
)
def test_a_bad_demand_is_explained(demand, message):
    plant = plant_with([pump()])
    with pytest.raises(InputError, match=message):
        advise(plant, plant.stations["s"], parse_demand(*demand), Situation())


def test_water_beyond_the_units_is_spilled_and_so_is_water_that_would_hold_one_in_its_rough_zone():
    plant = plant_with([unit(rated_kw=20_000)], signals=LEVELS)
    flood = advice_for(plant, flow_m3_s=500)
    assert flood.electrical_power_kw == pytest.approx(20_000, rel=1e-3)
    assert (flood.spilled_flow_m3_s, flood.assets[0].limits) == (
        pytest.approx(500 - flood.flow_m3_s),
        ["generator rating"],
    )
    assert advice_for(plant, flow_m3_s=12).electrical_power_kw == pytest.approx(8000, rel=1e-3)


def test_a_power_in_the_rough_zone_gets_its_nearer_edge():
    message, nearest = refusal(plant_with([unit()], signals=LEVELS), power_kw=10_000)
    assert (nearest, "rough zone" in message) == (pytest.approx(11_000, rel=1e-3), True)


def test_a_power_below_the_chart_gets_the_charts_least():
    message, nearest = refusal(plant_with([unit()], signals=LEVELS), power_kw=100)
    assert (nearest, "known curve" in message) == (pytest.approx(unit().power(6, 100), rel=1e-3), True)


@pytest.mark.parametrize("demand", [{"flow_m3_s": 40}, {"power_kw": 2 * unit().power(20, 92)}])
def test_a_shared_penstock_lowers_the_head_of_every_unit(demand):
    advice = advice_for(plant_with([unit(), unit()], signals=LEVELS, system={"resistance": "0.005 s^2/m^5"}), **demand)
    assert (advice.flow_m3_s, advice.head_m) == pytest.approx((40, 92), rel=1e-3)
    assert advice.electrical_power_kw == pytest.approx(2 * unit().power(20, 92), rel=1e-3)


def test_water_is_spilled_where_all_of_it_would_draw_the_head_below_the_chart():
    plant = plant_with([unit(), unit()], signals=LEVELS, system={"resistance": "0.0125 s^2/m^5"})
    assert 38 < advice_for(plant, flow_m3_s=100).flow_m3_s <= 40.01  # the chart ends at 80 m


def test_a_pump_turbine_is_advised_in_the_mode_asked_for():
    entry = {"kind": "pump_turbine", "curve": ["p", "t"], "motor": {"efficiency": 0.95}}
    curves = {"p": pump(best_flow=15, best_head=105).curve(), "t": unit().curve()}
    entry["generator"] = {"efficiency": 0.98}
    plant = plant_of(json.dumps({"curves": curves, "stations": {"s": {"signals": LEVELS, "assets": {"m0": entry}}}}))
    assert advice_for(plant, flow_m3_s=20).electrical_power_kw == pytest.approx(unit().power(20, 100), rel=1e-3)
    pumping = advice_for(plant, flow_m3_s=15, mode="pump")
    assert pumping.electrical_power_kw == pytest.approx(WEIGHT_KN_M3 * 15 * 105 / 0.85 / 0.95, rel=1e-3)


def taking_turns(first, second, hours=240):
    """Each pump runs for half of the time, m0 last."""
    flow, late = swing(hours, 0.15, 0.21), np.arange(hours) >= hours / 2
    return hourly_readings([first, second], [flow * late, flow * ~late], swing(hours, 31, 34, 53), resistance=150)


@pytest.mark.parametrize(("curves", "source"), [(True, "corrected"), (False, "learned")])
def test_a_worn_pump_gives_way_to_the_one_that_is_better_today(curves, source):
    worn, sound = pump(best_head=46, rise=0.36, best_efficiency=0.76), pump(best_efficiency=0.83)
    plant = metered_plant([pump(), sound], curves, system=SYSTEM)
    readings = taking_turns(worn, sound)
    known = situation(plant, readings)
    advice = advice_for(plant, known)
    flow_m3_s = readings["m0.flow"].value[-1]
    head_m = readings["level"].value[-1] - 100 + 150 * flow_m3_s**2
    (duty,) = advice.assets
    assert (duty.asset, duty.curve, duty.start, advice.stop) == ("m1", source, True, ["m0"])
    assert (advice.head_source, advice.head_m) == ("learned_system", pytest.approx(head_m, rel=0.005))
    assert duty.speed_rpm == pytest.approx(RPM * speed_for(sound, flow_m3_s, head_m), rel=0.005)
    gain_kw = power_for(worn, flow_m3_s, head_m) - power_for(sound, flow_m3_s, head_m)
    assert (advice.gain_kw, advice.gain_per_hour) == pytest.approx((gain_kw, gain_kw / 10), rel=0.1)
    assert re.fullmatch(
        r"Run m1 at \d+ rpm\. Start m1\. Stop m0\. That saves [\d.]+ kW, or [\d.]+ EUR an hour\.", advice.summary
    )

    (alone,) = advice_for(plant, replace(known, out_of_service={"m1"}), flow_m3_s=0.18, head_m=37).assets
    assert alone.speed_rpm == pytest.approx(RPM * speed_for(worn, 0.18, 37), rel=0.005)
    assert alone.electrical_power_kw == pytest.approx(power_for(worn, 0.18, 37), rel=0.01)


def test_after_an_overhaul_a_pump_has_only_the_makers_curve_and_no_gain_is_claimed_from_that():
    plant = metered_plant([pump(), pump()], system=SYSTEM)
    known = situation(plant, taking_turns(pump(best_efficiency=0.8), pump(best_efficiency=0.7)))
    advice = advice_for(plant, replace(known, logged_overhauls={"m1": [known.time.date()]}))
    assert [(duty.asset, duty.curve) for duty in advice.assets] == [("m1", "maker")]
    assert (advice.gain_kw, "may flatter: m1" in advice.notes[-1]) == (None, True)


def test_a_pump_that_never_ran_is_taken_to_be_like_its_sister():
    true, flow = pump(best_efficiency=0.72), swing(100, 0.15, 0.21)
    plant = plant_of(metered_plant([pump(), pump()]).source.text.replace('"curve": "m1"', '"curve": "m0"'))
    known = situation(plant, hourly_readings([true, true], [flow, 0 * flow], 40))
    assert [duty.asset for duty in advice_for(plant, known).assets] == ["m0"]
    (duty,) = advice_for(plant, replace(known, out_of_service={"m0"}), flow_m3_s=0.18).assets
    assert (duty.curve, duty.electrical_power_kw) == ("borrowed", pytest.approx(power_for(true, 0.18, 40), rel=0.01))


@pytest.mark.parametrize(("least_gain", "chosen"), [("1 %", "m0"), ("0.1 %", "m1")])
def test_no_start_or_stop_is_advised_for_a_trivial_gain(least_gain, chosen):
    pumps = [pump(), pump(best_efficiency=0.86)]
    plant = metered_plant(pumps, least_gain=least_gain)
    assert [duty.asset for duty in advice_for(plant, situation(plant, taking_turns(*pumps))).assets] == [chosen]


def test_a_learned_unit_is_kept_to_the_loads_and_heads_that_it_has_seen():
    plant = metered_plant([unit(rough_kw=(1, 2))], curves=False)
    flows = np.concatenate([swing(150, 8, 10), swing(150, 17, 22)])
    known = situation(plant, hourly_readings([unit()], [flows], swing(300, 98, 102, 53)))
    assert advice_for(plant, known, flow_m3_s=19, head_m=100).electrical_power_kw == pytest.approx(
        unit().power(19, 100), rel=0.005
    )
    assert advice_for(plant, known, flow_m3_s=14).flow_m3_s == pytest.approx(10, rel=0.03)
    assert advice_for(plant, known, flow_m3_s=25).flow_m3_s == pytest.approx(22, rel=0.02)
    assert "known curve" in refusal(plant, known=known, flow_m3_s=19, head_m=115)[0]


def test_a_machine_with_no_curve_and_no_history_is_explained():
    with pytest.raises(InputError, match="m0: no curve"):
        advice_for(metered_plant([pump()], curves=False), flow_m3_s=0.2, head_m=40)


def test_a_fixed_speed_is_the_rated_one_and_not_the_curves():
    tree = json.loads(plant_with([pump(**FIXED)]).source.text)
    tree["stations"]["s"]["assets"]["m0"]["rated_speed"] = f"{0.9 * RPM} rpm"
    (duty,) = advice_for(plant_of(json.dumps(tree)), flow_m3_s=0.18, head_m=30).assets
    assert (duty.speed_rpm, duty.head_m) == pytest.approx((0.9 * RPM, 0.81 * 50), rel=1e-3)


def test_no_pump_is_started_for_the_rounding_of_a_flow():
    plant = plant_with([pump(**FIXED)] * 3)
    counts = [len(advice_for(plant, flow_m3_s=flow, head_m=50).assets) for flow in (0.4003, 0.404)]
    assert counts == [2, 3]


def test_a_pelton_wheels_head_ends_at_its_jets():
    tree = json.loads(plant_with([unit()], signals={"headwater_level": "200 m", "tailwater_level": "95 m"}).source.text)
    tree["stations"]["s"]["assets"]["m0"] |= {"kind": "pelton", "datum_elevation": "100 m"}
    assert advice_for(plant_of(json.dumps(tree)), flow_m3_s=20).head_m == 100


def test_levels_that_are_tags_need_readings():
    with pytest.raises(InputError, match="give readings of its levels"):
        advice_for(metered_plant([pump()]), flow_m3_s=0.2)


def test_with_levels_but_no_gauge_the_head_still_follows_the_stated_system():
    machines = [pump(), pump()]
    tree = json.loads(metered_plant(machines, system=SYSTEM).source.text)
    for asset in tree["stations"]["s"]["assets"].values():
        del asset["signals"]["suction_pressure"], asset["signals"]["discharge_pressure"]
    plant = plant_of(json.dumps(tree))
    known = situation(plant, hourly_readings(machines, [swing(100, 0.16, 0.2), np.zeros(100)], 30, resistance=100))
    advice = advice_for(plant, known, flow_m3_s=0.36)
    assert (advice.head_source, advice.assets[0].curve) == ("stated_system", "corrected")
    assert advice.head_m == pytest.approx(30 + 100 * 0.36**2, rel=1e-3)
    assert advice.electrical_power_kw == pytest.approx(2 * power_for(pump(), 0.18, 30 + 100 * 0.36**2), rel=0.01)

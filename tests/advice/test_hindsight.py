"""Hindsight finds what a better choice would have saved, and nothing else."""

from datetime import UTC, datetime

import numpy as np
import pytest

from headrace.advice.hindsight import hindsight
from headrace.analysis.advising import situation_after
from headrace.plant.loading import load_plant
from headrace.readings.files import read_files
from tests.advice.histories import hourly_readings, metered_plant, power_for, pump, situation, swing, unit
from tests.support.plants import shared

HOURS = 24 * 6
FLOW, LIFT = swing(HOURS, 0.16, 0.2), swing(HOURS, 38, 42, 53)
FIRST_DAY = np.arange(HOURS) < 24
FROM_THIRD_DAY = datetime(2025, 1, 3, tzinfo=UTC)


def hindsight_of(plant, readings, **period):
    return hindsight(plant, plant.stations["s"], situation(plant, readings).hours, **period)


def test_running_the_worse_pump_costs_the_difference_between_them():
    good, bad = pump(), pump(best_efficiency=0.75)
    readings = hourly_readings([good, bad], [FLOW * FIRST_DAY, FLOW * ~FIRST_DAY], LIFT)
    found = hindsight_of(metered_plant([pump(), pump()]), readings, start=FROM_THIRD_DAY)
    expected_kwh = (power_for(bad, FLOW, LIFT) - power_for(good, FLOW, LIFT))[48:].sum()
    assert (found.running_h, found.judged_h) == (96, 96)
    assert (found.saving_kwh, found.saving_money) == pytest.approx((expected_kwh, expected_kwh / 10), rel=0.05)
    assert found.actual_kwh == pytest.approx(power_for(bad, FLOW, LIFT)[48:].sum(), rel=0.005)
    assert sum(day.saving_kwh for day in found.days) == pytest.approx(found.saving_kwh)
    assert [day.day.day for day in found.days] == [3, 4, 5, 6]
    assert [(swap.ran, swap.better, swap.judged_h) for swap in found.swaps] == [(["m1"], ["m0"], 96)]
    assert [(asset.actual_h, asset.best_h) for asset in found.assets] == [(0, 96), (96, 0)]


def test_a_wrong_curve_and_noisy_meters_are_not_sold_as_a_saving():
    true = pump(best_head=46, best_efficiency=0.72)
    found = hindsight_of(metered_plant([pump(), pump()]), hourly_readings([true] * 2, [FLOW] * 2, LIFT - 5, noise=0.01))
    assert found.judged_h > 0.9 * found.running_h
    assert found.saving_fraction < 0.001


def test_a_machine_that_has_not_run_for_a_week_is_not_counted_on():
    hours = 24 * 12
    flow, first_day = swing(hours, 0.16, 0.2), np.arange(hours) < 24
    readings = hourly_readings([pump(), pump(best_efficiency=0.75)], [flow * first_day, flow * ~first_day], 40)
    days = hindsight_of(metered_plant([pump(), pump()]), readings).days
    assert [day.saving_kwh > 0.01 * day.actual_kwh for day in days] == [False] + 7 * [True] + 4 * [False]


def test_unevenly_loaded_units_forgo_power():
    units, total = [unit(), unit()], swing(HOURS, 36, 40)
    found = hindsight_of(metered_plant(units), hourly_readings(units, [total / 2 + 4, total / 2 - 4], 100, noise=0.001))
    uneven_kw = unit().power(total / 2 + 4, 100) + unit().power(total / 2 - 4, 100)
    assert found.saving_fraction == pytest.approx(
        (2 * unit().power(total / 2, 100)).sum() / uneven_kw.sum() - 1, rel=0.05
    )
    assert found.best_kwh > found.actual_kwh


def test_pumps_in_series_that_share_the_head_badly():
    pumps = [pump(), pump(best_efficiency=0.7)]
    readings = hourly_readings(pumps, [FLOW] * 2, 80, heads=[30, 50], noise=0.001)
    found = hindsight_of(metered_plant(pumps, arrangement="series"), readings)
    first_m = np.linspace(28, 60, 641)[:, None]
    best_kw = (pumps[0].least_power(FLOW, first_m) + pumps[1].least_power(FLOW, 80 - first_m)).min(axis=0)
    actual_kw = power_for(pumps[0], FLOW, 30) + power_for(pumps[1], FLOW, 50)
    assert found.saving_fraction == pytest.approx(1 - best_kw.sum() / actual_kw.sum(), rel=0.1)


def test_where_nothing_can_be_judged_the_figures_are_empty_and_the_reason_is_given():
    plant = metered_plant([pump()], curves=False)
    found = hindsight_of(plant, hourly_readings([pump()], [FLOW[:10]], 40))
    assert (found.saving_kwh, found.saving_fraction, found.days, found.running_h) == (None, None, [], 9)
    assert "curve" in found.summary
    assert hindsight_of(plant, hourly_readings([pump()], [0 * FLOW], 40)).summary == "No machine ran in this period."


@pytest.mark.parametrize(("name", "source"), [("blominmaki", "corrected"), ("five-unit", "learned")])
def test_on_real_plants_the_model_is_near_the_meters_and_prefers_the_better_machines(name, source):
    plant = load_plant(shared(f"plants/{name}/plant.yaml"))
    (station,) = plant.stations.values()
    hours = situation_after(plant, station, read_files([shared(f"plants/{name}/readings.csv")], plant)).hours
    found = hindsight(plant, station, hours)
    assert found.judged_h > found.running_h / 3
    assert found.model_error < 0.03
    # No choice can save more than the gap between the best machine's median efficiency and the worst one's.
    worst, gap = {"blominmaki": ("p14", 1 - 0.584 / 0.680), "five-unit": ("u1", 0.954 / 0.875 - 1)}[name]
    assert 0 < found.saving_fraction < gap
    asset = next(asset for asset in found.assets if asset.asset == worst)
    assert (asset.curve, asset.best_h < asset.actual_h) == (source, True)

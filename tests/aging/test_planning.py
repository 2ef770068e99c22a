"""Money, dates and capacity, against hand calculations."""

import json
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest

from headrace.aging.days import to_day
from headrace.aging.mains import present_system
from headrace.aging.money import plan_overhaul
from headrace.aging.results import Estimate
from headrace.hydraulics import GRAVITY_M_S2
from tests.support.aging_scenarios import assess, hours_of
from tests.support.plants import plant_of, readings_at

START = date(2025, 1, 1)
DAYS = np.arange(0, 365.25, 0.25)
STATIC_M, RESISTANCE, PRICE = 30.0, 500.0, 0.1


def beebe(months_so_far, rate):
    """The running cost per month has grown by 135 each month, at one point of loss a year."""
    days = np.arange(round(months_so_far * 365.25 / 12) + 1)

    return plan_overhaul(50_000, 135 * months_so_far * 12, to_day(START) + days, days / 365.25, rate)


@pytest.mark.parametrize("months_so_far", [10, 40])
def test_steady_wear_is_overhauled_at_beebes_interval(months_so_far):
    plan = beebe(months_so_far, Estimate(1.0, 0.8, 1.2))
    assert (plan.due - START).days / 365.25 * 12 == pytest.approx(27.2, abs=0.1)
    assert plan.earliest <= plan.due <= plan.latest
    assert plan.payback_years == pytest.approx(50_000 / (135 * months_so_far * 12), abs=0.01)


def test_wear_that_has_stopped_has_no_cheapest_date():
    assert beebe(10, Estimate(-0.1, -0.5, 0.0)).due is None


def station(days, *, head_kept=1.0, resistance=RESISTANCE, levels=True, speed=1.0, **keys):
    """A pump with H = 70 − 500 Q² and a power of 120 kW, whatever its wear. New, it delivers 0.2 m³/s at 50 m."""
    static_m = STATIC_M + levels * 2 * np.sin(2 * np.pi * days / 3.3)
    flow_m3_s = np.sqrt((70 * head_kept * speed**2 - static_m) / (500 * head_kept + resistance))
    head_m = static_m + resistance * flow_m3_s**2
    noise = 1 + 0.001 * np.random.default_rng(0).standard_normal((3, len(days)))
    readings = readings_at(
        days * 86_400,
        Q=flow_m3_s * noise[0],
        DP=head_m * 999.1 * GRAVITY_M_S2 * noise[1],
        KW=120 * speed**3 * noise[2],
        UP=100 + static_m,
        RPM=1500 * speed,
    )
    flows = np.linspace(0, 0.32, 17)
    table = {"flow [m3/s]": flows.tolist(), "head [m]": (70 - 500 * flows**2).tolist(), "shaft_power [kW]": [120] * 17}
    units = {"flow": ("Q", "m3/s"), "differential_pressure": ("DP", "Pa"), "electrical_power": ("KW", "kW")}
    units["speed"] = ("RPM", "rpm")
    pump = {"kind": "pump", "curve": "c", "motor": {"efficiency": 1.0}, "drive": {"efficiency": 1.0}}
    pump["signals"] = {signal: {"tag": tag, "unit": unit} for signal, (tag, unit) in units.items()}
    signals = {"suction_level": "100 m", "discharge_level": {"tag": "UP", "unit": "m"}} if levels else {}
    stations = {"s": {"assets": {"p": pump}, "signals": signals, **keys}}
    curves = {"c": {"kind": "pump", "speed": "1500 rpm", "table": table}}
    plant = plant_of(json.dumps({"timezone": "UTC", "energy_price": PRICE, "curves": curves, "stations": stations}))
    return plant, hours_of(plant, readings)


@cache
def worn():
    """Head falls by 6% a year."""
    return assess(*station(DAYS, head_kept=1 - 0.06 * DAYS / 365.25, required_flow="0.18 m3/s"))


def test_energy_and_money_lost():
    pump, yearly_kwh, baseline = worn().assets["p"], 120 * 8766, 1 - 0.06 * 15 / 365.25
    losses = pump.losses_per_year
    assert losses.wear.kwh == pytest.approx(yearly_kwh * (1 - 0.94 / baseline), rel=0.03)
    assert losses.wear.cost == pytest.approx(PRICE * losses.wear.kwh)
    assert pump.lost_to_date.kwh == pytest.approx(losses.wear.kwh / 2 * 350 / 365.25, rel=0.05)
    flow_m3_s = np.sqrt((70 * 0.97 - STATIC_M) / (500 * 0.97 + RESISTANCE))  # at mid-year
    friction_m = RESISTANCE * flow_m3_s**2
    assert losses.pipes.kwh == pytest.approx(yearly_kwh * friction_m / (STATIC_M + friction_m), rel=0.03)
    water_power = np.polynomial.Polynomial([0, 70, 0, -500])
    off_best = 1 - water_power(flow_m3_s) / water_power(np.sqrt(70 / 1500))
    assert losses.off_best_point.kwh == pytest.approx(yearly_kwh * off_best, rel=0.15)
    assert pump.head_gap_percent.value == pytest.approx(6.0, abs=0.2)


def test_the_forecast_goes_on_at_the_present_rate_in_a_widening_band():
    pump = worn().assets["p"]
    now, in_a_year = pump.forecast[0], pump.forecast[12]
    assert in_a_year.value - now.value == pytest.approx(6 * 999.1 * GRAVITY_M_S2 * 0.2 * 50 / 120_000, abs=0.4)
    assert in_a_year.high - in_a_year.low > 2 * (now.high - now.low)


def test_when_wear_takes_the_station_below_its_required_flow():
    head_kept = (STATIC_M + RESISTANCE * 0.18**2) / (70 - 500 * 0.18**2)
    shortfall = worn().shortfall
    assert abs(shortfall.date - (START + timedelta((1 - head_kept) / 0.06 * 365.25))) < timedelta(45)
    assert shortfall.earliest < shortfall.date < shortfall.latest
    assert shortfall.capacity_m3_s == pytest.approx(np.sqrt((70 * 0.94 - STATIC_M) / 970), rel=0.01)


def test_when_fouling_takes_the_station_below_its_required_flow():
    aging = assess(*station(DAYS, resistance=RESISTANCE * (1 + 0.2 * DAYS / 365.25), required_flow="0.18 m3/s"))
    too_much = (70 - STATIC_M) / 0.18**2 - 500
    assert abs(aging.shortfall.date - (START + timedelta((too_much / RESISTANCE - 1) / 0.2 * 365.25))) < timedelta(45)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"levels": False, "speed": 0.92 + 0.07 * np.sin(DAYS[:56] * 2)},
        {"levels": False, "system": {"static_head": "30 m", "resistance": "900 s^2/m^5"}},
    ],
    ids=["from levels", "from swings of speed", "from the stated static head"],
)
def test_the_present_system_is_learned_from_two_weeks(settings):
    plant, hours = station(DAYS[:56], **settings)
    system = present_system(plant.stations["s"], hours)
    assert system.static_head_m == pytest.approx(STATIC_M, abs=0.5)
    assert system.resistance_s2_m5 == pytest.approx(RESISTANCE, rel=0.02)


def test_one_operating_point_shows_no_system():
    plant, hours = station(DAYS[:56], levels=False)
    assert present_system(plant.stations["s"], hours) is None

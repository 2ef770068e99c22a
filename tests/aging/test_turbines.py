"""Turbines with model-made faults, and the real plants."""

import json
from datetime import date

import numpy as np
import pytest

from headrace.aging.assessment import assess_station
from headrace.hydraulics import GRAVITY_M_S2
from headrace.readings.series import US_PER_S
from headrace.simulation.demo_plant import DemoPlant
from headrace.simulation.instruments import Instruments
from headrace.simulation.pump import DENSITY_KG_M3, NEW, Wear
from headrace.simulation.turbine import Turbine
from tests.support.aging_scenarios import assess, hours_of
from tests.support.plants import START_US, plant_of
from tests.support.real_plants import real_plant, tapered

TURBINE = Turbine(design_flow_m3_s=12.0, design_head_m=98.0)
DAYS = np.arange(0, 400, 0.25)
AGE = DAYS / DAYS[-1]
SINCE_BASELINE = 1 - 15 / 400


def run(wears, *, meter_reads=1.0, tailwater_error_m=0.0, fouling=0.0, own_penstocks=False):
    rng = np.random.default_rng(5)
    flows_m3_s = 12 * rng.uniform(0.6, 1.05, (len(wears), len(DAYS))) * (rng.random((len(wears), len(DAYS))) < 0.8)
    headwater_m = 411 + 3 * np.sin(2 * np.pi * DAYS / 365.25)
    instruments = Instruments(START_US + (DAYS * 86_400e6).astype(np.int64))
    instruments.read("HEADWATER", headwater_m, jitter=0.01)
    instruments.read("TAILWATER", 309.5 + tailwater_error_m, jitter=0.01)
    assets = {}
    for number, (flow_m3_s, wear) in enumerate(zip(flows_m3_s, wears, strict=True)):
        name, carried_m3_s = f"u{number + 1}", flow_m3_s * 2 if own_penstocks else flows_m3_s.sum(axis=0)
        inlet_m = headwater_m - 0.012 * (1 + fouling * AGE) * carried_m3_s**2
        power_kw = (flow_m3_s > 0) * TURBINE.shaft_power_kw(flow_m3_s, inlet_m - 309.5, wear) * 0.975
        instruments.read(f"{name}.Q", flow_m3_s * (meter_reads if number == 0 else 1), noise=0.004, bias=0.01)
        instruments.read(f"{name}.P", (inlet_m - 308) * DENSITY_KG_M3 * GRAVITY_M_S2, noise=0.001, bias=0.002)
        instruments.read(f"{name}.W", power_kw, noise=0.002, bias=0.005)
        units = {"flow": ("Q", "m3/s"), "inlet_pressure": ("P", "Pa"), "electrical_power": ("W", "kW")}
        assets[name] = {
            "kind": "francis",
            "curve": "runner",
            "datum_elevation": "308 m",
            "generator": {"efficiency": 0.975},
            "signals": {signal: {"tag": f"{name}.{tag}", "unit": unit} for signal, (tag, unit) in units.items()},
        }
    levels = {f"{level}_level": {"tag": level.upper(), "unit": "m"} for level in ("headwater", "tailwater")}
    curves = {"runner": {"kind": "turbine", "table": TURBINE.catalogue()}}
    stations = {"dam": {"signals": levels, "assets": assets}}
    plant = plant_of(json.dumps({"timezone": "UTC", "energy_price": 0.05, "curves": curves, "stations": stations}))
    return assess(plant, hours_of(plant, instruments.readings))


def statuses(aging):
    return [unit.status for unit in aging.assets.values()]


def test_a_roughened_unit_is_found_beside_a_sound_one():
    aging = run([Wear(roughness=0.04 * AGE), NEW])
    unit = aging.assets["u1"]
    new, worn = (TURBINE.shaft_power_kw(unit.reference_flow_m3_s, 98.0, Wear(roughness=r)) for r in (0, 0.04))
    assert (statuses(aging), unit.cause, aging.status) == (["degrading", "stable"], "roughness", "stable")
    assert unit.output_loss_percent.value == pytest.approx(100 * (1 - worn / new) * SINCE_BASELINE, abs=0.3)
    assert unit.output_gap_percent.low < 100 * (1 - worn / new) < unit.output_gap_percent.high
    assert unit.losses_per_year.wear.cost == pytest.approx(0.05 * unit.losses_per_year.wear.kwh)


@pytest.mark.parametrize("own_penstocks", [False, True])
def test_a_fouled_penstock_is_not_blamed_on_the_units(own_penstocks):
    aging = run([NEW, NEW], fouling=0.3, own_penstocks=own_penstocks)
    assert (statuses(aging), aging.status) == (["stable", "stable"], "degrading")
    assert aging.resistance_ratio.value == pytest.approx(1.3 / (1 + 0.3 * 15 / 400), abs=0.04)


def test_the_penstock_shows_a_drifting_meter():
    aging = run([NEW, NEW], meter_reads=1 + 0.04 * AGE)
    assert [unit.cause for unit in aging.assets.values()] == ["flow_meter", None]


@pytest.mark.parametrize("error_m", [-2.5 * AGE, -2.0 * (DAYS >= 250)], ids=["drift", "step"])
def test_a_change_common_to_all_units_points_to_a_shared_instrument(error_m):
    aging = run([NEW, NEW, NEW], tailwater_error_m=error_m)
    assert {*statuses(aging), aging.status} == {"suspect_instrument"}


def test_wear_still_shows_through_a_shared_step():
    aging = run([Wear(leakage=0.03 * AGE), NEW], tailwater_error_m=-2.0 * (DAYS >= 250))
    assert statuses(aging) == ["degrading", "suspect_instrument"]
    [step] = aging.assets["u2"].steps
    first_run_since = min(point.date for point in aging.assets["u2"].trend if point.date >= date(2025, 9, 8))
    assert (step.date, step.shared) == (first_run_since, True)


@pytest.mark.parametrize("present_s", [1_766_300_000, 1_778_200_000])
def test_a_seasonal_head_and_loads_that_move_together_are_not_wear(present_s):
    demo = DemoPlant(present_s * US_PER_S)
    plant, time_us = demo.plant(), demo.history_us()
    station = plant.stations["powerhouse"]
    readings = {tag: series for tag, series in demo.readings(time_us).items() if tag in station.tags}
    sound, leaking = assess_station(plant, station, hours_of(plant, readings, station="powerhouse")).assets.values()
    new, worn = (TURBINE.shaft_power_kw(leaking.reference_flow_m3_s, 98.0, Wear(leakage=q)) for q in (0.0026, 0.02))
    assert (sound.status, leaking.status) == ("stable", "degrading")
    assert leaking.output_loss_percent.value == pytest.approx(100 * (1 - worn / new), abs=0.3)


def test_of_five_real_units_only_the_tapered_one_is_degrading():
    plant, chunks = real_plant("five-unit")
    aging = assess(plant, hours_of(plant, *tapered(chunks, ["P3 (MW)"], 0.025)))
    assert statuses(aging) == ["stable", "stable", "degrading", "stable", "stable"]
    assert aging.assets["u3"].output_loss_percent.value == pytest.approx(2.5, abs=0.5)


def test_sixteen_real_days_give_the_gap_but_no_verdict():
    plant, chunks = real_plant("blominmaki")
    pumps = assess(plant, hours_of(plant, *chunks)).assets
    assert {pump.status for pump in pumps.values()} == {"not_enough_data"}
    assert [name for name, pump in pumps.items() if not pump.efficiency_gap_points] == ["p13"]

"""Stations with instruments, and hourly readings from the closed forms."""

import json

import numpy as np

from headrace.analysis.advising import situation_after
from tests.advice.brute_force import RPM, WEIGHT_KN_M3, Pump, Unit
from tests.support.plants import plant_of, readings_at


def pump(**changes):
    """Best at 0.2 m3/s and 50 m."""
    values = {"best_flow": 0.2, "best_head": 50, "best_efficiency": 0.85, "rise": 0.3, "hump": 0, "speeds": (0.7, 1)}
    values |= {"motor_efficiency": 0.95, "rated_kw": 200, "best_npsh": 4, "submergence": 3, "intake_resistance": 0}
    return Pump(**values | changes)


def unit(**changes):
    """Best at 20 m3/s and 100 m."""
    values = {"best_flow": 20, "best_efficiency": 0.93, "bend": 0.3, "rated_kw": 25_000, "rough_kw": (8000, 11_000)}
    return Unit(**values | {"resistance": 0, "sigma_critical": 0.05} | changes)


def metered_plant(machines, curves=True, **station):
    """The machines m0, m1 and so on of the station s. Pumps have gauges on both sides; units only the levels."""
    pumps, assets = isinstance(machines[0], Pump), {}
    for index, machine in enumerate(machines):
        units = {"flow": "m3/s", "electrical_power": "kW"}
        units |= {"speed": "rpm", "suction_pressure": "kPa", "discharge_pressure": "kPa"} if pumps else {}
        signals = {name: {"tag": f"m{index}.{name}", "unit": unit} for name, unit in units.items()}
        assets[f"m{index}"] = machine.entry() | {"signals": signals} | ({"curve": f"m{index}"} if curves else {})
    lower, upper = ("suction_level", "discharge_level") if pumps else ("tailwater_level", "headwater_level")
    station |= {"assets": assets, "signals": {lower: "100 m", upper: {"tag": "level", "unit": "m"}}}
    tables = {name: machine.curve() for name, machine in zip(assets, machines, strict=True) if curves}
    return plant_of(json.dumps({"currency": "EUR", "energy_price": 0.1, "curves": tables, "stations": {"s": station}}))


def speed_for(pump, flow, head):
    return np.sqrt((head / pump.best_head + pump.rise * (flow / pump.best_flow) ** 2) / (1 + pump.rise))


def power_for(pump, flow, head):
    shaft = WEIGHT_KN_M3 * flow * head / pump.efficiency(flow, speed_for(pump, flow, head))
    return shaft / pump.motor_efficiency / (0.97 if pump.speeds[0] < pump.speeds[1] else 1)


def hourly_readings(machines, flows, lift, resistance=0.0, noise=0.003, heads=None):
    """`flows` has a row per machine and a column per hour; `heads` likewise, for pumps in series."""
    rng, flows = np.random.default_rng(1), np.asarray(flows, dtype=float)
    head = lift + resistance * flows.sum(axis=0) ** 2
    tags = {"level": 100 + lift + rng.normal(0, 0.002, flows.shape[1])}
    for index, (machine, flow) in enumerate(zip(machines, flows, strict=True)):
        own = head if heads is None else heads[index]
        with np.errstate(all="ignore"):
            if isinstance(machine, Pump):
                values = {"electrical_power": power_for(machine, flow, own)}
                values["speed"] = RPM * speed_for(machine, flow, own)
            else:
                values = {"electrical_power": WEIGHT_KN_M3 * flow * own * machine.efficiency(flow, own) * 0.98}
        values = {name: np.where(flow > 0, value, 0) for name, value in (values | {"flow": flow}).items()}
        if isinstance(machine, Pump):
            suction = machine.submergence + 0 * flow
            values |= {"suction_pressure": WEIGHT_KN_M3 * suction, "discharge_pressure": WEIGHT_KN_M3 * (suction + own)}
        for name, value in values.items():
            tags[f"m{index}.{name}"] = value * rng.normal(1, noise / (10 if name == "speed" else 1), len(flow))
    return readings_at(3600 * np.arange(flows.shape[1]), **tags)


def situation(plant, readings):
    return situation_after(plant, plant.stations["s"], [readings])


def swing(hours, least, most, period=37):
    return least + (most - least) * (1 + np.sin(2 * np.pi * np.arange(hours) / period)) / 2

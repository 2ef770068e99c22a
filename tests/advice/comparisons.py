"""Advice against the brute force, for one seed. Each checks the limits, and gives how much worse the advice is."""

import numpy as np
import pytest

from headrace.advice.advising import advise
from headrace.advice.demand import Demand
from headrace.advice.results import ImpossibleDemandError
from headrace.advice.situation import Situation
from tests.advice.brute_force import (
    RPM,
    least_cost,
    least_cost_of_many,
    plant_with,
    random_pump,
    random_unit,
    tabulated,
)

_SLACK = 1e-3  # for the tables' rounding of the closed forms


def _advice(plant, demand, least):
    try:
        return advise(plant, plant.stations["s"], demand, Situation())
    except ImpossibleDemandError:
        if np.isfinite(least):
            raise
        return None


def pumps_in_parallel(seed, count=None):
    rng = np.random.default_rng(seed)
    pumps = [random_pump(rng) for _ in range(count or rng.integers(2, 5))]
    capacity = sum(pump.best_flow for pump in pumps)
    static, resistance = rng.uniform(10, 35), rng.uniform(5, 20) / capacity**2
    flow = capacity * rng.uniform(0.1, 1.15)
    head = static + resistance * flow**2
    reaches = [1.5 * pump.best_flow for pump in pumps]
    costs = [
        tabulated(lambda q, p=pump: p.least_power(q, head), reach) for pump, reach in zip(pumps, reaches, strict=True)
    ]
    least = least_cost_of_many(costs, flow) if count else least_cost(costs, reaches, flow)
    system = {"static_head": f"{static} m", "resistance": f"{resistance} s^2/m^5"}
    plant = plant_with(pumps, system=system, signals={"suction_level": "100 m"})
    if not (advice := _advice(plant, Demand(flow), least)):
        return None
    assert advice.head_m == pytest.approx(head, rel=1e-3)
    assert sum(duty.flow_m3_s for duty in advice.assets) == pytest.approx(flow, rel=1e-3)
    return _pumps_power(pumps, advice, [head] * len(advice.assets)) / least - 1


def ten_pumps_in_parallel(seed):
    return pumps_in_parallel(seed, 10)


def pumps_in_series(seed):
    rng = np.random.default_rng(seed)
    pumps = [random_pump(rng) for _ in range(3)]
    for pump in pumps:
        scale = rng.uniform(0.13, 0.17) / pump.best_flow
        pump.best_flow, pump.rated_kw, pump.intake_resistance = pump.best_flow * scale, pump.rated_kw * scale, 0
    flow, head = rng.uniform(0.1, 0.16), rng.uniform(25, 140)
    costs = [tabulated(lambda h, p=pump: p.least_power(np.full_like(h, flow), h), 90) for pump in pumps]
    least = least_cost(costs, [90] * 3, head)
    plant = plant_with(pumps, arrangement="series", signals={"suction_level": "100 m"})
    if not (advice := _advice(plant, Demand(flow, head_m=head), least)):
        return None
    heads = [duty.head_m - duty.throttle_m for duty in advice.assets]
    assert sum(heads) == pytest.approx(head, rel=1e-3)
    assert [duty.flow_m3_s for duty in advice.assets] == pytest.approx([flow] * len(heads), rel=1e-3)
    return _pumps_power(pumps, advice, heads) / least - 1


def _pumps_power(pumps, advice, heads):
    power = 0.0
    for duty, head in zip(advice.assets, heads, strict=True):
        pump, speed = pumps[int(duty.asset[1:])], duty.speed_rpm / RPM
        assert duty.head_m == pytest.approx(pump.head(duty.flow_m3_s, speed), rel=_SLACK)
        assert duty.head_m - duty.throttle_m == pytest.approx(head, rel=2 * _SLACK, abs=0.01)
        power += pump.power(duty.flow_m3_s, head, speed, _SLACK)
    assert advice.electrical_power_kw == pytest.approx(power, rel=_SLACK)
    return power


def _hydro(rng):
    units, gross = [random_unit(rng) for _ in range(rng.integers(2, 5))], rng.uniform(92, 108)
    return units, gross, plant_with(units, signals={"tailwater_level": "100 m", "headwater_level": f"{100 + gross} m"})


def _units_power(units, gross, advice):
    power = sum(units[int(duty.asset[1:])].power(duty.flow_m3_s, gross, _SLACK) for duty in advice.assets)
    assert advice.electrical_power_kw == pytest.approx(power, rel=_SLACK)
    assert advice.flow_m3_s == pytest.approx(sum(duty.flow_m3_s for duty in advice.assets))
    return power


def turbines_for_water(seed):
    rng = np.random.default_rng(seed)
    units, gross, plant = _hydro(rng)
    water = sum(unit.best_flow for unit in units) * rng.uniform(0.1, 1.3)
    costs = [lambda q, unit=unit: -unit.power(q, gross) for unit in units]
    spill = np.zeros_like
    most = -min(
        least_cost(costs, [1.25 * unit.best_flow for unit in units], water),
        least_cost([*costs[:3], spill], [*(1.25 * unit.best_flow for unit in units[:3]), water], water),
    )
    if not (advice := _advice(plant, Demand(water), most or np.inf)):
        return None
    assert advice.flow_m3_s + advice.spilled_flow_m3_s == pytest.approx(water, rel=1e-3)
    assert advice.flow_m3_s <= water * (1 + _SLACK)
    return most / _units_power(units, gross, advice) - 1


def turbines_for_power(seed):
    rng = np.random.default_rng(seed)
    units, gross, plant = _hydro(rng)
    target = sum(unit.rated_kw for unit in units) * rng.uniform(0.1, 0.95)

    def water(unit):
        flows = np.linspace(0.3, 1.25, 4001) * unit.best_flow
        powers = unit.power(flows, gross)
        known = np.isfinite(powers)

        def flow_for(power):
            flow = np.interp(power, powers[known], flows[known]) if known.any() else np.nan * power
            return np.where(np.isclose(unit.power(flow, gross), power, rtol=1e-5), flow, np.inf)

        return flow_for

    least = least_cost([water(unit) for unit in units], [unit.rated_kw for unit in units], target)
    if not (advice := _advice(plant, Demand(power_kw=target), least)):
        return None
    assert _units_power(units, gross, advice) == pytest.approx(target, rel=2 * _SLACK)
    return advice.flow_m3_s / least - 1

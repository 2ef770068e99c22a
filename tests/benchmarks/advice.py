"""The speed of advice and hindsight, and their agreement with a brute force and with EPANET."""

import time
from dataclasses import replace

import numpy as np

from headrace.advice.advising import advise
from headrace.advice.demand import Demand
from headrace.advice.hindsight import hindsight
from headrace.advice.situation import Situation
from tests.advice import comparisons, epanet
from tests.advice.brute_force import plant_with, random_pump
from tests.advice.histories import hourly_readings, metered_plant, situation, swing
from tests.benchmarks._measuring import Targets, scratch_folder

_YEAR_H = 8760


def _eight_pumps():
    rng = np.random.default_rng(0)
    return [replace(random_pump(rng, variable=True), hump=0, speeds=(0.6, 1.05)) for _ in range(8)]


def advice_ms():
    """The slowest of twelve demands across the station's range, each the median of three runs."""
    pumps = _eight_pumps()
    plant = plant_with(
        pumps, system={"static_head": "25 m", "resistance": "8 s^2/m^5"}, signals={"suction_level": "100 m"}
    )

    def seconds(flow_m3_s):
        start = time.perf_counter()
        advise(plant, plant.stations["s"], Demand(flow_m3_s), Situation())
        return time.perf_counter() - start

    flows_m3_s = np.linspace(0.1, 0.85, 12) * sum(pump.best_flow for pump in pumps)
    return 1000 * max(np.median([seconds(flow) for _ in range(3)]) for flow in flows_m3_s)


def hindsight_s():
    pumps, rng = _eight_pumps(), np.random.default_rng(0)
    running = np.repeat(rng.random((8, _YEAR_H // 12)) < 0.5, 12, axis=1)
    flows = running * np.array([pump.best_flow * swing(_YEAR_H, 0.65, 0.85) for pump in pumps])
    plant = metered_plant(pumps)
    hours = situation(plant, hourly_readings(pumps, flows, swing(_YEAR_H, 25, 30, 211), resistance=10)).hours
    start = time.perf_counter()
    found = hindsight(plant, plant.stations["s"], hours)
    assert found.judged_h > 0.7 * _YEAR_H, found.summary
    return time.perf_counter() - start


def worst_percent(compare, stations):
    return 100 * max(gap for seed in range(stations) if (gap := compare(seed)) is not None)


def main():
    with Targets() as targets, scratch_folder() as folder:
        targets.at_most("Advice for eight unlike variable-speed pumps, ms", advice_ms(), 200)
        targets.at_most("Hindsight for a year of their hours, s", hindsight_s(), 30)
        for what, compare, stations in (
            ("pumps in parallel", comparisons.pumps_in_parallel, 300),
            ("ten pumps in parallel", comparisons.ten_pumps_in_parallel, 100),
            ("pumps in series", comparisons.pumps_in_series, 100),
            ("turbines for water", comparisons.turbines_for_water, 100),
            ("turbines for power", comparisons.turbines_for_power, 100),
        ):
            targets.at_most(
                f"Worse than brute force, {what}, {stations} stations, %", worst_percent(compare, stations), 0.5
            )
        targets.at_most(
            "Gap to EPANET, 200 stations, %", worst_percent(lambda seed: epanet.worst_gap(seed, folder), 200), 1
        )


if __name__ == "__main__":
    main()

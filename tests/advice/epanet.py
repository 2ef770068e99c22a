"""A random station solved by EPANET, and by Headrace's prediction."""

import numpy as np
import wntr

from headrace.advice.demand import Demand
from headrace.advice.prediction import predict
from headrace.advice.situation import Situation
from tests.advice.brute_force import RPM, plant_with, random_pump


def worst_gap(seed, folder):
    """In the station's flow and each pump's head, and in each pump's flow as a part of the station's."""
    rng = np.random.default_rng(seed)
    series, throttled, aged = seed % 2, seed // 2 % 2, seed // 4 % 2
    pumps = [random_pump(rng) for _ in range(rng.integers(1, 4))]
    pumps = pumps[:1] * len(pumps) if seed % 3 == 0 else pumps
    for pump in pumps:
        pump.hump = 0  # EPANET takes only falling curves
        pump.best_flow = rng.uniform(0.14, 0.17) if series else pump.best_flow
    speeds = [rng.choice([1, rng.uniform(0.85, 1)]) for _ in pumps]
    wear, age_factor = (rng.uniform(0.03, 0.15), rng.uniform(1.3, 2.2)) if aged else (0, 1)
    static = rng.uniform(15, 25) * (len(pumps) if series else 1)
    usual = pumps[0].best_flow if series else sum(pump.best_flow for pump in pumps)
    diameters = np.sqrt(usual / rng.uniform(1.6, 2.4, 2) * 4 / np.pi)
    pipes = [
        (rng.uniform(1500, 2500) * d * (len(pumps) if series else 1), d, rng.uniform(5e-5, 1e-3), rng.uniform(0, 6))
        for d in diameters
    ]

    network = wntr.network.WaterNetworkModel()
    network.options.hydraulic = wntr.network.options.HydraulicOptions(
        headloss="D-W", viscosity=1.139 / 1.022, inpfile_units="LPS", accuracy=1e-5
    )
    network.add_reservoir("n0", base_head=0)
    network.add_reservoir("end", base_head=static)
    header = len(pumps) if series else 1
    for node in range(1, header + 3):
        network.add_junction(f"n{node}")
    ends = [(f"n{index}", f"n{index + 1}") if series else ("n0", "n1") for index in range(len(pumps))]
    for index, (pump, speed) in enumerate(zip(pumps, speeds, strict=True)):
        flows = np.linspace(0, 0.999 * np.sqrt(1 + 1 / pump.rise), 80) * pump.best_flow
        network.add_curve(f"m{index}", "HEAD", list(zip(flows, pump.head(flows, 1) * (1 - wear), strict=True)))
        network.add_pump(f"m{index}", *ends[index], "HEAD", f"m{index}", speed=speed)
    network.add_valve("valve", f"n{header}", f"n{header + 1}", diameters[0], "TCV", 0, rng.uniform(30, 120) * throttled)
    for name, start, end, (length, diameter, roughness, loss) in zip(
        "ab", (f"n{header + 1}", f"n{header + 2}"), (f"n{header + 2}", "end"), pipes, strict=True
    ):
        network.add_pipe(name, start, end, length * age_factor, diameter, roughness, loss)
    results = wntr.sim.EpanetSimulator(network).run_sim(str(folder / "network"))
    flows, heads = results.link["flowrate"].iloc[0], results.node["head"].iloc[0]

    system = {
        "static_head": f"{static} m",
        "pipes": [
            {"length": f"{length} m", "diameter": f"{diameter} m", "roughness": f"{roughness} m"}
            | {"loss_coefficient": loss, "age_factor": age_factor}
            for length, diameter, roughness, loss in pipes
        ],
    }
    plant = plant_with(pumps, system=system, arrangement="series" if series else "parallel")
    run = [f"m{index}={speed * RPM} rpm" for index, speed in enumerate(speeds)]
    demand = Demand(float(flows["a"]) if throttled else None)
    prediction = predict(plant.stations["s"], run, str(wear), demand, Situation())
    gaps = [prediction.flow_m3_s / flows["a"] - 1, prediction.head_m / heads[f"n{header + 1}"] - 1]
    for duty, (start, end) in zip(prediction.assets, ends, strict=True):
        gaps.append((duty.flow_m3_s - flows[duty.asset]) / flows["a"])
        if duty.flow_m3_s:
            gaps.append((duty.head_m - (heads[end] - heads[start])) / heads[f"n{header}"])
    return float(np.abs(gaps).max())

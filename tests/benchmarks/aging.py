"""Aging against the truth of simulated pumps, and on real plants: `python -m tests.benchmarks.aging [FIRST_SEED]`."""

import sys
import time

import pandas as pd
import pytest

from tests.benchmarks._measuring import Targets
from tests.support.aging_scenarios import WEAR_CAUSES, assess, draw_scenario, hours_of, simulate
from tests.support.real_plants import real_plant, tapered

STATIONS = 130
FIRST_SEED = 10_000  # seeds below this one were used in development


def inside(figure, truth):
    return figure is not None and figure.low <= truth <= figure.high


def outcomes(scenario, simulated, aging):
    """A row for each pump."""
    for fault, (name, truth) in zip(scenario.faults, simulated.truths.items(), strict=True):
        found, ratio = aging.assets[name], aging.resistance_ratio
        loss, won_back = found.efficiency_loss_points, found.overhauls and found.overhauls[0].won_back_points
        yield {
            "seed": scenario.seed,
            "pump": name,
            "fault": fault.cause or "healthy",
            "status": found.status,
            "cause": found.cause,
            "truth": truth.loss_points,
            "error": loss.value - truth.loss_points if loss else None,
            "covered": inside(loss, truth.loss_points),
            "rate_covered": inside(found.loss_rate_points_per_year, truth.rate_points_per_year),
            "stepped": fault.cause is not None and fault.course == "stepped",
            "overhauled": truth.won_back_points is not None,
            "won_back_error": won_back.value - truth.won_back_points if won_back else None,
            "masked": scenario.fouling > 0
            and not scenario.station_meter
            and any(one.cause == "flow_meter" for one in scenario.faults),
            "has_levels": "levels" in scenario.sensors,
            "ratio_error": ratio.value - simulated.resistance_ratio if ratio else None,
            "ratio_covered": inside(ratio, simulated.resistance_ratio),
        }


def simulated_figures(pumps):
    """Each figure with its target, as (name, value, least, most)."""
    worn = pumps[pumps["fault"].isin(WEAR_CAUSES)]
    faulty, sound = pumps[pumps["fault"] != "healthy"], pumps[pumps["fault"] == "healthy"]
    misread = pumps[pumps["fault"] == "flow_meter"]
    stations = pumps.drop_duplicates("seed")
    levels, blind = stations[stations["has_levels"]], stations[~stations["has_levels"]]

    def within(errors, limit):
        return 100 * (errors.astype(float).abs() <= limit).mean()

    return [
        ("pumps", len(pumps), 100, None),
        (
            f"of {len(sound)} healthy pumps, on a clean or a fouled main, called degrading",
            (sound["status"] == "degrading").sum(),
            None,
            0,
        ),
        (
            f"of {len(misread)} with a drifting meter, called degrading",
            (misread["status"] == "degrading").sum(),
            None,
            None,
        ),
        (f"of {len(worn)} worn pumps, called degrading, %", 100 * (worn["status"] == "degrading").mean(), None, None),
        ("loss within 0.5 point, %", within(pumps["error"], 0.5), 90, None),
        ("  of worn pumps, %", within(worn["error"], 0.5), None, None),
        ("truth inside the 90% interval, %", 100 * pumps["covered"].mean(), 80, None),
        ("  of worn pumps, %", 100 * worn["covered"].mean(), 80, None),
        ("true rate inside its interval, %", 100 * pumps.loc[~pumps["stepped"], "rate_covered"].mean(), None, None),
        (f"of {len(faulty)} faults, cause right, %", 100 * (faulty["cause"] == faulty["fault"]).mean(), 80, None),
        ("  cause undetermined, %", 100 * (faulty["cause"] == "undetermined").mean(), None, None),
        ("won back within 0.5 point, %", within(pumps.loc[pumps["overhauled"], "won_back_error"], 0.5), None, None),
        (f"of {len(levels)} mains with levels, ratio within 0.06, %", within(levels["ratio_error"], 0.06), 100, None),
        (
            f"but for the {pumps['masked'].sum()} pumps where fouling can mask a meter's drift, loss within 0.5, %",
            within(pumps.loc[~pumps["masked"], "error"], 0.5),
            None,
            None,
        ),
        ("  and ratio within 0.06, %", within(levels.loc[~levels["masked"], "ratio_error"], 0.06), None, None),
        (f"of {len(blind)} mains without levels, ratio given", blind["ratio_error"].notna().sum(), None, None),
        ("  of those, within 0.06, %", within(blind["ratio_error"].dropna(), 0.06), None, None),
        (
            "  truth inside the interval, %",
            100 * blind.dropna(subset="ratio_error")["ratio_covered"].mean(),
            None,
            None,
        ),
    ]


def degrading(plant, chunks):
    return [name for name, one in assess(plant, hours_of(plant, *chunks)).assets.items() if one.status == "degrading"]


def real_figures():
    plant, chunks = real_plant("five-unit")
    found_alone = [
        degrading(plant, tapered(chunks, [asset.signals["electrical_power"].tag], 0.025)) == [name]
        for name, asset in plant.assets.items()
    ]
    short_plant, short_chunks = real_plant("blominmaki")
    short = assess(short_plant, hours_of(short_plant, *short_chunks)).assets.values()
    return [
        ("five-unit: units called degrading", len(degrading(plant, chunks)), None, 0),
        ("five-unit: of 5 units tapered in turn by 2.5%, found alone", sum(found_alone), 5, None),
        ("blominmaki: pumps given a verdict", sum(one.status != "not_enough_data" for one in short), None, 0),
    ]


def report(figures):
    with Targets() as targets:
        for name, value, least, most in figures:
            if least is not None:
                targets.at_least(name, value, least)
            elif most is not None:
                targets.at_most(name, value, most)
            else:
                print(f"     {name}: {value:.4g}")


def main(first_seed):
    rows, spent_s = [], 0.0
    for seed in range(first_seed, first_seed + STATIONS):
        scenario = draw_scenario(seed)
        simulated = simulate(scenario)
        plant = simulated.plant
        hours = hours_of(plant, simulated.readings)
        spent_s -= time.process_time()
        aging = assess(plant, hours)
        spent_s += time.process_time()
        rows += outcomes(scenario, simulated, aging)
    figures = [*simulated_figures(pd.DataFrame(rows)), ("processor seconds a pump", spent_s / len(rows), None, 1)]
    try:
        figures += real_figures()
    except pytest.skip.Exception as absent:
        print(f"Real plants are left out: {absent}")
    report(figures)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else FIRST_SEED)

"""Pumping stations with known wear, for the aging tests and benchmark. Whatever a test does not fix is drawn."""

import json
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from headrace.aging.assessment import assess_station
from headrace.analysis.engine_run import run_history
from headrace.hydraulics import GRAVITY_M_S2, water
from headrace.simulation.pump import DENSITY_KG_M3, Pump, Wear, parallel_flows_m3_s
from tests.support.plants import plant_of, series

WEAR_CAUSES = ("leakage", "roughness", "impeller_wear", "mechanical_drag")
COURSES = {
    "linear": lambda age: age,
    "accelerating": lambda age: age**2.2,
    "saturating": lambda age: (1 - np.exp(-2.5 * age)) / (1 - np.exp(-2.5)),
    "late": lambda age: np.maximum(age - 0.55, 0) / 0.45,
    "s-curve": lambda age: np.sin(np.pi * age / 2) ** 2,
    "stepped": lambda age: 0.55 * age + 0.45 * (age >= 0.7),
}
DATUM_M, BASELINE_DAYS, RATED_RPM = 100.0, 30, 1480


@dataclass(frozen=True)
class Fault:
    """`size` is the points lost by the end; for `impeller_wear` percent of head, for `flow_meter` percent read low."""

    cause: str | None = None
    size: float = 0.0
    course: str = "linear"
    overhaul_day: int | None = None


@dataclass(frozen=True)
class Scenario:
    seed: int
    faults: tuple[Fault, ...] = (Fault(),)
    days: int = 548
    interval_h: int = 3
    variable_speed: bool = True
    level_swing: float = 0.06  # of the design head
    friction: float = 0.3  # of the design head
    fouling: float = 0.0  # the rise of the main's resistance by the end
    fouling_course: str = "linear"
    has_curve: bool = True
    sensors: str = "gauges and levels"  # or "gauges", "discharge gauge and levels", "levels"
    states_system: bool = False
    station_meter: bool = False
    noise: float = 1.0  # 1 is 0.8% on flow, 0.4% on pressure and 0.6% on power
    drifts: dict[str, float] = field(default_factory=dict)  # by tag: added to its readings by the end
    station_keys: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Truth:
    loss_points: float
    head_loss_percent: float
    rate_points_per_year: float  # over the last four months
    won_back_points: float | None


@dataclass(frozen=True)
class Simulated:
    plant_text: str
    readings: dict
    truths: dict[str, Truth]
    resistance_ratio: float

    @property
    def plant(self):
        return plant_of(self.plant_text)


def hours_of(plant, *chunks, station=None):
    """Of the named station, or the first."""
    with tempfile.TemporaryDirectory() as folder:
        return run_history(plant, chunks, Path(folder)).hours_by_station[station or next(iter(plant.stations))]


def assess(plant, hours):
    return assess_station(plant, next(iter(plant.stations.values())), hours)


def _wander(rng, days, lasting_days):
    """Noise of unit size that lasts."""
    kept = np.exp(-(days[1] - days[0]) / lasting_days)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(len(days)), zi=[kept * rng.normal()])[0]


def _swings(rng, days):
    """Of about unit size: by the hour, by the week, by the season, and drifting."""
    waves = [np.sin(2 * np.pi * (days / period + rng.random())) for period in (1, 365.25)]
    parts = [*waves, _wander(rng, days, 0.2), _wander(rng, days, 5), 2 * days / days[-1] - 1]
    weights = rng.uniform(0.15, 1, 5) * [1, 1, 0.5, 0.5, rng.choice([-0.7, 0.7])]
    return np.clip(weights @ parts / np.linalg.norm(weights), -1.8, 1.8)


def _draw_pump(rng, flow_m3_s, head_m):
    return Pump(
        flow_m3_s,
        head_m,
        design_npsh_m=3.0,
        shut_off_fraction=rng.uniform(1.25, 1.5),
        friction_fraction=rng.uniform(0.06, 0.14),
        leakage_fraction=rng.uniform(0.04, 0.08),
        disc_fraction=rng.uniform(0.02, 0.07),
        recirculation_fraction=rng.uniform(0.2, 0.5),
    )


def _as_built(rng, pump):
    """Several percent off its catalogue, in level and in shape."""
    return replace(
        pump,
        design_head_m=pump.design_head_m * rng.uniform(0.95, 1.01),
        design_flow_m3_s=pump.design_flow_m3_s * rng.uniform(0.95, 1.03),
        shut_off_fraction=pump.shut_off_fraction + rng.uniform(-0.04, 0.04),
        friction_fraction=pump.friction_fraction + rng.uniform(0, 0.03),
        disc_fraction=pump.disc_fraction + rng.uniform(0, 0.03),
    )


def _wear_amounts(pump, fault, days):
    """Of the fault's cause, at each time."""
    if fault.cause not in WEAR_CAUSES:
        return np.zeros(len(days))
    at = 0.9 * pump.design_flow_m3_s

    def lost(amount):
        worn = Wear(**{fault.cause: amount})
        if fault.cause == "impeller_wear":
            return 100 * (1 - pump.head_m(at, 1.0, worn) / pump.head_m(at))
        return 100 * (pump.efficiency(at) - pump.efficiency(at, 1.0, worn))

    full, course = brentq(lambda amount: lost(amount) - fault.size, 0, 0.3), COURSES[fault.course]
    if fault.overhaul_day is None:
        return full * course(days / days[-1])
    since = np.clip((days - fault.overhaul_day) / (days[-1] - fault.overhaul_day), 0, 1)
    return full * np.where(days < fault.overhaul_day, days / fault.overhaul_day, course(since))


def _wear(fault, amount):
    return Wear(**{fault.cause: amount}) if fault.cause in WEAR_CAUSES else Wear()


def _baseline(days, running, after_day=-1):
    day = np.floor(days)
    return running & np.isin(day, np.unique(day[running & (day > after_day)])[:BASELINE_DAYS])


def _truth(pump, fault, days, amounts, rated_flow_m3_s):
    running = rated_flow_m3_s > 0
    baseline = _baseline(days, running, -1 if fault.overhaul_day is None else fault.overhaul_day)
    at, last = np.full(len(days), np.median(rated_flow_m3_s[baseline])), np.flatnonzero(running)[-1]
    points, head_m = 100 * pump.efficiency(at, 1.0, _wear(fault, amounts)), pump.head_m(at, 1.0, _wear(fault, amounts))
    won_back = None
    if fault.overhaul_day is not None:
        won_back = float(np.diff(np.interp([fault.overhaul_day - 0.5, fault.overhaul_day + 1], days, points))[0])
    return Truth(
        float(points[baseline].mean() - points[last]),
        float(100 * (1 - head_m[last] / head_m[baseline].mean())),
        float((np.interp(days[last] - 120, days, points) - points[last]) * 365.25 / 120),
        won_back,
    )


def simulate(scenario):
    rng = np.random.default_rng([scenario.seed, 1])
    days = np.arange(0, scenario.days * 24, scenario.interval_h) / 24
    age, count = days / days[-1], len(scenario.faults)
    catalogue = _draw_pump(rng, rng.uniform(0.05, 0.8), rng.uniform(25, 110))
    design_m, pumps = catalogue.design_head_m, [_as_built(rng, catalogue) for _ in scenario.faults]
    top = 0.93 if scenario.variable_speed else 1.0
    static_m = design_m * (1 - scenario.friction) * top**2 * rng.uniform(0.88, 0.98)
    resistance = scenario.friction * design_m / (catalogue.design_flow_m3_s * (1 + 0.6 * (count - 1))) ** 2
    lower_m = DATUM_M + 3 + 0.5 * _swings(rng, days)
    upper_m = DATUM_M + 3 + static_m + design_m * scenario.level_swing * _swings(rng, days)
    speed = np.minimum(top + 0.045 * scenario.variable_speed * _swings(rng, days), 1.0)
    temperature_c = 13 + 8 * np.sin(2 * np.pi * (days / 365.25 + rng.random()))
    density = water.density_kg_m3(temperature_c)

    shifts = (days * 2).astype(int)
    on = (rng.random((count, shifts[-1] + 1)) < (0.9 if count == 1 else 0.65))[:, shifts]
    amounts = [_wear_amounts(pump, fault, days) for pump, fault in zip(pumps, scenario.faults, strict=True)]
    running = [
        (pump, speed * is_on, _wear(fault, amount))
        for pump, is_on, fault, amount in zip(pumps, on, scenario.faults, amounts, strict=True)
    ]
    fouled = 1 + scenario.fouling * COURSES[scenario.fouling_course](age)
    head_m, flows_m3_s = parallel_flows_m3_s(running, upper_m - lower_m, resistance * fouled)

    seen = np.ones(len(days), dtype=bool)
    for start in rng.uniform(0, scenario.days - 35, 4 * scenario.days // 548):
        seen &= (days < start) | (days > start + rng.uniform(1, 20))
    readings = {}

    def read(tag, truth, noise=0.0, bias=0.0, jitter=0.0):
        error = noise * scenario.noise * (rng.standard_normal(len(days)) + 0.25 * _wander(rng, days, 3))
        spikes = (rng.random(len(days)) < 0.004) * rng.uniform(-0.5, 0.6, len(days)) * (noise > 0.001)
        value = truth * (1 + bias * rng.uniform(-1, 1)) * (1 + error + spikes) + scenario.drifts.get(tag, 0) * age
        readings[tag] = series(days[seen] * 86_400, (value + jitter * rng.standard_normal(len(days)))[seen])

    read("LOWER", lower_m, jitter=0.02)
    read("UPPER", upper_m, jitter=0.02)
    read("TEMPERATURE", temperature_c, jitter=0.1)
    read("STATION", np.sum(flows_m3_s, axis=0), 0.008, 0.02)
    truths, bar_per_m = {}, density * GRAVITY_M_S2 / 1e5
    for number, ((pump, ratio, wear), fault, flow_m3_s) in enumerate(
        zip(running, scenario.faults, flows_m3_s, strict=True)
    ):
        name = f"p{number + 1}"
        reads = 1 - (fault.cause == "flow_meter") * fault.size / 100 * COURSES[fault.course](age)
        # Cold water is more viscous, and motor and drive lose more at part load than the plant file states.
        further = 1 - 0.0002 * (temperature_c - 13) + 0.05 * (1 - speed)
        shaft_kw = (ratio > 0) * pump.shaft_power_kw(flow_m3_s, speed, wear) * density / DENSITY_KG_M3 * further
        read(f"{name}.FT", flow_m3_s * reads, 0.008, 0.02)
        read(f"{name}.PS", (lower_m - DATUM_M) * bar_per_m, jitter=0.005)
        read(f"{name}.PD", (lower_m - DATUM_M + head_m) * bar_per_m, 0.004, 0.01)
        read(f"{name}.KW", shaft_kw / 0.95 / (0.97 if scenario.variable_speed else 1), 0.006, 0.015)
        read(f"{name}.RPM", ratio * RATED_RPM, 0.0006)
        truths[name] = _truth(pump, fault, days, amounts[number], flow_m3_s / speed * seen)
    system = {"static_head": f"{static_m} m", "resistance": f"{resistance * rng.uniform(0.85, 1.15)} s^2/m^5"}
    text = _plant_text(scenario, catalogue, system)
    tags = plant_of(text).tags
    ratio = fouled[-1] / fouled[_baseline(days, on.any(axis=0) & seen)].mean()
    return Simulated(text, {tag: readings[tag] for tag in tags}, truths, float(ratio))


def _plant_text(scenario, catalogue, system):
    def signals(**tags):
        return {name: {"tag": tag, "unit": unit} for name, (tag, unit, wanted) in tags.items() if wanted}

    assets, sensors = {}, scenario.sensors
    for number, fault in enumerate(scenario.faults, start=1):
        name = f"p{number}"
        assets[name] = {
            "kind": "pump",
            "datum_elevation": f"{DATUM_M} m",
            "motor": {"efficiency": 0.95},
            "overhaul_cost": 20_000,
            "signals": signals(
                flow=(f"{name}.FT", "m3/s", True),
                suction_pressure=(f"{name}.PS", "bar", "gauges" in sensors),
                discharge_pressure=(f"{name}.PD", "bar", "gauge" in sensors),
                electrical_power=(f"{name}.KW", "kW", True),
                speed=(f"{name}.RPM", "rpm", scenario.variable_speed),
            ),
        }
        if scenario.has_curve:
            assets[name]["curve"] = "catalogue"
        if scenario.variable_speed:
            assets[name] |= {"drive": {"efficiency": 0.97}, "speed_range": ["1000 rpm", f"{RATED_RPM} rpm"]}
        if fault.overhaul_day is not None:
            assets[name]["overhauls"] = [str(np.datetime64("2025-01-01") + fault.overhaul_day)]
    shared = signals(
        suction_level=("LOWER", "m", "levels" in sensors),
        discharge_level=("UPPER", "m", "levels" in sensors),
        water_temperature=("TEMPERATURE", "degC", scenario.seed % 2),
        station_flow=("STATION", "m3/s", scenario.station_meter),
    )
    station = {"signals": shared, "assets": assets, **({"system": system} if scenario.states_system else {})}
    curves = {"catalogue": {"kind": "pump", "speed": f"{RATED_RPM} rpm", "table": catalogue.catalogue()}}
    stations = {"intake": station | scenario.station_keys}
    return json.dumps({"timezone": "UTC", "energy_price": 0.12, "curves": curves, "stations": stations}, indent=1)


def draw_scenario(seed):
    """A station of any sort. A flow meter drifts only where there are levels or a second meter."""
    rng = np.random.default_rng([seed, 0])
    courses = list(COURSES)[1:]
    sensors = str(rng.choice(["gauges and levels", "discharge gauge and levels", "gauges"], p=[0.65, 0.2, 0.15]))
    station_meter = bool(rng.random() < 0.25)
    causes = [None, None, None, *WEAR_CAUSES, *(["flow_meter"] if "levels" in sensors or station_meter else [])]

    def draw_fault():
        cause = causes[rng.integers(len(causes))]
        size = rng.uniform(3, 8) if cause in ("impeller_wear", "flow_meter") else rng.uniform(1.5, 7)
        overhaul_day = int(rng.integers(120, 300)) if cause in WEAR_CAUSES and rng.random() < 0.15 else None
        return Fault(cause, size * bool(cause), str(rng.choice(courses)), overhaul_day)

    return Scenario(
        seed,
        tuple(draw_fault() for _ in range(rng.choice([1, 2, 3], p=[0.6, 0.25, 0.15]))),
        interval_h=int(rng.choice([1, 2, 4, 6])),
        variable_speed=bool(rng.random() < 0.55),
        level_swing=float(rng.choice([0.015, 0.04, 0.08])),
        friction=rng.uniform(0.15, 0.5),
        fouling=rng.uniform(0.12, 0.5) * (rng.random() < 0.3),
        fouling_course=str(rng.choice(list(COURSES))),
        has_curve=bool(rng.random() < 0.8),
        sensors=sensors,
        states_system=bool(rng.random() < 0.5),
        station_meter=station_meter,
        noise=rng.uniform(0.5, 1.8),
    )

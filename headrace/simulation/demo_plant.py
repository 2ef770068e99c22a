"""The demo's pumping station and hydro plant.

Pump p1 leaks more and more, p2 stays sound, and p3 roughened until its overhaul. The main fouls slowly, and unit u2
wears at its seals. Now and then the strainer of p1 blocks, which takes its NPSH margin.
"""

import json
import math
from dataclasses import dataclass
from importlib.resources import files
from string import Template

import numpy as np

from headrace.hydraulics import GRAVITY_M_S2, Array, Mask
from headrace.plant.loading import plant_from_source
from headrace.plant.model import Plant, PlantSource
from headrace.readings.series import US_PER_S, Readings, Times, to_datetime
from headrace.simulation.instruments import Instruments
from headrace.simulation.pump import DENSITY_KG_M3, Pump, Wear, parallel_flows_m3_s
from headrace.simulation.turbine import Turbine

_DAY_S = 86_400
_HISTORY_DAYS = 450
_OVERHAUL_DAYS_AGO = 150
_HISTORY_INTERVALS_S = {_HISTORY_DAYS * _DAY_S: 3600, 2 * _DAY_S: 300, 1800: 10}  # by how long ago each begins
_BLOCKAGE_PERIOD_S, _BLOCKAGE_S = 3600, 600
_PAST_BLOCKAGES_DAYS_AGO = (96, 41, 5)
_BAR_PER_M = DENSITY_KG_M3 * GRAVITY_M_S2 / 1e5
_ATMOSPHERE_OVER_VAPOUR_M = 10.05
_PUMP = Pump(design_flow_m3_s=0.25, design_head_m=52.0, design_npsh_m=5.0)
_TURBINE = Turbine(design_flow_m3_s=12.0, design_head_m=98.0)


@dataclass(frozen=True)
class DemoPlant:
    """History leads up to `present_us`, when a blockage begins. A `healthy` plant has no wear and no faults."""

    present_us: int
    healthy: bool = False

    def plant(self) -> Plant:
        text = Template(files(__package__).joinpath("demo_plant.yaml").read_text()).substitute(
            pump_table=json.dumps(_PUMP.catalogue()),
            turbine_table=json.dumps(_TURBINE.catalogue()),
            overhaul_date=to_datetime(self._overhaul_us).date(),
        )
        return plant_from_source(PlantSource(text, {}))

    @property
    def _overhaul_us(self) -> int:
        day_us = _DAY_S * US_PER_S
        return (self.present_us // day_us - _OVERHAUL_DAYS_AGO) * day_us

    def history_us(self) -> Times:
        """Fifteen months of times before the present, closer together as they near it."""
        present_s = self.present_us // US_PER_S
        parts = [
            np.arange((present_s - ago_s) // interval_s * interval_s, present_s, interval_s)
            for ago_s, interval_s in _HISTORY_INTERVALS_S.items()
        ]
        return np.unique(np.concatenate(parts)) * US_PER_S

    def readings(self, time_us: Times) -> Readings:
        """Of every tag, at rising times in the past or the future."""
        instruments = Instruments(time_us)
        days = time_us / US_PER_S / _DAY_S
        since_s = (time_us - self.present_us) / US_PER_S
        age = np.clip(1 + since_s / _DAY_S / _HISTORY_DAYS, 0, 2) * (not self.healthy)
        blocked = (since_s >= 0) & (since_s % _BLOCKAGE_PERIOD_S < _BLOCKAGE_S)
        for days_ago in _PAST_BLOCKAGES_DAYS_AGO:
            blocked |= np.abs(since_s + days_ago * _DAY_S) < 3 * 3600
        _intake(instruments, days, age, time_us >= self._overhaul_us, blocked & (not self.healthy))
        _powerhouse(instruments, days, age)
        return instruments.readings


def _wave(days: Array, period_days: float, phase: float = 0.0) -> Array:
    return np.asarray(np.sin(2 * math.pi * (days / period_days + phase)))


def _velocity_head_m(flow_m3_s: Array, diameter_m: float) -> Array:
    return (flow_m3_s / (math.pi / 4 * diameter_m**2)) ** 2 / (2 * GRAVITY_M_S2)


def _intake(instruments: Instruments, days: Array, age: Array, overhauled: Mask, blocked: Mask) -> None:
    river_m = 120.0 + 0.5 * _wave(days, 365.25) + 0.2 * _wave(days, 9.3)
    reservoir_m = 156.0 + 1.2 * _wave(days, 1, 0.3) + 0.8 * _wave(days, 5.7)
    speed_ratio = 0.935 + 0.045 * _wave(days, 1, -0.46) + 0.018 * _wave(days, 3.3)
    hour = np.floor(days * 24) % 24
    running: tuple[Mask, ...] = (hour >= 0, (hour >= 4) & (hour < 20), (hour >= 14) | (hour < 4))
    wears = (  # none of them quite met its catalogue curve
        Wear(leakage=0.01 + 0.085 * age**1.5),
        Wear(roughness=0.015, leakage=0.005),
        Wear(roughness=0.01 + np.where(overhauled, 0.0, 0.08 * age)),
    )
    pumps = [(_PUMP, speed_ratio * on, wear) for on, wear in zip(running, wears, strict=True)]
    head_m, flows_m3_s = parallel_flows_m3_s(pumps, reservoir_m - river_m, 50 * (1 + 0.12 * age))

    instruments.read("IN.LT01", river_m, jitter=0.01)
    instruments.read("IN.LT02", reservoir_m, jitter=0.01)
    instruments.read("IN.TT01", 11 + 7 * _wave(days, 365.25, -0.3), jitter=0.05)
    instruments.read("IN.FT01", np.sum(flows_m3_s, axis=0) * 3600, noise=0.004, bias=0.01)
    for number, ((_, ratio, wear), flow_m3_s) in enumerate(zip(pumps, flows_m3_s, strict=True), start=1):
        tag = f"IN.P{number}"
        # A blockage leaves 0.4 m of margin. Its effect on the flow is left out, so that only the margin suffers.
        starved_m = _PUMP.npsh_required_m(flow_m3_s, speed_ratio) + 0.4 - _ATMOSPHERE_OVER_VAPOUR_M
        inlet_m = np.where(blocked & (number == 1), starved_m, river_m - 118.5)
        suction_m = inlet_m - _velocity_head_m(flow_m3_s, 0.4)
        discharge_m = inlet_m + head_m - _velocity_head_m(flow_m3_s, 0.3)
        electrical_kw = (ratio > 0) * _PUMP.shaft_power_kw(flow_m3_s, speed_ratio, wear) / 0.95 / 0.97
        instruments.read(f"{tag}.FT", flow_m3_s * 3600, noise=0.005, bias=0.012)
        instruments.read(f"{tag}.PT1", suction_m * _BAR_PER_M, jitter=0.004)
        instruments.read(f"{tag}.PT2", discharge_m * _BAR_PER_M, noise=0.002, bias=0.003)
        instruments.read(f"{tag}.KW", electrical_kw, noise=0.004, bias=0.008)
        instruments.read(f"{tag}.HZ", ratio * 50, noise=0.0003)


def _powerhouse(instruments: Instruments, days: Array, age: Array) -> None:
    load = 0.88 + 0.1 * _wave(days, 1, -0.25) + 0.07 * _wave(days, 11.0)
    hour = np.floor(days * 24) % 24
    flows_m3_s: list[Array] = [12.0 * load, np.where((hour >= 3) & (hour < 21), 12.0 * (load - 0.08), 0.0)]
    total_m3_s = flows_m3_s[0] + flows_m3_s[1]
    headwater_m = 411.0 + 3.0 * _wave(days, 365.25, 0.2) + 0.6 * _wave(days, 17.0)
    tailwater_m = 309.5 + 0.04 * total_m3_s
    inlet_m = headwater_m - 0.006 * total_m3_s**2  # one penstock feeds both

    instruments.read("PH.LT01", headwater_m, jitter=0.01)
    instruments.read("PH.LT02", tailwater_m, jitter=0.01)
    wears = (Wear(roughness=0.004), Wear(leakage=0.002 + 0.018 * age))
    for number, (flow_m3_s, wear) in enumerate(zip(flows_m3_s, wears, strict=True), start=1):
        tag, on = f"PH.U{number}", flow_m3_s > 0
        gauge_m = inlet_m - 308.0 - _velocity_head_m(flow_m3_s, 1.6)
        electrical_mw = on * _TURBINE.shaft_power_kw(flow_m3_s, inlet_m - tailwater_m, wear) * 0.975 / 1000
        instruments.read(f"{tag}.FT", flow_m3_s, noise=0.004, bias=0.008)
        instruments.read(f"{tag}.PT", gauge_m * _BAR_PER_M, noise=0.001, bias=0.001)
        instruments.read(f"{tag}.MW", electrical_mw, noise=0.002, bias=0.003)
        instruments.read(f"{tag}.RPM", np.where(on, 428.6, 0.0), noise=0.0003)

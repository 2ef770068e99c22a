"""From a loading to the answer that people read."""

import numpy as np

from headrace.advice.dispatch import Loading
from headrace.advice.fleet import Fleet
from headrace.advice.machine import Points, names_of
from headrace.advice.results import Advice, Duty
from headrace.hydraulics.heads import hydraulic_power_kw

_LEAST_THROTTLE = 0.005  # of the head: no valve is set finer
_RIVER_M3_S = 10  # nobody counts such flows by the hour


def figure(value: float, digits: int = 4) -> str:
    """In plain decimals.

    >>> figure(12345.6), figure(0.25)
    ('12350', '0.25')
    """
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def flow_text(flow_m3_s: float) -> str:
    per_hour = f" ({figure(flow_m3_s * 3600)} m3/h)" if flow_m3_s < _RIVER_M3_S else ""
    return f"{figure(flow_m3_s)} m3/s{per_hour}"


def listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def to_advice(fleet: Fleet, loading: Loading, limits: dict[str, list[str]]) -> Advice:
    """Without its summary."""
    return Advice(
        station=fleet.station.name,
        mode=fleet.mode,
        time=fleet.situation.time,
        summary="",
        flow_m3_s=float(loading.flow_m3_s),
        head_m=float(loading.head_m),
        head_source=fleet.head.source,
        electrical_power_kw=loading.power_kw,
        assets=[_duty(fleet, name, point, limits[name]) for name, point in loading.points.items()],
        stop=[name for name in fleet.running if name not in loading.points],
        left_out=fleet.left_out,
        notes=_notes(fleet, loading),
    )


def settings_text(advice: Advice) -> str:
    """Such as 'p1 at 1320 rpm and p2 at 1480 rpm throttled'."""

    def setting(duty: Duty) -> str:
        if advice.mode == "turbine":
            return f"{duty.asset} at {figure(duty.electrical_power_kw / 1000, 3)} MW"
        speed = f" at {duty.speed_rpm:.0f} rpm" if duty.speed_rpm else ""
        return f"{duty.asset}{speed}{' throttled' if duty.throttle_m > _LEAST_THROTTLE * duty.head_m else ''}"

    return listed([setting(duty) for duty in advice.assets])


def _duty(fleet: Fleet, name: str, point: Points, limits: list[str]) -> Duty:
    machine, power_kw = fleet.machines[name], point.power_kw.item()
    ratio = hydraulic_power_kw(point.flow_m3_s, point.head_m, machine.density_kg_m3).item() / power_kw
    return Duty(
        asset=name,
        flow_m3_s=point.flow_m3_s.item(),
        speed_rpm=None if np.isnan(point.speed_rpm) else point.speed_rpm.item(),
        head_m=point.head_m.item(),
        throttle_m=max(round(point.throttle_m.item(), 3), 0.0) + 0.0,
        electrical_power_kw=power_kw,
        overall_efficiency=(ratio if fleet.mode == "pump" else 1 / ratio) if ratio > 0 else None,
        curve=machine.source,
        start=fleet.situation.is_stopped(machine.asset),
        limits=limits,
    )


def _notes(fleet: Fleet, loading: Loading) -> list[str]:
    names_by_note: dict[str, list[str]] = {}
    for name, point in loading.points.items():
        short = [f"Short of the {limit}, by an estimate from specific speed" for limit in names_of(point.doubtful)]
        for note in (*fleet.machines[name].assumptions(), *short):
            names_by_note.setdefault(note, []).append(name)
    notes = [f"{note}: {listed(names)}." for note, names in names_by_note.items()]
    if flattered := [name for name in fleet.flattered if name in loading.points]:
        notes.append(f"For want of readings, the maker's curve is used, and may flatter: {listed(flattered)}.")
    if fleet.head.source == "measured":
        notes.append("No system curve is known, so the present head is taken to hold at any flow.")
    if fleet.head.source == "levels":
        notes.append("The head is the difference of the levels, and does not change with the station's flow.")
    return notes

"""Which charts the console shows, and the recent metrics that go into them. The browser draws them."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd

from headrace.advice.heads import branch_resistance_s2_m5, head_of
from headrace.advice.situation import situation_of
from headrace.aging.results import SystemCurve
from headrace.errors import InputError
from headrace.plant.model import Station
from headrace.reports import charts
from headrace.reports.charts import Duty
from headrace.reports.display import Unit
from headrace.reports.plotting import ABNORMAL, GREY, INK, PALE, Chart, Layer, Mark
from headrace.store.hours import load_hours
from headrace.store.metrics import load_metrics
from headrace.store.overview import latest_station_metrics, sample_metrics
from headrace_services.console.status import MachineStatus, StationStatus
from headrace_services.console.visit import Visit

Span = Literal["hour", "day", "week"]
NO_DUTY = "There is no operating point to draw: that takes a flow, and a head or an efficiency."

_SPANS: dict[Span, timedelta] = {"hour": timedelta(hours=1), "day": timedelta(days=1), "week": timedelta(days=7)}
_SAMPLES, _TOO_FEW_FOR_A_LINE = 360, 3
_SYSTEM_MEMORY = timedelta(days=14)
_SPECIFIC_ENERGY_PERIOD = timedelta(days=90)
_SYSTEM_NOTES = {"learned_system": "learned from the gauges", "stated_system": "as stated", "levels": "from the levels"}


@dataclass(frozen=True)
class Figure:
    title: str
    note: str
    chart: Chart


def _drawn(*figures: tuple[str, str, Chart | None]) -> list[Figure]:
    return [Figure(title, note, chart) for title, note, chart in figures if chart]


def _samples(visit: Visit, machine: MachineStatus, span: Span) -> pd.DataFrame:
    """Up to the last reading, so that imported history shows too."""
    end, step = machine.row["time"] or visit.now, _SPANS[span] / _SAMPLES
    return pd.DataFrame(sample_metrics(visit.connection, machine.asset.name, end, step, _SAMPLES).to_pandas())


def duty(visit: Visit, status: StationStatus, machine: MachineStatus) -> list[Figure]:
    """The live point among the last day's. A pump's curve and past points are moved to its present speed."""
    asset, shown, generating = machine.asset, status.display, machine.generating
    past = _samples(visit, machine, "day")
    past = past[(past["state"] == "steady") & (past["generating"] == generating)]
    now = {name: np.nan if value is None else value for name, value in machine.row.items()}
    curve_rpm = asset.pump_curve.speed_rpm if asset.pump_curve and not generating else np.nan
    speed_rpm = now["speed_rpm"] if machine.running and now["speed_rpm"] > 0 else curve_rpm
    to_now = (speed_rpm / past["speed_rpm"].abs()).fillna(1.0) if curve_rpm > 0 else 1.0
    flows_m3_s, heads_m = past["flow_m3_s"].abs() * to_now, past["head_m"] * to_now**2
    duties = [Duty("dots", "Last 24 h", PALE, flows_m3_s, heads_m, past["efficiency"])]
    if machine.running:
        colour = ABNORMAL if now["region"] == "outside" or "rough_zone" in machine.flags else INK
        name = "Last reading" if status.old else "Now"
        duties.append(Duty("spot", name, colour, abs(now["flow_m3_s"]), now["head_m"], now["efficiency"]))
    ratio = speed_rpm / curve_rpm if curve_rpm > 0 else 1.0
    note = f"Corrected to {speed_rpm:,.0f} rpm." if curve_rpm > 0 else ""
    efficiency = charts.efficiency_chart(asset, duties, shown, speed_ratio=ratio, generating=generating)
    if generating:
        return _drawn(("Hill chart", "", charts.hill_chart(asset, duties, shown)), ("Efficiency", "", efficiency))
    system, beside_m3_s, source = _system(visit, status, machine) or (None, 0.0, "")
    head = charts.head_chart(asset, duties, shown, speed_ratio=ratio, system=system, beside_m3_s=beside_m3_s)
    return _drawn(("Head", f"{note} {source}", head), ("Efficiency", note, efficiency))


def _system(visit: Visit, status: StationStatus, machine: MachineStatus) -> tuple[SystemCurve, float, str] | None:
    """The system that advice works with, as this pump meets it; the others' flow into it; and where it comes from.

    It is exact at the present flow, and a parabola around it.
    """
    station, asset, last = status.station, machine.asset, machine.row["time"]
    if not (asset.pump_curve and last):
        return None
    rows = load_metrics(visit.connection, station, last, last + timedelta(microseconds=1))
    situation = situation_of(load_hours(visit.connection, station, last - _SYSTEM_MEMORY), *rows)
    try:
        head = head_of(station, [one for one in station.assets.values() if one.pumps], "pump", situation, fitted=False)
    except InputError:
        return None
    others = [other.asset for other in status.machines if other.running and other is not machine]
    in_series = station.entry.arrangement == "series"
    theirs = sum(situation.value(other, "head_m" if in_series else "flow_m3_s") for other in others)
    beside_m3_s, below_m = (0.0, theirs) if in_series else (theirs, 0.0)
    own_m3_s = situation.value(asset, "flow_m3_s") if machine.running else np.nan
    own_m3_s = own_m3_s if own_m3_s > 0 else asset.pump_curve.flows_m3_s[-1] / 2
    total_m3_s = float(own_m3_s + beside_m3_s)
    if head.source not in _SYSTEM_NOTES or not (total_m3_s > 0 and np.isfinite(below_m)):
        return None
    branch_m = branch_resistance_s2_m5(station, asset) * own_m3_s**2 * head.adds_branches
    system = SystemCurve(head.curve.static_head_m - below_m, (head.curve.loss_m(total_m3_s) + branch_m) / total_m3_s**2)
    beside = ", with the others running as now" if others else ""
    return system, beside_m3_s, f"The system is {_SYSTEM_NOTES[head.source]}{beside}."


def trends(visit: Visit, status: StationStatus, machine: MachineStatus, span: Span) -> list[Figure]:
    asset, shown = machine.asset, status.display
    rows = _samples(visit, machine, span)
    if rows.empty:
        return []
    # A sample follows the one before within a step and its own duration, unless readings were missing.
    gaps = np.flatnonzero(rows["time"].diff() > _SPANS[span] / _SAMPLES + pd.to_timedelta(rows["duration_s"], unit="s"))
    clock = _wall_clock(visit, rows["time"]).to_numpy()
    clock = np.insert(clock, gaps, clock[gaps])
    whole_span = Layer(
        "span", "", "transparent", clock[-1] - np.timedelta64(_SPANS[span]), to=clock[-1]
    )  # one axis for all
    running = rows["state"].isin(["steady", "transient"])

    def line(mark: Mark, name: str, colour: str, values: "pd.Series[float]") -> Layer:
        return Layer(
            mark if len(rows) > _TOO_FEW_FOR_A_LINE else "dots",
            name,
            colour,
            clock,
            np.insert(values.to_numpy(float), gaps, np.nan),
        )

    def figure(title: str, unit: Unit, *layers: Layer) -> tuple[str, str, Chart | None]:
        return title, "", charts.time_chart(title, unit, [whole_span, *layers])

    on = rows.select_dtypes("number").where(running)
    wanted_m = asset.npsh_wanted_m(on["npsh_required_m"].to_numpy(), on["bep_flow_ratio"].to_numpy())
    return _drawn(
        figure("Flow", shown.flow, line("line", "", INK, rows["flow_m3_s"])),
        figure("Head", shown.head, line("line", "", INK, on["head_m"])),
        figure("Power", shown.power, line("line", "", INK, rows["electrical_power_kw"])),
        figure(
            "Efficiency",
            Unit("%", 100),
            line("line", "Measured", INK, on["efficiency"]),
            line("dashes", "Maker's curve", GREY, on["expected_efficiency"]),
        ),
        figure(
            "NPSH",
            shown.head,
            line("line", "Available", INK, on["npsh_available_m"]),
            line("dashes", "Wanted", GREY, pd.Series(wanted_m)),
            line("line", "Required", PALE, on["npsh_required_m"]),
        ),
        figure(
            "Sigma",
            Unit("", 1),
            line("line", "Plant", INK, on["sigma"]),
            line("dashes", "Wanted", GREY, pd.Series(asset.sigma_wanted(on["sigma_critical"].to_numpy()))),
            line("line", "Critical", PALE, on["sigma_critical"]),
        ),
        figure("Speed", Unit("rpm", 1), line("line", "", INK, rows["speed_rpm"])),
    )


def specific_energy(visit: Visit, station: Station) -> Chart | None:
    """By day, over the hours in which both energy and volume are known."""
    latest = latest_station_metrics(visit.connection, [station.name]).get(station.name)
    if latest is None:
        return None
    hours = load_hours(visit.connection, station, latest["time"] - _SPECIFIC_ENERGY_PERIOD).stations
    known = hours[["energy_kwh", "volume_m3"]].set_index(_wall_clock(visit, hours["time"])).dropna()
    days = known.resample("D").sum()
    per_m3 = days["energy_kwh"] / days["volume_m3"].where(days["volume_m3"] > 0)
    layers = [Layer("line", "", GREY, days.index, per_m3), Layer("dots", "", INK, days.index, per_m3)]
    return charts.time_chart("Specific energy", visit.display(station).specific_energy, layers)


def _wall_clock(visit: Visit, times: "pd.Series[pd.Timestamp]") -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times).tz_convert(visit.plant.timezone).tz_localize(None)

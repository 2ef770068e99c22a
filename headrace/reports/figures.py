"""Which charts the report draws for a machine and for a station."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from headrace.reports import charts, wording
from headrace.reports.display import Display, Unit
from headrace.reports.maintenance import MachineReport, Report, StationReport
from headrace.reports.plotting import GREY, INK, PALE, Chart, Layer, to_svg, widened

_FEWEST_POINTS = 5  # fewer show nothing that the tables do not
_LONGEST_DAILY_DAYS = 200


@dataclass(frozen=True)
class Figure:
    title: str
    note: str
    svg: Markup


def of_machine(machine: MachineReport, report: Report, display: Display) -> list[Figure]:
    asset, aging = machine.asset, machine.aging
    duties = charts.then_and_now(aging)
    pumping = asset.is_pump or (asset.pumps and aging.rated_speed_rpm is not None)
    curve = asset.pump_curve if pumping else asset.hill_chart
    periods = [
        f"{name}: {wording.days_between(snapshot.start, snapshot.end)}"
        for name, snapshot in (("Baseline", aging.then), ("Now", aging.now))
        if snapshot
    ]
    drawn = []
    if duties and (curve or max(np.size(duty.flow_m3_s) for duty in duties if duty.mark == "dots") >= _FEWEST_POINTS):
        note = "A dot is a steady hour"
        note += f", corrected to {aging.rated_speed_rpm:,.0f} rpm." if aging.rated_speed_rpm else "."
        note += " The meter's drift is taken out." * (aging.cause == "flow_meter")
        if pumping:
            drawn.append(("Head", note, charts.head_chart(asset, duties, display)))
        elif curve or asset.entry.rough_zones_kw:
            drawn.append(("Hill chart", note, charts.hill_chart(asset, duties, display)))
        drawn.append(
            (
                "Efficiency",
                f"{'. '.join(periods)}.",
                charts.efficiency_chart(asset, duties, display, generating=not pumping),
            )
        )
    if aging.trend:
        drawn.append(("Trend", "Against its own baseline, at like conditions.", charts.loss_chart(aging)))
    else:
        drawn.append(("Efficiency over time", "A dot is a steady hour.", _efficiency_over_time(machine, report)))
    return _rendered(drawn)


def _efficiency_over_time(machine: MachineReport, report: Report) -> Chart | None:
    """What there is to see before a trend can be fitted."""
    hours = machine.steady_hours
    if len(hours) < _FEWEST_POINTS:
        return None
    clock = _wall_clock(hours, report)
    layers = [
        Layer("dots", "Maker's curve at that duty", PALE, clock, hours["expected_efficiency"]),
        Layer("dots", "Measured", INK, clock, hours["efficiency"]),
    ]
    return charts.time_chart("Efficiency", Unit("%", 100), layers)


def _wall_clock(hours: pd.DataFrame, report: Report) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(hours["time"]).tz_convert(report.plant.timezone).tz_localize(None)


def of_station(station: StationReport, report: Report, display: Display) -> list[Figure]:
    hours = station.hours
    step, per = ("D", "day") if (report.end - report.start).days <= _LONGEST_DAILY_DAYS else ("7D", "week")
    energy_kwh, volume_m3 = hours["energy_kwh"], hours["volume_m3"]
    both = energy_kwh.notna() & volume_m3.notna()
    parts = {"kwh": energy_kwh, "h": hours["covered_h"].where(energy_kwh.notna())}
    parts |= {"pumped_kwh": energy_kwh.where(both), "m3": volume_m3.where(both)}
    sums = pd.DataFrame(parts).set_index(_wall_clock(hours, report)).resample(step).sum()
    sums = sums.where(sums["h"] >= sums["h"].max() / 4, axis=0)  # a day with few readings is not like the others

    def over_time(title: str, unit: Unit, values: "pd.Series[float]") -> Chart | None:
        if np.isfinite(values).sum() < _FEWEST_POINTS:
            return None
        layers = [Layer("line", "", GREY, sums.index, values), Layer("dots", "", INK, sums.index, values)]
        return charts.time_chart(title, unit, layers)

    drawn = []
    if not station.generates:
        chart = over_time("Specific energy", display.specific_energy, sums["pumped_kwh"] / sums["m3"])
        drawn.append(("Energy for the water pumped", f"By {per}. It follows lift and duty as well as wear.", chart))
    if station.aging.trend:
        drawn.append(
            (f"Resistance of the {station.pipe}", "From levels and pressures.", charts.resistance_chart(station.aging))
        )
    if sum(chart is not None for *_, chart in drawn) < 2:
        drawn.append(("Load", f"By {per}.", over_time("Mean power", display.power, sums["kwh"] / sums["h"])))
    return _rendered(drawn)


def _rendered(drawn: list[tuple[str, str, Chart | None]]) -> list[Figure]:
    """Two go side by side, and an odd last one takes the whole width."""
    kept = [(title, note, chart) for title, note, chart in drawn if chart]
    if len(kept) % 2:
        title, note, chart = kept[-1]
        kept[-1] = title, note, widened(chart)
    return [Figure(title, note, Markup(to_svg(chart))) for title, note, chart in kept]

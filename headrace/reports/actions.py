"""What to do: the findings that win money, best first, and those that need attention whatever they cost."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from headrace.aging.results import AssetAging, Energy, OverhaulPlan
from headrace.reports import wording
from headrace.reports.display import Units, day, display_for, percent
from headrace.reports.maintenance import MachineReport, Report, StationReport, worth

_YEAR_H = 8766
_LEAST_SCALED_H = 7 * 24  # less than a week says nothing of a year
_LEAST_SAVING = 0.005  # of the energy
# Shares of the running time.
_MUCH_OUTSIDE, _MUCH_SHORT = 0.05, 0.01
_LEAST_STEP_POINTS = 0.5
_LARGE_GAP_POINTS = 5.0  # about what a maker's tolerance allows a new machine
_LEAST_COVERAGE = 0.8
_RECURRING_ALERTS = 10  # and at least one a week


@dataclass(frozen=True)
class Action:
    about: MachineReport | StationReport
    finding: str
    advice: str
    kind: Literal["overhaul", "pipes", "operation", "attention"] = "attention"
    per_year: Energy | None = None
    band: tuple[Energy, Energy] | None = None
    plan: OverhaulPlan | None = None

    @property
    def name(self) -> str:
        return self.about.asset.name if isinstance(self.about, MachineReport) else self.about.station.name


def gains(report: Report) -> list[Action]:
    actions = [_overhaul(machine) for machine in report.machines if machine.aging.status == "degrading"]
    actions += [action for station in report.stations for action in _station_gains(station)]
    return sorted(actions, key=lambda action: worth(action.per_year), reverse=True)


def concerns(report: Report, units: Units) -> list[Action]:
    return [
        *(action for station in report.stations for action in _station_concerns(station, units, report.last_day)),
        *(action for machine in report.machines for action in _machine_concerns(machine)),
        *(action for station in report.stations for action in _worth_a_look(station, report.period_h)),
    ]


def is_often_outside(machine: MachineReport) -> bool:
    return machine.operation.outside_h > _MUCH_OUTSIDE * machine.operation.run_h


def is_often_short(machine: MachineReport) -> bool:
    return machine.operation.margin_short_h > _MUCH_SHORT * machine.operation.run_h


def wear_band(aging: AssetAging) -> tuple[Energy, Energy] | None:
    """The cost of wear is as uncertain as the efficiency lost."""
    wear, loss = aging.losses_per_year.wear, aging.efficiency_loss_points
    if not (wear and wear.kwh > 0 and loss and loss.value > 0):
        return None
    return _scaled(wear, max(loss.low, 0) / loss.value), _scaled(wear, loss.high / loss.value)


def _scaled(energy: Energy, factor: float) -> Energy:
    return Energy(energy.kwh * factor, None if energy.cost is None else energy.cost * factor)


def _overhaul(machine: MachineReport) -> Action:
    aging = machine.aging
    if (loss := aging.efficiency_loss_points) and loss.low > 0:
        finding = f"has lost {loss.value:.1f} points of efficiency"
    elif aging.head_loss_percent:
        finding = f"has lost {aging.head_loss_percent.value:.1f}% of its head"
    else:
        finding = "is degrading"
    finding += f": {wording.cause(aging)}" if aging.cause else ""
    wear, advice = aging.losses_per_year.wear, aging.action
    if wear and wear.kwh and not aging.overhaul:
        wanted = ["energy_price"] * (wear.cost is None) + ["overhaul_cost"] * (not machine.asset.entry.overhaul_cost)
        advice += f" For a date and a payback, state the {' and '.join(wanted)} in the plant file." * bool(wanted)
    return Action(machine, finding, advice, "overhaul", wear, wear_band(aging), aging.overhaul)


def _station_gains(report: StationReport) -> Iterator[Action]:
    aging, past = report.aging, report.hindsight
    if aging.status == "degrading" and (ratio := aging.resistance_ratio):
        finding = f"has {percent(ratio.value - 1)} more resistance in its {report.pipe}"
        fouling, band = report.fouling, None
        if fouling and ratio.value > 1:
            low, high = (_scaled(fouling, max(edge - 1, 0) / (ratio.value - 1)) for edge in (ratio.low, ratio.high))
            band = low, high
        yield Action(report, finding, aging.action, "pipes", fouling, band)
    if past.saving_kwh and (past.saving_fraction or 0) >= _LEAST_SAVING and report.hindsight_h >= _LEAST_SCALED_H:
        outcome = "generate {} more energy" if past.mode == "turbine" else "use {} less energy"
        advice = "Let Headrace's advice choose and load the machines. The saving is modelled"
        if report.hindsight_h < 0.9 * _YEAR_H:
            advice += f", and scaled to a year from {wording.counted(report.hindsight_h / 24, 'day')}"
        saving = _scaled(Energy(past.saving_kwh, past.saving_money), _YEAR_H / report.hindsight_h)
        finding = f"could {outcome.format(percent(past.saving_fraction, 1))} for the same water"
        yield Action(report, finding, f"{advice}.", "operation", saving)


def _station_concerns(report: StationReport, units: Units, today: date) -> Iterator[Action]:
    aging = report.aging
    if (short := aging.shortfall) and short.date:
        flow = display_for(units, report.station.assets.values()).flow
        required = f"its required {flow.text(short.required_flow_m3_s)}"
        advice = f"With all pumps at full speed it gives {flow.text(short.capacity_m3_s)} now."
        if short.date <= today:
            yield Action(report, f"cannot deliver {required}", advice)
        else:
            between = wording.months_between(short.earliest, short.latest)
            when = f"{wording.month(short.date)} ({between})" if between else wording.month(short.date)
            yield Action(report, f"will fall short of {required} in {when}", advice)
    if aging.status == "suspect_instrument":
        yield Action(report, "has a suspect instrument that its machines share", aging.action)


def _machine_concerns(machine: MachineReport) -> Iterator[Action]:
    aging, ran = machine.aging, machine.operation
    if aging.status == "suspect_instrument":
        yield Action(machine, "has a suspect instrument", aging.action)
    elif aging.status != "degrading":
        since = aging.baseline_start or date.min
        for step in aging.steps:
            if step.loss_points.low > _LEAST_STEP_POINTS and not step.shared and step.date >= since:
                finding = f"lost {step.loss_points.value:.1f} points of efficiency at once on {day(step.date)}"
                yield Action(machine, finding, "Find out what was done or happened that day.")
    if is_often_short(machine):
        share = f"{wording.duration(ran.margin_short_h)}, {percent(ran.margin_short_h / ran.run_h)} of its running"
        side, part = ("suction side", "impeller") if machine.asset.is_pump else ("tailwater level", "runner")
        advice = f"Check the {side}, and inspect the {part} for cavitation damage."
        yield Action(machine, f"was short of {wording.margin(machine.asset)} for {share}", advice)
    if is_often_outside(machine):
        share = f"{wording.duration(ran.outside_h)}, {percent(ran.outside_h / ran.run_h)} of its running"
        advice = "This strains bearings and seals. Review its duty."
        yield Action(machine, f"ran outside its allowable region for {share}", advice)
    if standing := [alert for alert in machine.alerts if alert.cleared_us is None and alert.severity == "critical"]:
        yield Action(machine, f"has a critical alert standing: {wording.rule(standing[0].rule)}", standing[0].action)


def _worth_a_look(report: StationReport, period_h: float) -> Iterator[Action]:
    """What several of a station's machines tend to have in common is said once."""
    gaps = {
        machine: gap.value
        for machine in report.machines
        if (gap := machine.aging.efficiency_gap_points)
        and gap.low > _LARGE_GAP_POINTS
        and machine.aging.status in ("stable", "not_enough_data")
    }
    if gaps:
        worst = sorted(gaps, key=gaps.__getitem__, reverse=True)
        points = " to ".join(dict.fromkeys(f"{gaps[machine]:.0f}" for machine in (worst[-1], worst[0])))
        finding = f"has {wording.counted(len(gaps), 'machine')} {points} points below the maker's efficiency"
        advice = f"Test before planning an overhaul, and begin with {worst[0].asset.name}."
        if any(machine.asset.sides.static_only for machine in gaps):
            advice += " Head comes from levels alone, so the gap includes the friction of the pipes."
        yield Action(report, finding, advice)

    by_rule = defaultdict(list)
    for machine in report.machines:
        for alert in machine.alerts:
            if alert.severity != "notice":
                by_rule[alert.rule].append(alert)
    for rule, alerts in by_rule.items():
        if len(alerts) >= max(_RECURRING_ALERTS, period_h / _YEAR_H * 52):
            names = [name or "" for name, _ in Counter(alert.asset for alert in alerts).most_common()]
            finding = f"raised “{wording.rule(rule)}” {len(alerts):,} times, on {wording.listed(names, 3)}"
            yield Action(report, finding, alerts[-1].action)

    covered_h = report.operation.covered_h
    if period_h >= _LEAST_SCALED_H and not covered_h >= _LEAST_COVERAGE * period_h:
        finding = (
            f"has readings for only {percent(covered_h / period_h)} of the period"
            if covered_h > 0
            else "has no readings"
        )
        yield Action(report, finding, "Its totals leave out the rest. Check its link and its historian.")

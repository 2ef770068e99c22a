"""The machines that a station can run now, and the head that they work against."""

from dataclasses import dataclass, replace

import pandas as pd

from headrace.advice.demand import Demand
from headrace.advice.evidence import Evidence, evidence_of
from headrace.advice.fitting import models_of
from headrace.advice.heads import Head, branch_resistance_s2_m5, head_of, with_stated_losses
from headrace.advice.learning import LEAST_HOURS_TO_LEARN
from headrace.advice.machine import Machine
from headrace.advice.results import Mode
from headrace.advice.situation import Situation
from headrace.errors import InputError
from headrace.hydraulics.system_curve import SystemCurve
from headrace.plant.model import Asset, Station

NO_CURVE = f"no curve, and under {LEAST_HOURS_TO_LEARN} steady hours of measured flow, head and power to learn one from"


@dataclass(frozen=True)
class Fleet:
    station: Station
    mode: Mode
    situation: Situation
    machines: dict[str, Machine]
    left_out: dict[str, str]  # the reason, by asset
    head: Head

    @property
    def in_series(self) -> bool:
        return self.station.entry.arrangement == "series"

    @property
    def running(self) -> list[str]:
        assets = self.station.assets.values()
        return [a.name for a in assets if self.situation.is_running(a) and self.situation.mode_of(a) == self.mode]

    @property
    def largest_flow_m3_s(self) -> float:
        flows_m3_s = [machine.largest_flow_m3_s for machine in self.machines.values()]
        return max(flows_m3_s) if self.in_series else sum(flows_m3_s)

    @property
    def flattered(self) -> list[str]:
        """Machines on the maker's curve among others that are judged as they are today."""
        names = [name for name, machine in self.machines.items() if machine.source == "maker"]
        return names if len(names) < len(self.machines) else []

    def head_m(self, flow_m3_s: float) -> float:
        return self.head.curve.head_m(flow_m3_s) if self.mode == "pump" else self.head.curve.net_head_m(flow_m3_s)

    def at_head(self, head_m: float) -> "Fleet":
        return replace(self, head=replace(self.head, curve=SystemCurve(head_m)))


def fleet_of(station: Station, demand: Demand, situation: Situation, *, needs_power: bool = True) -> Fleet:
    mode = _mode(station, demand, situation)
    assets = [asset for asset in station.assets.values() if mode in asset.entry.roles]
    models = models_of(station, mode, assets, _evidence(station, assets, mode, situation))
    machines, left_out = {}, {}
    for asset in assets:
        if asset.name in situation.out_of_service:
            left_out[asset.name] = "out of service"
        elif (model := models.get(asset.name)) is None:
            left_out[asset.name] = NO_CURVE
        elif needs_power and not model.knows_power:
            left_out[asset.name] = "its curve gives neither power nor efficiency"
        else:
            machines[asset.name] = replace(model, suction_head_m=situation.suction_head_m(station, asset, mode))
    if not machines:
        raise InputError(f"No machine of '{station.name}' can be used. {explain_left_out(left_out)}")

    if demand.head_m is not None:
        head = Head(SystemCurve(demand.head_m), "given", adds_branches=False)
    else:
        head = head_of(station, assets, mode, situation, fitted=any(m.source != "maker" for m in models.values()))
    if head.adds_branches:
        machines = {
            name: replace(machine, branch_resistance_s2_m5=branch_resistance_s2_m5(station, machine.asset))
            for name, machine in machines.items()
        }
    return Fleet(station, mode, situation, machines, left_out, head)


def explain_left_out(left_out: dict[str, str]) -> str:
    return " ".join(
        f"{', '.join(name for name in left_out if left_out[name] == reason)}: {reason}."
        for reason in dict.fromkeys(left_out.values())
    )


def _mode(station: Station, demand: Demand, situation: Situation) -> Mode:
    """As asked; else as the station runs now; else generating, if it can."""
    assets = station.assets.values()
    if demand.power_kw is not None and (demand.mode == "pump" or not any(asset.generates for asset in assets)):
        raise InputError("A power is a target for turbines. For pumps, give a flow.")
    if demand.mode and not any(demand.mode in asset.entry.roles for asset in assets):
        raise InputError(f"'{station.name}' has no {demand.mode}.")
    if demand.mode or demand.power_kw is not None:
        return demand.mode or "turbine"
    now = [situation.mode_of(asset) for asset in assets if situation.is_running(asset)]
    return now[0] if now else "turbine" if any(asset.generates for asset in assets) else "pump"


def _evidence(station: Station, assets: list[Asset], mode: Mode, situation: Situation) -> dict[str, Evidence]:
    if not situation.hours or not situation.time:
        return {}
    hours, until = situation.hours.assets, pd.Timestamp(situation.time)
    evidence = {}
    for asset in assets:
        own = with_stated_losses(station, asset, mode, hours[hours["asset"] == asset.name])
        evidence[asset.name] = evidence_of(asset, own, mode, situation.logged_overhauls, until)
    return evidence

"""Instruments that cannot all be right."""

import numpy as np

from headrace.alerts.flow_direction import LOST_FLOW
from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.alerts.wording import as_read, figure
from headrace.plant.alert_rules import Rule
from headrace.plant.model import Asset


def signal_contradictory(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    contradictory = frame.mask("contradictory")
    if not watch.stirs(rule, contradictory):
        return

    def message(row: int) -> str:
        values = ", ".join(
            f"{name} {as_read(frame.signal(name)[row], signal, '')}"
            for name, signal in asset.signals.items()
            if signal.tag and signal.pace in ("fast", "setting") and np.isfinite(frame.signal(name)[row])
        )
        efficiency = frame["efficiency"][row]
        beyond = f" That would be an efficiency of {efficiency:.0%}." if efficiency > 1 else ""
        return f"Its readings cannot all be true: {values}.{beyond}"

    action = "Compare each of these with a local gauge or the drive's display, and check the tags' units."
    known = frame.mask("running")
    condition = Condition(contradictory, known, known, message, action)
    watch.judge(rule, condition, explained=watch.any_of(*LOST_FLOW))


def flow_mismatch(station: Watch, assets: list[Watch], rule: Rule) -> None:
    frame = station.frame
    mismatch = frame.flagged("flow_mismatch")
    if not station.stirs(rule, mismatch):
        return
    metered_m3_s, meter = frame.signal("station_flow"), station.signals.get("station_flow")
    summed_m3_s = np.sum([np.where(one.frame.mask("stopped"), 0, one.frame["flow_m3_s"]) for one in assets], axis=0)

    def message(row: int) -> str:
        summed, metered = (as_read(flow[row], meter, "m³/s") for flow in (summed_m3_s, metered_m3_s))
        apart = figure(100 * abs(summed_m3_s[row] / metered_m3_s[row] - 1), "%")
        return f"The machines' flows add up to {summed}, but the station's meter reads {metered}: {apart} apart."

    action = "Check the flow meters against each other, and for an open bypass or a leaking non-return valve."
    known = np.isfinite(summed_m3_s - metered_m3_s) & (frame["running_count"] > 0)
    explained = np.any([one.any_of(*LOST_FLOW) for one in (station, *assets)], axis=0)
    station.judge(rule, Condition(mismatch, known, known, message, action), explained=np.asarray(explained))

"""Instruments that cannot all be right."""

import numpy as np

from headrace.alerts.flow_direction import LOST_FLOW
from headrace.alerts.timing import Condition
from headrace.alerts.watch import DUTY_SIGNALS, Watch
from headrace.alerts.wording import as_read, figure
from headrace.hydraulics import Mask
from headrace.performance.frame import Frame
from headrace.plant.alert_rules import Rule
from headrace.plant.model import Asset

_LEAST_HEAD = 0.2  # of the curve's
_MOST_EFFICIENCY = 1.05  # ordinary meters can take a good machine a little past 100%


def signal_contradictory(watch: Watch, asset: Asset, rule: Rule) -> None:
    frame = watch.frame
    efficiency, gauge_dead = frame["efficiency"], _gauge_seems_dead(asset, frame)
    contradictory = frame.mask("contradictory") | gauge_dead
    if "efficiency_implausible" in frame.flags and asset.has_flow_meter:
        contradictory |= frame.mask("steady") & (efficiency > _MOST_EFFICIENCY)
    if not watch.stirs(rule, contradictory):
        return

    def message(row: int) -> str:
        clashes = [
            flag.replace("_", " ") for flag in sorted(frame.flags) if "contradicts" in flag and frame.flags[flag][row]
        ]
        clashes += ["the pump delivers with no head"] if gauge_dead[row] else []
        reason = ", ".join(clashes) or f"they give an efficiency of {efficiency[row]:.0%}"
        values = ", ".join(
            f"{name} {as_read(frame.signal(name)[row], signal, '')}"
            for name, signal in asset.signals.items()
            if signal.tag and signal.pace in ("fast", "setting") and np.isfinite(frame.signal(name)[row])
        )
        return f"Its readings cannot all be true ({reason}): {values}."

    action = "Compare each of these with a local gauge or the drive's display, and check the tags' units."
    known = frame.mask("running")  # at rest, a dead sensor and a sound one agree
    condition = Condition(contradictory, known, known, message, action, inputs=watch.inputs(DUTY_SIGNALS))
    condition.share_to_raise = 0.4  # any spike on any tag is a contradiction, so it takes three readings
    frozen = [held.faults["frozen"] for held in frame.held.values() if "frozen" in held.faults]
    watch.judge(rule, condition, explained=np.asarray(np.any([watch.any_of("reverse_flow"), *frozen], axis=0)))


def _gauge_seems_dead(asset: Asset, frame: Frame) -> Mask:
    if not asset.is_pump or "discharge_pressure" not in frame.held:
        return frame.nowhere
    if asset.pump_curve:
        no_head = frame["head_m"] < _LEAST_HEAD * frame["expected_head_m"]
    else:
        no_head = frame.signal("discharge_pressure") == 0
    return np.asarray(no_head & frame.mask("settled") & frame.mask("flow_forward"))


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

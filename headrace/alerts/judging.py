"""Judging a station's metrics by the alert rules."""

import msgspec

from headrace.alerts.timing import Alert, Condition, Timer, run_timer
from headrace.performance.frame import Frame
from headrace.plant.model import Asset, Station


class AlertMemory(msgspec.Struct):
    timers: dict[str, Timer] = {}

    def open_alerts(self) -> list[Alert]:
        return [timer.open_alert for timer in self.timers.values() if timer.open_alert]


def judge_alerts(
    station: Station, whole: Frame, frames: dict[str, Frame], memory: AlertMemory
) -> tuple[list[Alert], AlertMemory]:
    """Each alert as it was raised, and again as it changed or cleared."""
    alerts, timers = [], {}
    for name, frame in frames.items():
        condition = _npsh_margin(station.assets[name], frame)
        changed, timers[name] = run_timer(condition, whole.time_us, memory.timers.get(name) or Timer())
        alerts += changed
    return alerts, AlertMemory(timers)


def _npsh_margin(asset: Asset, frame: Frame) -> Condition:
    def alert_at(row: int) -> Alert:
        message = (
            f"NPSH available is {frame['npsh_available_m'][row]:.1f} m, under {frame['npsh_wanted_m'][row]:.1f} m."
        )
        action = "Check the suction level and the intake screen."
        return Alert(
            asset.station, asset.name, "npsh_margin", "", "warning", int(frame.time_us[row]), None, message, action
        )

    recovered = frame.mask("stopped") | (frame["npsh_available_m"] > frame["npsh_wanted_m"] + 0.3)
    return Condition(frame.mask("settled") & frame.mask("margin_short"), recovered, 30, alert_at)

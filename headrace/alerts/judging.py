"""Judging a station's metrics by the alert rules."""

import msgspec

from headrace.alerts.contradictions import flow_mismatch, signal_contradictory
from headrace.alerts.efficiency import EfficiencyMemory, efficiency_drop
from headrace.alerts.faulty_tags import judge_frozen, judge_implausible
from headrace.alerts.flow_direction import abnormal_zone, no_flow, reverse_flow
from headrace.alerts.instruments import Watches, instruments_of, troubled_tags
from headrace.alerts.limits import judge_limit
from headrace.alerts.margins import npsh_margin, sigma_margin
from headrace.alerts.ranges import generator_overload, motor_overload, outside_region, overspeed, rough_zone
from headrace.alerts.settings import rules_of
from headrace.alerts.silence import SilenceMemory, judge_silence
from headrace.alerts.stale_tags import judge_stale
from headrace.alerts.starts import too_many_starts
from headrace.alerts.timing import Alert
from headrace.alerts.watch import Recurrences, Timers, Watch, clear_unwatched
from headrace.performance.frame import Frame
from headrace.plant.model import Station
from headrace.readings.series import NEVER_US

# Each is named as its rule is. Causes come before their consequences.
_MACHINE_RULES = (
    reverse_flow,
    signal_contradictory,
    abnormal_zone,
    no_flow,
    npsh_margin,
    sigma_margin,
    outside_region,
    rough_zone,
    overspeed,
    motor_overload,
    generator_overload,
)


class AlertMemory(msgspec.Struct):
    """Its dictionaries are by asset, with the station's own timers under None."""

    time_us: int = NEVER_US
    timers: dict[str | None, Timers] = {}
    recurrences: Recurrences = {}
    efficiency: dict[str, EfficiencyMemory] = {}
    starts_us: dict[str, list[int]] = {}
    silence: SilenceMemory = msgspec.field(default_factory=SilenceMemory)

    def open_alerts(self) -> list[Alert]:
        return [timer.open_alert for timers in self.timers.values() for timer in timers.values() if timer.open_alert]


def judge_alerts(
    station: Station, whole: Frame, frames: dict[str, Frame], memory: AlertMemory
) -> tuple[list[Alert], AlertMemory]:
    """Each alert as it was raised, and again as it changed or cleared."""
    rules = rules_of(station)
    waiting = {name: dict(timers) for name, timers in memory.timers.items()}
    recurrences = dict(memory.recurrences)

    def watch_of(name: str | None) -> Watch:
        signals, frame = (station.signals, whole) if name is None else (station.assets[name].signals, frames[name])
        timers = waiting.setdefault(name, {})
        return Watch(station.name, name, signals, rules[name], frame, memory.time_us, timers, recurrences)

    watches: Watches = {name: watch_of(name) for name in rules}
    own, of_assets = watches[None], [watches[name] for name in frames]
    after = AlertMemory(int(whole.time_us[-1]), silence=_judge_instruments(station, watches, memory.silence))
    for name, asset in station.assets.items():
        watch = watches[name]
        enabled = watch.rules.built_in
        for judge in _MACHINE_RULES:
            if rule := enabled.get(judge.__name__):
                judge(watch, asset, rule)
        if rule := enabled.get("efficiency_drop"):
            before = memory.efficiency.get(name) or EfficiencyMemory()
            after.efficiency[name] = efficiency_drop(watch, asset, rule, whole["running_count"], before)
        if (rule := enabled.get("too_many_starts")) and (
            starts_us := too_many_starts(watch, rule, memory.starts_us.get(name, []))
        ):
            after.starts_us[name] = starts_us
    if rule := own.rules.built_in.get("signal_contradictory"):
        flow_mismatch(own, of_assets, rule)

    alerts = []
    for owner, watch in watches.items():
        for limit in watch.rules.limits:
            judge_limit(watch, limit)
        alerts += watch.changes
        if watch.timers:
            after.timers[owner] = dict(sorted(watch.timers.items()))
    alerts += clear_unwatched(waiting.values(), int(whole.time_us[0]))
    standing = {(alert.asset or "", alert.rule, alert.subject) for alert in after.open_alerts()}
    after.recurrences = {
        key: one for key, one in sorted(recurrences.items()) if key in standing or one.is_recent(after.time_us)
    }
    return sorted(alerts, key=lambda alert: alert.raised_us), after


def _judge_instruments(station: Station, watches: Watches, memory: SilenceMemory) -> SilenceMemory:
    instruments = instruments_of(station)
    troubled = troubled_tags(instruments, watches)
    feed, silence = judge_silence(instruments, watches, "signal_stale" in troubled, memory)
    if feed:
        judge_stale(instruments, watches, troubled.get("signal_stale", []), feed)
    for instrument in troubled.get("signal_implausible", []):
        judge_implausible(watches, instrument)
    if "signal_frozen" in troubled:
        judge_frozen(instruments, watches, troubled["signal_frozen"])
    return silence

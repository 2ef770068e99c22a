"""Alerts about instruments: one for each tag that is stale, frozen or implausible, or one for an asset's whole feed."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.alerts.wording import as_read, duration
from headrace.hydraulics import Mask
from headrace.plant.model import Station
from headrace.plant.signals import Signal
from headrace.readings.alignment import Held
from headrace.readings.series import NEVER_US, US_PER_S, Times

Watches = dict[str | None, Watch]  # by asset, with the station's own under None

_RULE_OF_FLAG = {
    "stale": "signal_stale",
    "bad_quality": "signal_stale",
    "implausible": "signal_implausible",
    "frozen": "signal_frozen",
}
_RULES = tuple(dict.fromkeys(_RULE_OF_FLAG.values()))


@dataclass(frozen=True)
class Instrument:
    tag: str
    signal: Signal
    owner: str | None  # its asset; None for the station's, and for one that assets share
    uses: list[tuple[str | None, str]]  # each asset, or the station, and its signal's name there

    def held(self, watches: Watches) -> Held:
        return watches[self.uses[0][0]].frame.held[self.uses[0][1]]

    def flagged(self, watches: Watches, *faults: str) -> Mask:
        rows = watches[None].frame.nowhere
        for user, name in self.uses:
            for fault in faults:
                if (flag := watches[user].frame.flags.get(f"{name}_{fault}")) is not None:
                    rows = rows | flag
        return rows


@dataclass(frozen=True)
class Instruments:
    by_tag: dict[str, Instrument] = field(default_factory=dict)
    by_flag: dict[tuple[str | None, str], tuple[str, str]] = field(default_factory=dict)  # to the rule and the tag
    lively: list[Instrument] = field(default_factory=list)  # those by which the engine tells that the station is heard


@lru_cache(maxsize=2048)
def instruments_of(station: Station) -> Instruments:
    users: dict[str | None, dict[str, Signal]] = {None: station.signals}
    users |= {name: asset.signals for name, asset in station.assets.items()}
    found = Instruments()
    uses: dict[str, list[tuple[str | None, str]]] = {}
    for user, signals in users.items():
        for name, signal in signals.items():
            if signal.tag:
                uses.setdefault(signal.tag, []).append((user, name))
                found.by_flag.update(
                    {(user, f"{name}_{key}"): (rule, signal.tag) for key, rule in _RULE_OF_FLAG.items()}
                )
    for tag, places in uses.items():
        first, name = places[0]
        owner = first if all(user == first for user, _ in places) else None
        found.by_tag[tag] = Instrument(tag, users[first][name], owner, places)
    every = list(found.by_tag.values())
    found.lively.extend([one for one in every if one.signal.pace == "fast" and not one.signal.on_change] or every)
    return found


def troubled_tags(instruments: Instruments, watches: Watches) -> list[tuple[str, str]]:
    """The rules and tags that have a flag or a timer."""
    found = set()
    for user, watch in watches.items():
        for flag in watch.frame.flags:
            if (user, flag) in instruments.by_flag:
                found.add(instruments.by_flag[user, flag])
        for rule, tag in watch.waiting:
            if rule in _RULES and tag in instruments.by_tag:
                found.add((rule, tag))
    return sorted(found)


@dataclass(frozen=True)
class Feed:
    """How the station as a whole was heard, at each row."""

    unheard: Mask  # silent, or at rest and reporting only changes
    resumed_us: Times  # when its last silence ended


def judge_instruments(instruments: Instruments, watches: Watches, troubled: list[tuple[str, str]], feed: Feed) -> None:
    stale_owners = {instruments.by_tag[tag].owner for rule, tag in troubled if rule == "signal_stale"}
    unheard = {None: feed.unheard} | {
        name: feed.unheard | _judge_asset_feed(instruments, watches, watch, feed)
        for name, watch in watches.items()
        if name is not None and (name in stale_owners or ("signal_stale", "") in watch.waiting)
    }
    for name, tag in troubled:
        instrument = instruments.by_tag[tag]
        watch = watches[instrument.owner]
        if rule := watch.rules.built_in.get(name):
            condition = _CONDITIONS[name](instrument, watches, feed)
            condition.inputs = [] if instrument.signal.on_change else [instrument.held(watches)]
            if instrument.signal.pace == "ambient":  # a default stands in for it
                condition.minor = ~watch.frame.nowhere
            explained = unheard[instrument.owner] if name == "signal_stale" else None
            if name == "signal_frozen":  # at zero, which has been told
                explained = watch.any_of("no_flow", "signal_contradictory")
            watch.judge(rule, condition, subject=tag, explained=explained)


def _judge_asset_feed(instruments: Instruments, watches: Watches, watch: Watch, feed: Feed) -> Mask:
    """Rows at which an asset's stale tags need no alerts of their own: all are dead, or it reports only changes."""
    frame = watch.frame
    own = [one for one in instruments.lively if one.owner == watch.asset]
    helds = [one.held(watches) for one in own]
    at_rest = frame.nowhere
    for held in helds:
        at_rest = at_rest | (frame.mask("stopped") & (frame.time_us > held.due_us) & (held.value == 0))
    if len(own) < 2 or (rule := watch.rules.built_in.get("signal_stale")) is None:
        return at_rest
    dead = np.asarray(np.all([_dead(one, watches, feed) for one in own], axis=0))
    if not watch.stirs(rule, dead):
        return at_rest

    def message(row: int) -> str:
        read_us = max(held.read_us[row] for held in helds)
        if not all(held.stale[row] for held in helds):
            return "None of its flow, pressure and power tags has a reading of good quality."
        silence = duration((frame.time_us[row] - read_us) / US_PER_S)
        return f"None of its flow, pressure and power tags has been read for {silence}, while others are."

    heard = np.asarray(np.any([np.isfinite(held.value) for held in helds], axis=0))
    action = "Check the power and the link of its PLC or drive. Until then, nothing watches this machine."
    return at_rest | watch.judge(rule, Condition(dead, heard, heard, message, action), explained=feed.unheard)


def _dead(instrument: Instrument, watches: Watches, feed: Feed) -> Mask:
    """After the whole station was silent, each tag gets its usual time to come back."""
    held, time_us = instrument.held(watches), watches[None].frame.time_us
    had_time = time_us - feed.resumed_us > held.due_us - held.read_us
    return (held.stale & had_time) | (instrument.flagged(watches, "bad_quality") & ~held.stale)


def _name(instrument: Instrument) -> str:
    return f"{instrument.signal.name} ({instrument.tag})"


def _stale(instrument: Instrument, watches: Watches, feed: Feed) -> Condition:
    held, time_us = instrument.held(watches), watches[None].frame.time_us

    def message(row: int) -> str:
        if not held.stale[row]:
            return f"The readings of {_name(instrument)} have bad quality."
        age, limit = (duration((until_us[row] - held.read_us[row]) / US_PER_S) for until_us in (time_us, held.due_us))
        return f"{_name(instrument)} was last read {age} ago, over its maximum age of {limit}."

    action = "Check the transmitter, its wiring and the tag. If the tag is sent only when it changes, set `on_change`."
    read = ~instrument.flagged(watches, "stale", "bad_quality") & (held.read_us != NEVER_US)
    return Condition(_dead(instrument, watches, feed), read, read, message, action)


def _implausible(instrument: Instrument, watches: Watches, feed: Feed) -> Condition:
    held, signal = instrument.held(watches), instrument.signal

    def message(row: int) -> str:
        bounds = " to ".join(as_read(bound, signal, "") for bound in signal.plausible or ())
        reason = f"outside its plausible range of {bounds}" if bounds else "which cannot be true of this machine"
        return f"{_name(instrument)} has a reading {reason}."

    action = "Check the transmitter and its input channel, and that the plant file gives the tag's real unit."
    sound = np.isfinite(held.value)
    return Condition(instrument.flagged(watches, "implausible"), sound, sound, message, action)


def _frozen(instrument: Instrument, watches: Watches, feed: Feed) -> Condition:
    held = instrument.held(watches)

    def message(row: int) -> str:
        return f"{_name(instrument)} stays at exactly one value, where it should move."

    action = "Check the transmitter, its impulse lines, and whether the PLC holds or forces the value."
    sound = np.isfinite(held.value)
    return Condition(instrument.flagged(watches, "frozen"), sound, sound, message, action)


_CONDITIONS = {"signal_stale": _stale, "signal_implausible": _implausible, "signal_frozen": _frozen}

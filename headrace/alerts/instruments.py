"""A station's tags: whose each one is, and which are in trouble."""

from dataclasses import dataclass, field
from functools import lru_cache

from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.hydraulics import Mask
from headrace.plant.model import Station
from headrace.plant.signals import Signal
from headrace.readings.alignment import Held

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

    @property
    def name(self) -> str:
        return f"{self.signal.name} ({self.tag})"

    def held(self, watches: Watches) -> Held:
        return watches[self.uses[0][0]].frame.held[self.uses[0][1]]

    def reading(self, watches: Watches, row: int) -> tuple[float, str]:
        """Whether or not it is believed: its value, and all its digits in the tag's own unit."""
        held, signal = self.held(watches), self.signal
        value = float((held.value if held.as_read is None else held.as_read)[row])
        return value, f"{(value - signal.offset) / signal.scale:.7g} {signal.unit}".strip()

    def flagged(self, watches: Watches, *faults: str) -> Mask:
        rows = watches[None].frame.nowhere
        for user, name in self.uses:
            for fault in faults:
                if (flag := watches[user].frame.flags.get(f"{name}_{fault}")) is not None:
                    rows = rows | flag
        return rows

    def judge(self, watches: Watches, rule_name: str, condition: Condition, explained: Mask | None = None) -> None:
        watch = watches[self.owner]
        if rule := watch.rules.built_in.get(rule_name):
            condition.inputs = [] if self.signal.on_change else [self.held(watches)]
            if self.signal.pace == "ambient":  # a default stands in for it
                condition.minor = ~watch.frame.nowhere
            watch.judge(rule, condition, subject=self.tag, explained=explained)


@dataclass(frozen=True)
class Instruments:
    by_tag: dict[str, Instrument] = field(default_factory=dict)
    by_owner: dict[str | None, list[Instrument]] = field(default_factory=dict)
    by_flag: dict[tuple[str | None, str], tuple[str, str]] = field(default_factory=dict)  # to the rule and the tag
    lively: list[Instrument] = field(default_factory=list)  # those by which the engine tells that the station is heard


@lru_cache(maxsize=2048)
def instruments_of(station: Station) -> Instruments:
    users: dict[str | None, dict[str, Signal]] = {None: station.signals}
    users |= {name: asset.signals for name, asset in station.assets.items()}
    found = Instruments(by_owner={user: [] for user in users})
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
        found.by_owner[owner].append(found.by_tag[tag])
    every = list(found.by_tag.values())
    found.lively.extend([one for one in every if one.signal.pace == "fast" and not one.signal.on_change] or every)
    return found


def troubled_tags(instruments: Instruments, watches: Watches) -> dict[str, list[Instrument]]:
    """By rule, the instruments that have a flag or a timer. A timer for many tags at once gives the rule alone."""
    found = set()
    for user, watch in watches.items():
        for flag in watch.frame.flags:
            if (user, flag) in instruments.by_flag:
                found.add(instruments.by_flag[user, flag])
        found.update(watch.waiting)
    troubled: dict[str, list[Instrument]] = {rule: [] for rule, _ in found if rule in _RULES}
    for rule, tag in sorted(found):
        if rule in _RULES and tag in instruments.by_tag:
            troubled[rule].append(instruments.by_tag[tag])
    return troubled

"""Tags whose readings come, but cannot be believed."""

import numpy as np

from headrace.alerts.instruments import Instrument, Instruments, Watches
from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.alerts.wording import as_read
from headrace.hydraulics import Mask

_MOST_NAMED = 4


def judge_implausible(watches: Watches, instrument: Instrument) -> None:
    signal = instrument.signal

    def message(row: int) -> str:
        value, shown = instrument.reading(watches, row)
        least, most = signal.plausible
        reason = "as a dead channel does"
        if not least <= value <= most:
            side, bound = ("under", least) if value < least else ("over", most)
            reason = f"{side} its plausible limit of {as_read(bound, signal, '')}"
        return f"{instrument.name} reads {shown}, {reason}."

    action = "Check the transmitter and its input channel, and that the plant file gives the tag's real unit."
    sound = np.isfinite(instrument.held(watches).value)
    condition = Condition(instrument.flagged(watches, "implausible"), sound, sound, message, action)
    instrument.judge(watches, "signal_implausible", condition)


def judge_frozen(instruments: Instruments, watches: Watches, troubled: list[Instrument]) -> None:
    """Several tags that are frozen at once are one alert: their asset's, or else the station's."""
    nowhere = watches[None].frame.nowhere
    frozen = {one.tag: one.flagged(watches, "frozen") for one in troubled}
    by_owner = {name: [one for one in troubled if one.owner == name] for name in watches}
    counts = {name: sum((frozen[one.tag] for one in own), nowhere.astype(int)) for name, own in by_owner.items()}
    spread = counts[None] + sum(count > 0 for name, count in counts.items() if name is not None)
    in_station = _judge_together(watches, watches[None], list(instruments.by_tag.values()), spread > 1, nowhere)
    for name, own in by_owner.items():
        together = in_station
        if name is not None:
            its_tags = instruments.by_owner[name]
            together = together | _judge_together(watches, watches[name], its_tags, counts[name] > 1, in_station)
        for instrument in own:
            _judge_one_frozen(watches, instrument, together)


def _moving(watches: Watches, instrument: Instrument) -> Mask:
    """A frozen tag has no flag while its machine is stopped, but is none the better for that."""
    return ~instrument.held(watches).faults.get("frozen", watches[None].frame.nowhere)


def _judge_together(watches: Watches, watch: Watch, instruments: list[Instrument], bad: Mask, explained: Mask) -> Mask:
    rule = watch.rules.built_in.get("signal_frozen")
    if rule is None or not watch.stirs(rule, bad):
        return watch.frame.nowhere

    def message(row: int) -> str:
        names = [one.name for one in instruments if one.flagged(watches, "frozen")[row]]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"{len(names)} tags that used to move now repeat one value: {', '.join(names[:_MOST_NAMED])}{more}."

    action = "Check the PLC or gateway that they share: it may be repeating its last values."
    good = np.sum([~_moving(watches, one) for one in instruments], axis=0) < 2
    return watch.judge(rule, Condition(bad, good, ~bad, message, action), explained=explained)


def _judge_one_frozen(watches: Watches, instrument: Instrument, explained: Mask) -> None:
    def message(row: int) -> str:
        return f"{instrument.name} used to move, and now repeats exactly {instrument.reading(watches, row)[1]}."

    action = "Check the transmitter, its impulse lines, and whether the PLC holds or forces the value."
    moving = _moving(watches, instrument) & np.isfinite(instrument.held(watches).value)
    condition = Condition(instrument.flagged(watches, "frozen"), moving, moving, message, action)
    if instrument.signal.pace == "level":  # still water can do this too
        condition.minor = ~watches[None].frame.nowhere
    instrument.judge(watches, "signal_frozen", condition, explained)

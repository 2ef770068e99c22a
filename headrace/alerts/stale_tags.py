"""Tags that give no usable readings while the station is heard: one alert each, or one for all of an asset's."""

import numpy as np

from headrace.alerts.instruments import Instrument, Instruments, Watches
from headrace.alerts.silence import Feed
from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.alerts.wording import duration
from headrace.hydraulics import Mask
from headrace.readings.series import NEVER_US, US_PER_S


def judge_stale(instruments: Instruments, watches: Watches, troubled: list[Instrument], feed: Feed) -> None:
    owners = {instrument.owner for instrument in troubled}
    unheard = {None: feed.unheard} | {
        name: feed.unheard | _judge_asset_feed(instruments, watches, watch, feed)
        for name, watch in watches.items()
        if name is not None and (name in owners or ("signal_stale", "") in watch.waiting)
    }
    for instrument in troubled:
        instrument.judge(watches, "signal_stale", _stale(instrument, watches, feed), unheard[instrument.owner])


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


def _stale(instrument: Instrument, watches: Watches, feed: Feed) -> Condition:
    held, time_us = instrument.held(watches), watches[None].frame.time_us

    def message(row: int) -> str:
        if not held.stale[row]:
            return f"The readings of {instrument.name} have bad quality."
        age, limit = (duration((until_us[row] - held.read_us[row]) / US_PER_S) for until_us in (time_us, held.due_us))
        return f"{instrument.name} was last read {age} ago, over its maximum age of {limit}."

    action = "Check the transmitter, its wiring and the tag. If the tag is sent only when it changes, set `on_change`."
    read = ~instrument.flagged(watches, "stale", "bad_quality") & (held.read_us != NEVER_US)
    return Condition(_dead(instrument, watches, feed), read, read, message, action)

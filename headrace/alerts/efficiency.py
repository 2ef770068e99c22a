"""A sudden loss of efficiency, against the machine's own recent behaviour at like duty."""

import msgspec
import numpy as np

from headrace.alerts.baseline import UNIT, Baseline, Comparison, Integers, Samples, compare
from headrace.alerts.flow_direction import LOST_FLOW
from headrace.alerts.timing import Condition
from headrace.alerts.watch import Watch
from headrace.hydraulics import Array, Mask
from headrace.plant.alert_rules import Rule
from headrace.plant.model import Asset
from headrace.plant.signals import SIGNAL_KINDS
from headrace.readings.series import NEVER_US, US_PER_S

_CAUSES = (*LOST_FLOW, "npsh_margin", "sigma_margin", "outside_region", "rough_zone", "overspeed")
_SLOT_US = 20 * US_PER_S  # one row of each is judged, which keeps the live path quick
_RECENT_US = 60 * US_PER_S
_SPIKE = 0.15  # a sample this far from the one before is neither learned nor judged
_LIVELY_CHANGES = 6
_SHARE_TO_RAISE = 0.4  # three samples
_NO_ROWS = np.empty(0, dtype=np.int64)
_METERS = [name for name, kind in SIGNAL_KINDS.items() if kind.pace == "fast"]
_GAUGES = ("discharge_pressure", "differential_pressure")
# By family: the most that ln(efficiency) falls per unit of less ln(opening), of more, and of ln(head).
_SLOPES = np.array(
    [
        [0.65, 1.0, 0.15],  # pumping
        [2.0, 0.6, 0.3],  # generating: a propeller falls off steeply at part load
        [0.2, 0.2, 0.1],  # the same as a fraction of the curve's efficiency
        [0.2, 0.2, 0.1],
    ]
)


class EfficiencyMemory(msgspec.Struct, array_like=True):
    """Of the latest sample, and all before it."""

    time_us: int = NEVER_US
    level: int = 0
    readings: list[float] = []
    changes: list[int] = []  # for each reading, how many times in a row it has changed; negative once it repeats
    baseline: Baseline = msgspec.field(default_factory=Baseline)


def efficiency_drop(
    watch: Watch, asset: Asset, rule: Rule, running_count: Array, memory: EfficiencyMemory
) -> EfficiencyMemory:
    frame = watch.frame
    if not len(rows := _sampled_rows(watch, memory.time_us)):
        watch.pass_over(rule)
        return memory
    time_us, efficiency = frame.time_us[rows], frame["efficiency"][rows]
    flow_m3_s, head_m = np.abs(frame["flow_m3_s"][rows]), frame["head_m"][rows]
    expected = frame["expected_efficiency"][rows]
    has_curve = (expected > 0) & ~frame.flagged("curve_assumed")[rows]
    level = np.where(has_curve, efficiency / expected, efficiency)
    point = np.rint(np.log([flow_m3_s / np.sqrt(head_m), head_m, level]) / UNIT).astype(np.int64)
    family = 2 * has_curve + (frame.mask("generating")[rows] if asset.pumps else 1)
    slopes = _SLOPES[family].T
    if asset.pumps and asset.signals.keys().isdisjoint(_GAUGES):
        # A head from levels leaves out what the other pumps lose in the main, so they change the efficiency.
        family = family + len(_SLOPES) * running_count[rows].astype(np.int64)

    readings = np.array([frame.signal(name)[rows] for name in _METERS if name in frame.held])
    stuck, changes = _newly_stuck(readings, memory)
    apart_us = time_us - np.concatenate(((memory.time_us,), time_us[:-1]))
    spiked = np.abs(point[2] - np.concatenate(((memory.level,), point[2, :-1]))) > _SPIKE / UNIT
    spiked[0] &= memory.time_us != NEVER_US
    least_loss = np.where(stuck, np.inf, np.log1p(rule.limit / efficiency))
    samples = Samples(time_us, apart_us, family, point, slopes, least_loss, ~spiked & ~stuck)
    comparison, baseline = compare(samples, memory.baseline)
    comparison.threshold[spiked] = np.inf
    if watch.stirs(rule, comparison.loss >= comparison.threshold):
        watch.judge_at(time_us, memory.time_us, rule, _condition(asset, rule, efficiency, comparison))
    return EfficiencyMemory(int(time_us[-1]), int(point[2, -1]), readings[:, -1].tolist(), changes, baseline)


def _condition(asset: Asset, rule: Rule, efficiency: Array, comparison: Comparison) -> Condition:
    loss, threshold = comparison.loss, comparison.threshold
    usual = efficiency * np.exp(loss)

    def message(row: int) -> str:
        return (
            f"Efficiency is {efficiency[row]:.1%}, {100 * (usual[row] - efficiency[row]):.1f} points under its "
            f"recent {usual[row]:.1%} at like duty. The limit is {100 * rule.limit:g} points."
        )

    causes = (
        "ragging (a stop and restart may flush it out), an open bypass, air in the suction, or a rubbing impeller"
        if asset.is_pump
        else "a blocked trash rack, debris in the guide vanes or runner, or an open bypass or air valve"
    )
    action = f"Check for {causes}. If the machine seems sound, check the flow meter and the gauges."
    known = np.isfinite(threshold)
    condition = Condition(loss >= threshold, known & (loss < threshold / 2), known, message, action)
    condition.critical, condition.share_to_raise = usual - efficiency >= rule.critical, _SHARE_TO_RAISE
    return condition


def _sampled_rows(watch: Watch, previous_us: int) -> Integers:
    """The first row of each slot whose readings are sound and belong together, and that no other alert explains."""
    frame = watch.frame
    if frame.time_us[-1] // _SLOT_US == previous_us // _SLOT_US or not np.count_nonzero(frame.mask("evidence")):
        return _NO_ROWS
    efficiency = frame["efficiency"]
    usable = frame.mask("evidence") & (efficiency > 0.01) & (efficiency < 2) & (frame["head_m"] > 0.01)
    usable &= ~watch.any_of(*_CAUSES)
    for held in watch.inputs(_METERS):
        # A reading is held for three of its intervals, so this is the first half of one.
        usable &= frame.time_us - held.read_us <= np.maximum((held.due_us - held.read_us) // 6, _RECENT_US)
    rows = np.flatnonzero(usable)
    slots = frame.time_us[rows] // _SLOT_US
    return np.asarray(rows[slots != np.concatenate(((previous_us // _SLOT_US,), slots[:-1]))])


def _newly_stuck(readings: Array, memory: EfficiencyMemory) -> tuple[Mask, list[int]]:
    """Samples at which a meter that had changed every time repeats itself, while others move: it may be frozen."""
    remembered = len(memory.readings) == len(readings)
    before = np.array(memory.readings if remembered else [np.nan] * len(readings))[:, None]
    carried = np.array(memory.changes if remembered else [0] * len(readings), dtype=np.int64)[:, None]
    changed = readings != np.concatenate((before, readings[:, :-1]), axis=1)
    place = np.arange(readings.shape[1])
    last_repeat = np.maximum.accumulate(np.where(changed, -1 - np.maximum(carried, 0), place), axis=1)
    in_a_row = np.concatenate((np.abs(carried), np.minimum(place - last_repeat, _LIVELY_CHANGES)), axis=1)
    last_change = np.maximum.accumulate(np.where(changed, place + 1, 0), axis=1)
    liveliness = in_a_row[np.arange(len(readings))[:, None], last_change]
    stuck = ~changed & (liveliness >= _LIVELY_CHANGES)
    return stuck.any(axis=0) & changed.any(axis=0), np.where(
        changed[:, -1], liveliness[:, -1], -liveliness[:, -1]
    ).tolist()

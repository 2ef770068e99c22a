"""Whether a flow meter has drifted, by the evidence of other instruments.

A meter that reads low moves a pump's curves as leakage does. But it also makes the main's resistance seem to rise,
and the units' meters fall behind the station's; and both only as far as that meter carries the flow.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from headrace.aging.causes import Signature, log_density
from headrace.aging.change import Change
from headrace.aging.cleaning import screen
from headrace.aging.days import BASELINE_DAYS, LEAST_DAYS
from headrace.aging.trend import Observations, Trend, find_steps, refit_trend
from headrace.hydraulics import Array
from headrace.plant.model import Station

_MATCH = 0.15  # how closely a true drift shows in a witness, over its size
_WIDE = 3.0  # a prior that leaves the matter to the data
_MOST_SUSPECTS = 6
# Log odds of a drift: beforehand, and at most. Leakage is so like one that the curves never overrule a witness.
_DRIFT_PRIOR, _MOST_BY_CURVES = -0.4, 2.0
# By exponent: the chance that the witness moves of itself, and then by how much; and its wander when it does not.
_OWN_CHANGE = {-2.0: (0.4, 0.15, 0.25, 0.012), 1.0: (0.15, 0.0, 0.05, 0.003)}


@dataclass(frozen=True)
class Witness:
    """A figure of the whole station that stays put while its pipes and flow meters do."""

    seen: Observations
    trend: Trend
    shares: pd.DataFrame  # of each asset's meter in the flow, for each observation
    exponent: float  # the figure goes with this power of the flow that those meters read

    def watched(self, name: str, change: Change) -> bool:
        """Whether it saw that asset's meter both in its baseline and lately."""
        if name not in self.shares:
            return False
        days = np.unique(self.seen.day[self.shares[name].to_numpy() > 0])
        return all(
            np.isin(part, days).sum() >= 5 for part in (change.days[:BASELINE_DAYS], change.days[-BASELINE_DAYS:])
        )

    def change_row(self, change: Change) -> Array:
        """Over the same time as a machine's change."""
        rows = self.trend.level_rows(np.append(change.days[:BASELINE_DAYS], change.days[-1]))
        return np.asarray(rows[-1] - rows[:-1].mean(axis=0))


def station_rows(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The assets' measured hours as a row an hour, with the station's `flow`; and each asset's share of that."""
    flows = rows.pivot(index="time", columns="asset", values="flow_m3_s")
    table = rows.groupby("time").mean(numeric_only=True)
    summed = flows.sum(axis=1).where(flows.count(axis=1) == table["typical_running_count"])
    # The units' meters come first, since each has its machine's curves to vouch for it.
    if table["metered_flow_m3_s"].isna().mean() > 0.5:
        flow, by_unit_meters = table["station_flow_m3_s"], True
    else:
        by_unit_meters = bool(summed.notna().mean() > 0.3)
        flow = summed if by_unit_meters else table["metered_flow_m3_s"]
    shares = flows.div(flows.sum(axis=1), axis=0).fillna(0.0)
    return table.assign(summed=summed, flow=flow.abs(), by_unit_meters=by_unit_meters), shares


def fit_meter_balance(station: Station, rows: pd.DataFrame) -> Witness | None:
    """The log of the units' meters over the station's own."""
    meter = station.signals.get("station_flow")
    own_tags = [asset.signals["flow"].tag for asset in station.assets.values() if "flow" in asset.signals]
    if meter is None or not own_tags or meter.tag in own_tags or rows.empty:
        return None
    table, shares = station_rows(rows)
    usable = (table["summed"] > 0) & (table["metered_flow_m3_s"].abs() > 0)
    table, shares = table[usable], shares[usable]
    if table["day"].nunique() < LEAST_DAYS:
        return None
    summed, metered = np.log(table["summed"].to_numpy()), np.log(table["metered_flow_m3_s"].abs().to_numpy())
    size = (summed + metered) / 2
    columns = np.column_stack([np.ones(len(table)), 0.03 * (size - np.median(size)), 0.03 * shares])
    day = table["day"].to_numpy().astype(np.int64)
    keep, noise = screen(day, table["typical_running_count"].to_numpy(), summed - metered, columns)
    seen = Observations(day[keep], (summed - metered)[keep], noise[keep] ** -2, columns[keep])
    return Witness(seen, find_steps(seen), shares[keep], 1.0)


def chances_of_drift(witnesses: list[Witness], suspects: dict[str, tuple[Change, Signature]]) -> dict[str, float]:
    """Of the suspects that a witness can speak for, the chance that the change is their flow meter's."""
    watched = [name for name, (change, _) in suspects.items() if any(one.watched(name, change) for one in witnesses)]
    names = sorted(watched, key=lambda name: -suspects[name][1].meter_log_odds)[:_MOST_SUSPECTS]
    if not names:
        return {}
    cases = np.array(list(product((0.0, 1.0), repeat=len(names))))  # which of the meters drift
    chosen = {name: suspects[name] for name in names}
    log_likelihood = np.sum([_testimony(witness, chosen, cases) for witness in witnesses], axis=0)
    by_curves = np.array([signature.meter_log_odds for _, signature in chosen.values()])
    log_odds = np.minimum(_DRIFT_PRIOR + by_curves, _MOST_BY_CURVES)
    chances = softmax(log_likelihood + cases @ log_odds) @ cases
    return dict(zip(names, chances.tolist(), strict=True))


def _testimony(witness: Witness, suspects: dict[str, tuple[Change, Signature]], cases: Array) -> Array:
    """The log likelihood of each case: from how far the witness moved, and how that went with each meter's share."""
    seen = witness.seen
    shares = witness.shares.reindex(columns=list(suspects), fill_value=0.0).to_numpy()
    drifts = np.column_stack([signature.meter_drift * one.course(seen.day) for one, signature in suspects.values()])
    by_share, on_average = ((1 + part * drifts) ** witness.exponent - 1 for part in (shares, shares.mean(axis=0)))
    columns = np.hstack([_WIDE * (by_share - on_average), seen.columns])
    witness = replace(witness, trend=refit_trend(replace(seen, columns=columns), witness.trend))

    first = next(iter(suspects.values()))[0]
    in_baseline = np.isin(seen.day, first.days[:BASELINE_DAYS])
    if not in_baseline.any():
        return np.zeros(len(cases))
    expected = on_average[seen.day <= first.days[-1]][-1] - on_average[in_baseline].mean(axis=0)
    rows = np.vstack([witness.trend.condition_rows(_WIDE * np.eye(len(suspects))), witness.change_row(first)])
    found, covariance = rows @ witness.trend.mean, rows @ witness.trend.covariance @ rows.T
    covariance *= 2  # each meter also wanders by itself, which the fit takes for noise
    moves, by, spread, wander = _OWN_CHANGE[witness.exponent]

    def log_likelihood(case: Array) -> float:
        doubts = np.append(0.12 + _MATCH * case, np.hypot(wander, _MATCH * np.linalg.norm(case * expected)))
        rest, doubt = found - np.append(case, case @ expected), covariance + np.diag(doubts**2)
        last = np.eye(len(rest))[-1]
        both = [log_density(rest, doubt), log_density(rest - by * last, doubt + np.diag(spread**2 * last))]
        return float(logsumexp(both, b=[1 - moves, moves]))

    return np.array([log_likelihood(case) for case in cases])

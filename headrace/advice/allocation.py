"""Sharing a total among machines at the least cost, whatever the shape of their costs.

The total is cut into equal cells. A machine's cost is an array over the number of cells that it takes: infinite where
it may not run, and at index 0 the cost of leaving it at rest.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from headrace.hydraulics import Array

Cells = NDArray[np.intp]

_MAX_SWEEPS = 12


class Allocation:
    """Dynamic programming, one machine at a time, for every total at once.

    Each machine is tried at about `choices` shares and at both ends of every range that it allows. The widest of
    those that run is tried at every share, so the shares always add up exactly.
    """

    def __init__(self, costs: list[Array], choices: int) -> None:
        self._costs = costs
        self._stages: list[tuple[int, Cells, Array]] = []
        least = np.full(len(costs[0]), np.inf)
        least[0] = 0.0
        for machine in np.argsort([-np.isfinite(cost).sum() for cost in costs], kind="stable"):
            cost, before = costs[machine], least
            shares = _shares_to_try(cost, choices)
            least = before[0] + cost
            for share in shares.tolist():
                np.minimum(least[share:], before[: len(before) - share] + cost[share], out=least[share:])
            self._stages.append((int(machine), shares, before))
        self.least_cost = least  # by total

    def shares(self, totals: Cells) -> Cells:
        """A row per machine, for totals whose least cost is finite."""
        found = np.zeros((len(self._costs), len(totals)), dtype=np.intp)
        for machine, shares, before in reversed(self._stages):
            tried = np.minimum(np.append(shares, len(before))[:, None], totals)
            best = np.argmin(self._costs[machine][tried] + before[totals - tried], axis=0)
            found[machine] = tried[best, np.arange(len(totals))]
            totals = totals - found[machine]
        return found

    def refined_shares(self, total: int) -> Cells:
        """The shares for one total, after trading cells between each pair of running machines."""
        shares = self.shares(np.array([total]))[:, 0]
        for _ in range(_MAX_SWEEPS):
            before = shares.copy()
            for first, second in combinations(np.flatnonzero(shares), 2):
                both = shares[first] + shares[second]
                shares[first] = 1 + np.argmin(self._costs[first][1:both] + self._costs[second][1:both][::-1])
                shares[second] = both - shares[first]
            if np.array_equal(shares, before):
                break
        return np.asarray(shares)


def _shares_to_try(cost: Array, choices: int) -> Cells:
    allowed = np.flatnonzero(np.isfinite(cost))
    gaps = np.flatnonzero(np.diff(allowed) > 1)
    return np.unique(
        np.concatenate([allowed[:: len(allowed) // choices + 1], allowed[gaps], allowed[gaps + 1], allowed[-1:]])
    )

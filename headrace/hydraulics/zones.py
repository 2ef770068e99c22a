"""The eight zones of a machine's four-quadrant characteristic. All signs are positive in normal pumping."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from headrace.hydraulics import Mask

ZONES = "ABCDEFGH"


def _zone(reverse_speed: bool, reverse_flow: bool, reverse_head: bool, reverse_torque: bool) -> str:
    if reverse_flow and reverse_head:
        return "E"  # only a mixed-flow or axial rotor that is driven backwards does this
    if not reverse_speed:
        return "H" if reverse_flow else ("C" if reverse_torque else "B") if reverse_head else "A"
    if reverse_flow:
        return "F" if reverse_torque else "G"
    return "D" if reverse_head else "E"


_BY_SIGNS = np.array([ZONES.index(_zone(*signs)) for signs in product((False, True), repeat=4)], dtype=np.int8)


def zone_index(reverse_speed: Mask, reverse_flow: Mask, reverse_head: Mask, reverse_torque: Mask) -> NDArray[np.int8]:
    """The place in `ZONES`, from which of the four quantities are negative.

    >>> yes, no = np.array([True]), np.array([False])
    >>> ZONES[zone_index(yes, yes, no, no)[0]]
    'G'
    """
    return np.asarray(_BY_SIGNS[8 * reverse_speed + 4 * reverse_flow + 2 * reverse_head + reverse_torque])

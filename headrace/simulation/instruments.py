"""What imperfect instruments make of the truth."""

import zlib

import numpy as np

from headrace.hydraulics import Values
from headrace.readings.series import Readings, Series, Times


class Instruments:
    """Collects readings. A tag's bias is the same whenever it is read; its noise is new each time."""

    def __init__(self, time_us: Times, seed: int = 0) -> None:
        self.readings: Readings = {}
        self._time_us = time_us
        self._seed = seed
        self._noise = np.random.default_rng([seed, int(time_us[0])])

    def read(self, tag: str, truth: Values, *, noise: float = 0.0, bias: float = 0.0, jitter: float = 0.0) -> None:
        """`noise` (a standard deviation) and `bias` (a bound) are fractions of the value; `jitter` is in its unit."""
        gain = 1 + bias * np.random.default_rng([self._seed, zlib.crc32(tag.encode())]).uniform(-1, 1)
        relative, absolute = self._noise.standard_normal((2, len(self._time_us)))
        value = np.round(truth * gain * (1 + noise * relative) + jitter * absolute, 4)
        self.readings[tag] = Series(self._time_us, value, np.ones(len(value), dtype=bool))

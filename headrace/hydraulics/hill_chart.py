"""A turbine's efficiency over flow and net head."""

import numpy as np

from headrace.hydraulics import Array, Values


class HillChart:
    """Interpolates between scattered points. Every answer is NaN outside the area that they span."""

    def __init__(self, flow_m3_s: Array, head_m: Array, efficiency: Array) -> None:
        from scipy.interpolate import LinearNDInterpolator

        self.flow_range_m3_s = (float(flow_m3_s.min()), float(flow_m3_s.max()))
        self.head_range_m = (float(head_m.min()), float(head_m.max()))
        best = np.argmax(efficiency)
        self.bep_flow_m3_s = float(flow_m3_s[best])
        self.bep_head_m = float(head_m[best])
        self._surface = LinearNDInterpolator(np.column_stack([flow_m3_s, head_m]), efficiency, rescale=True)

    def efficiency(self, flow_m3_s: Values, head_m: Values) -> Array:
        return np.asarray(self._surface(flow_m3_s, head_m))

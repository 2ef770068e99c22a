"""Pure functions on arrays. Quantities are SI, except power in kW and speed in rpm; NaN means unknown."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Values = Array | float

GRAVITY_M_S2 = 9.80665

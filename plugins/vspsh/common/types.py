"""Names for the types that the mathematics passes around."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
HourlyValues = Mapping[datetime, float]  # by the hour's UTC beginning

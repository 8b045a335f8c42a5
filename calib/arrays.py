"""The array types that formulas take."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A formula gives a number for a number and an array for an array.
Floats = TypeVar("Floats", float, Array)

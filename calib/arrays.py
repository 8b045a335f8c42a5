"""The array types that formulas take."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A formula gives a number for a number and an array for an array.
Floats = TypeVar("Floats", float, Array)


def median(values: Array) -> Array:
    """The median along the last axis. The values must not contain NaN.

    np.median is avoided because it imports numpy.ma, which slows the start.
    """
    ordered, count = np.sort(values), values.shape[-1]
    middle: Array = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return middle

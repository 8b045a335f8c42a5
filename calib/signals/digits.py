"""The last digit of a signal."""

import numpy as np

from calib.arrays import Array
from calib.signals.robust import distinct

_MOST_VALUES = 20_000
_FINEST_DIVISOR = 400


def last_digit(values: Array) -> float | None:
    """The coarsest step of which all differences are multiples. None if all values are equal.

    It need not be a power of ten: a converter's step is often printed with more digits. With few
    different values, the true digit can be finer.
    """
    levels = distinct(values[:: 1 + len(values) // _MOST_VALUES])
    if len(levels) < 2:
        return None
    gaps, printed = np.diff(levels), _printed_digit(levels)
    smallest = float(gaps.min())
    for divisor in range(1, _FINEST_DIVISOR):
        step = smallest / divisor
        if step < 1.5 * printed:
            break
        multiples = np.round(gaps / step)
        # Each value was rounded when printed, and so is the step that is derived from two.
        allowed = printed * (1 + multiples / divisor)
        misfit = np.abs(gaps - multiples * step)
        by_chance = np.minimum(2 * allowed / step, 1.0)[gaps > smallest].prod()
        if misfit.max() < 1e-4 * step or (by_chance < 1e-6 and (misfit <= allowed).all()):
            return step
    return printed


def _printed_digit(levels: Array) -> float:
    """The largest power of ten of which all values are multiples."""
    top = int(np.floor(np.log10(np.abs(levels).max())))
    for exponent in range(top, top - 10, -1):
        scaled = levels / 10.0**exponent
        # The error of a 32-bit float is allowed, but not a fine noise around a round number.
        if np.abs(scaled - np.round(scaled)).max() < min(1e-4, 2e-7 * np.abs(scaled).max()):
            return 10.0**exponent
    return 10.0 ** (top - 10)


def flickers_by(values: Array, digit: float) -> bool:
    """Whether the signal often goes up and down by exactly one digit, which confirms that digit."""
    changes = np.diff(values)
    up, down = (np.count_nonzero(np.abs(changes - s * digit) < digit / 4) for s in (1, -1))
    return bool(min(up, down) >= 3)

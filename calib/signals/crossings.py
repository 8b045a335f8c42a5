"""When a step response really crossed a level, given only its samples.

The signal is taken to pass through lags in series. Then it is concave in its second half, so a
straight line between two samples crosses late, and -ln(1 - progress) is convex, so a straight line
in that scale crosses early. The true crossing is between the two.
"""

import math

import numpy as np

from calib.arrays import Array
from calib.traces.trace import Trace


def updates_of(trace: Trace, update_period: float) -> Trace:
    """The first row of each value of a held signal, and the last update before each change."""
    rows = np.flatnonzero(np.diff(trace.values)) + 1
    if not len(rows):
        return trace
    long_held = rows[np.diff(trace.time[rows], prepend=trace.time[0]) > 1.5 * update_period]
    time = np.concatenate(
        [trace.time[[0, -1]], trace.time[rows], trace.time[long_held] - update_period]
    )
    values = np.concatenate(
        [trace.values[[0, -1]], trace.values[rows], trace.values[long_held - 1]]
    )
    order = np.argsort(time, kind="stable")
    return Trace(time[order], values[order])


def crossing_range(time: Array, progress: Array, level: float, near: float) -> tuple[float, float]:
    """The earliest and the latest time at which `progress`, from 0 to 1, can have reached `level`.

    Of several crossings, that nearest to the time `near` is taken. Infinite if there is none.
    """
    rows = np.flatnonzero((progress[1:] >= level) & (progress[:-1] < level)) + 1
    if not len(rows):
        return float(time[-1]), math.inf
    row = int(rows[np.abs(time[rows] - near).argmin()])
    (start, end), (below, above) = time[row - 1 : row + 1], progress[row - 1 : row + 1]
    linear = float(np.interp(level, [below, above], [start, end]))
    around = slice(max(0, row - 2), row + 2)
    slopes = np.diff(progress[around]) / np.maximum(np.diff(time[around]), 1e-9)
    if len(slopes) == 3 and np.ptp(slopes) <= 0.02 * slopes[1]:
        return linear, linear  # a ramp
    logs = -np.log(np.clip(1 - np.array([level, below, above]), 1e-6, None))
    earliest = float(np.interp(logs[0], logs[1:], [start, end]))
    is_concave = below >= 0.5
    return min(earliest, linear), linear if is_concave else float(end)

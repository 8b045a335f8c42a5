"""The times of a step response."""

import math
from dataclasses import dataclass

import numpy as np

from calib.arrays import Array, median
from calib.traces.plateaus import stretches
from calib.traces.trace import INSTANT, Trace

# A level is reached when the signal stays beyond it for this long, so a spike does not count.
_HOLD = 1.0  # s


@dataclass(frozen=True)
class Edge:
    """One rising or falling step. Readings are in the unit of the trace.

    t10, t50 and t90 are the times in the trace, in s, at which the signal reaches 10, 50 and 90 %
    of the step. A time is NaN if the signal does not reach that level.
    """

    initial: float
    final: float
    creep: float
    """The final reading minus the mean of the equally long interval before it."""
    t10: float
    t50: float
    t90: float

    @property
    def size(self) -> float:
        """The height of the step, without its sign."""
        return abs(self.final - self.initial)


def measure_edge(trace: Trace, switch: float | None, mean_over: float) -> Edge:
    """Find t10, t50 and t90 of a step response, by linear interpolation between samples.

    t_p is the time at which (y - initial) / (final - initial) reaches p %. The final reading is
    the mean of the last `mean_over` seconds. The initial reading is the median of the `mean_over`
    seconds before `switch`, the time of the gas change in s. If `switch` is None, it is the
    median of the first second.
    """
    if len(trace) < 3:
        return Edge(*[math.nan] * 6)
    end = float(trace.time[-1]) + trace.period
    final = trace.window(end - mean_over, end).mean
    creep = final - trace.window(end - 2 * mean_over, end - mean_over).mean
    if switch is None:
        before = trace.window(trace.time[0], trace.time[0] + _HOLD)
    else:
        trace = trace.window(switch - mean_over, end)
        before = trace.window(-math.inf, switch + 2 * INSTANT)
    initial = float(median(before.values)) if len(before) else math.nan
    if not abs(final - initial) > 0:
        return Edge(initial, final, creep, math.nan, math.nan, math.nan)
    progress = (trace.values - initial) / (final - initial)
    t10, t50 = (_crossing(trace.time, progress, level) for level in (0.1, 0.5))
    # If the signal falls back below 85 %, t90 is the crossing after the last such dip.
    dips = [a for a, b in stretches(progress < 0.85) if trace.time[b - 1] - trace.time[a] >= _HOLD]
    since = max(dips, default=0)
    t90 = _crossing(trace.time[since:], progress[since:], 0.9)
    return Edge(initial, final, creep, t10, t50, t90)


def _crossing(time: Array, progress: Array, level: float) -> float:
    past = progress >= level
    for i in np.flatnonzero(past[1:] & ~past[:-1]) + 1:
        held_until = max(i + 2, np.searchsorted(time, time[i] + _HOLD + INSTANT))
        if past[i:held_until].all():
            return float(np.interp(level, progress[i - 1 : i + 1], time[i - 1 : i + 1]))
    return math.nan

"""The times of a step response."""

import math
from dataclasses import dataclass

import numpy as np

from calib.arrays import Array
from calib.traces.plateaus import stretches
from calib.traces.trace import INSTANT, Trace

# A level counts as reached once the signal stays past it this long, so a spike is no crossing.
_HOLD = 1.0


@dataclass(frozen=True)
class Edge:
    """One rising or falling step. A time that the signal never shows is NaN."""

    initial: float
    final: float
    creep: float
    """The last mean less the one before it."""
    t10: float
    t50: float
    t90: float

    @property
    def size(self) -> float:
        return abs(self.final - self.initial)


def measure_edge(trace: Trace, switch: float | None, mean_over: float) -> Edge:
    """Find 10, 50 and 90 % of the step, interpolated between samples.

    The final reading is the mean of the last `mean_over` seconds. The initial one is the median
    of as long before the `switch`, or of the first second where that is not known.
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
    initial = float(np.median(before.values)) if len(before) else math.nan
    if not abs(final - initial) > 0:
        return Edge(initial, final, creep, math.nan, math.nan, math.nan)
    progress = (trace.values - initial) / (final - initial)
    t10, t50 = (_crossing(trace.time, progress, level) for level in (0.1, 0.5))
    # A signal that sags again has not responded until it is back for good.
    sags = [a for a, b in stretches(progress < 0.85) if trace.time[b - 1] - trace.time[a] >= _HOLD]
    since = max(sags, default=0)
    t90 = _crossing(trace.time[since:], progress[since:], 0.9)
    return Edge(initial, final, creep, t10, t50, t90)


def _crossing(time: Array, progress: Array, level: float) -> float:
    past = progress >= level
    for i in np.flatnonzero(past[1:] & ~past[:-1]) + 1:
        held_until = max(i + 2, np.searchsorted(time, time[i] + _HOLD + INSTANT))
        if past[i:held_until].all():
            return float(np.interp(level, progress[i - 1 : i + 1], time[i - 1 : i + 1]))
    return math.nan


def end_of_creep(trace: Trace, end: float, latest: float, mean_over: float, jump: float) -> float:
    """How far past `end` a signal only creeps: each mean is within `jump` of the last."""
    last = trace.window(end - mean_over, end).mean
    reached = end
    while reached + mean_over <= latest:
        mean = trace.window(reached, reached + mean_over).mean
        if not abs(mean - last) <= jump:
            return max(end, reached - mean_over)  # the next change may have begun in the last one
        last, reached = mean, reached + mean_over
    return reached

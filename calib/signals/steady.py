"""The steady stretches of a signal: those between its gas changes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calib.arrays import Array, median
from calib.signals.robust import block_means, running_median, white_noise
from calib.traces.edges import measure_edge
from calib.traces.plateaus import stretches
from calib.traces.trace import Trace

_SHORTEST = 6.0  # s
_LONGEST_GAP = 10.0  # s
_MOST_EDGES = 12


@dataclass(frozen=True)
class Stretch:
    """An interval without an abrupt change, in s. The signal may still creep or wander in it."""

    start: float
    end: float
    level: float
    """The median value."""
    noise: float
    """The standard deviation of the white noise of one update."""

    def overlap(self, start: float, end: float) -> float:
        """The seconds that it shares with an interval; negative if it shares none."""
        return min(self.end, end) - max(self.start, start)


def steady_stretches(trace: Trace, digit: float, update_period: float) -> list[Stretch]:
    """Split the signal wherever it changes much faster than its noise and its local trend."""
    seconds = block_means(trace, max(1.0, update_period))
    if len(seconds) < 5:
        return []
    smooth = np.pad(running_median(seconds.values, 5), 2, "edge")  # a spike is no gas change
    change = smooth[4:] - smooth[:-4]
    abrupt = np.abs(change - running_median(change, 41))
    scatter = np.maximum(running_median(abrupt, 61), median(abrupt)) / 0.6745
    span = float(np.ptp(smooth))
    of_noise = min(10 * _small_zigzag(seconds.values), span / 100)
    least = max(min(2.5 * digit, span / 20), 1e-4 * span, of_noise)
    is_steady = abrupt <= np.maximum(7 * scatter, least)
    is_steady[1:] &= np.diff(seconds.time) <= _LONGEST_GAP
    found = []
    half, every = max(1.0, update_period) / 2, rows_per_update(trace, update_period)
    for first, last in stretches(is_steady):
        start, end = float(seconds.time[first] - half), float(seconds.time[last - 1] + half)
        if end - start >= _SHORTEST:
            level = float(median(seconds.values[first:last]))
            noise = white_noise(trace.window(start, end).values[: 2000 * every : every])
            found.append(Stretch(start, end, level, noise))
    return found


def _small_zigzag(values: Array) -> float:
    """About half the SD of the noise, even if most of the signal is constant. 0 if it has none."""
    changes = np.diff(values)
    zigzags = np.minimum(np.abs(changes[1:]), np.abs(changes[:-1]))[changes[1:] * changes[:-1] < 0]
    return float(np.sort(zigzags)[len(zigzags) // 4]) if len(zigzags) >= 6 else 0.0


def after_edge(stretch: Trace, start: float) -> Trace:
    """A stretch without the rest of a gas change that was too slow to look abrupt.

    That is the part before `start` that is far from the level after it. No simple tail fits it.
    """
    late = stretch.window(start, math.inf)
    if len(late) < 5 or len(late) == len(stretch):
        return stretch
    seconds = block_means(stretch, 1.0)
    smooth, is_late = running_median(seconds.values, 5), seconds.time >= start - 0.5
    is_late[-1] = True
    near = max(10 * float(np.ptp(smooth[is_late])), 40 * white_noise(seconds.values[is_late]))
    far = seconds.time[~is_late & (np.abs(smooth - late.mean) > near)]
    return stretch.window(min(far[-1] + 0.5, start), math.inf) if near and len(far) else stretch


def rows_per_update(trace: Trace, update_period: float) -> int:
    """Taking every so many rows gives each update about once."""
    return max(1, round(update_period / trace.period)) if trace.period else 1


def fastest_rise(trace: Trace, steady: Sequence[Stretch]) -> float | None:
    """The shortest t90 - t10 of the large gas changes, in s. None if the log shows none."""
    levels = [stretch.level for stretch in steady]
    large = 0.3 * (max(levels) - min(levels)) if levels else 0.0
    edges = [
        (before, after)
        for before, after in pairwise(steady)
        if abs(after.level - before.level) > max(large, 20 * after.noise)
    ]
    rises = []
    for before, after in edges[:_MOST_EDGES]:
        window = trace.window(before.end - 3, min(after.start + 15, after.end))
        edge = measure_edge(window, None, 5.0)
        if window.longest_gap <= 3 and math.isfinite(edge.t90 - edge.t10):
            rises.append(edge.t90 - edge.t10)
    return min(rises, default=None)

"""Finding the plateaus of a trace: the intervals in which one gas flowed."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from calib.arrays import Array, median
from calib.traces.trace import Trace

_SMOOTHING = 5.0  # s
_SHORTEST = 12.0  # s; a shorter constant signal is a purge or a moving valve


@dataclass(frozen=True)
class Plateau:
    """An interval of constant signal, from `start` up to `end`, in s."""

    start: float
    end: float

    def settled_end(self, trace: Trace, seconds: float) -> tuple[float, float]:
        """The last window of the plateau whose samples cover `seconds`, or all of it."""
        whole = trace.window(self.start, self.end)
        latest_start = whole.time[-1] + whole.period - seconds
        first = max(0, int(np.searchsorted(whole.time, latest_start + 1e-6)) - 1)
        return float(whole.time[first]), self.end


def find_plateaus(trace: Trace, smallest_step: float | None = None) -> list[Plateau]:
    """The plateaus in time order.

    `smallest_step` is the smallest difference between two levels, in the unit of the trace. Its
    default is 4 % of the signal's range.

    The signal is split wherever it changes within 10 s by a quarter of the smallest step, and by
    much more than its noise. Each split includes the slower change around it, so that the slow
    response to water is not divided into false plateaus.
    """
    if len(trace) < 3:
        return []
    starts, levels = _by_second(trace)
    width = max(1, round(_SMOOTHING / max(trace.period, 1.0)))
    smooth = median(sliding_window_view(np.pad(levels, width // 2, "edge"), width | 1))
    padded = np.pad(smooth, width, "edge")
    change = np.abs(padded[2 * width :] - padded[: -2 * width])
    step = smallest_step or 0.04 * float(np.ptp(smooth))
    threshold = max(step / 4, 7 * _noise(levels))

    moving = np.zeros(len(levels), dtype=bool)
    for first, last in stretches(change > threshold / 2):
        moving[first:last] = change[first:last].max() > threshold

    edges = np.append(starts, trace.time[-1] + trace.period)
    plateaus = []
    for first, last in stretches(~moving):
        if last - first > width // 2:
            first, last = _widened(levels, first, last, width)
            if edges[last - 1] - edges[first] >= _SHORTEST:
                end = min(edges[last], edges[last - 1] + max(trace.period, 1.0))
                plateaus.append(Plateau(float(edges[first]), round(float(end), 6)))
    return plateaus


def stretches(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each run of true values."""
    changes = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]]))).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def _by_second(trace: Trace) -> tuple[Array, Array]:
    """The first time and the mean of each second that has samples."""
    second = np.floor(trace.time - trace.time[0] + 1e-6)
    first = np.flatnonzero(np.append(True, second[1:] != second[:-1]))
    counts = np.diff(first, append=len(second))
    return trace.time[first], np.add.reduceat(trace.values, first) / counts


def _noise(levels: Array) -> float:
    """A standard deviation that steps and spikes do not inflate."""
    # For normal noise, the median absolute difference is 0.954 standard deviations.
    return float(median(np.abs(np.diff(levels)))) / 0.954 if len(levels) > 1 else 0.0


def _widened(levels: Array, first: int, last: int, width: int) -> tuple[int, int]:
    """Extend a plateau by the seconds at each end that were excluded only for a nearby change."""
    quiet = levels[first:last]
    changes = np.abs(np.diff(quiet))
    # A coarsely rounded signal has no noise to measure, but still flickers by one digit.
    flicker = float(np.sort(changes)[round(0.9 * (len(changes) - 1))]) if len(changes) else 0.0
    band = max(4 * _noise(quiet), flicker)
    head, tail = median(quiet[:width]), median(quiet[-width:])
    lowest, highest = max(0, first - width), min(len(levels), last + width)
    while first > lowest and abs(levels[first - 1] - head) <= band:
        first -= 1
    while last < highest and abs(levels[last] - tail) <= band:
        last += 1
    return first, last

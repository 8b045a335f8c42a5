"""Robust statistics that the signal model shares."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calib.arrays import Array, median
from calib.traces.trace import Trace


def block_means(trace: Trace, seconds: float) -> Trace:
    """The mean time and value of each block of this length that has samples."""
    block = np.floor((trace.time - trace.time[0]) / seconds + 1e-6)
    first = np.flatnonzero(np.append(True, block[1:] != block[:-1]))
    counts = np.diff(first, append=len(block))
    return Trace(
        np.add.reduceat(trace.time, first) / counts, np.add.reduceat(trace.values, first) / counts
    )


def running_median(values: Array, width: int) -> Array:
    """Over an odd `width`. A wide one is taken at every few values, and interpolated."""
    windows = sliding_window_view(np.pad(values, width // 2, "edge"), width)
    every = max(1, width // 10)
    indexes = np.arange(len(values))
    return np.interp(indexes, indexes[::every], median(windows[::every]))


def white_noise(values: Array) -> float:
    """A standard deviation from second differences, so that trends and spikes do not count."""
    differences = np.abs(np.diff(values, 2))
    if not len(differences):
        return 0.0
    ordinary = np.sort(differences)[int(0.9 * (len(differences) - 1))]
    kept = differences[differences <= 3 * ordinary]
    return math.sqrt(float(kept @ kept) / len(kept) / 6)


def distinct(values: Array) -> Array:
    """The different values in rising order. np.unique would take longer to load than to run."""
    ordered = np.sort(values)
    return np.compress(np.append(True, np.diff(ordered) > 1e-12 * np.abs(ordered[1:])), ordered)

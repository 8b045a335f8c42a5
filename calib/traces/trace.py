"""The valid samples of one signal."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from calib.arrays import Array, median

# Time stamps are kept to the microsecond, so two closer than this are the same instant.
INSTANT = 5e-7


@dataclass(frozen=True)
class Trace:
    """Values against rising time in seconds. The statistics of an empty trace are NaN."""

    time: Array
    values: Array

    @classmethod
    def of_valid(cls, time: Array, values: Array) -> "Trace":
        """The trace of those samples whose values are finite."""
        valid = np.isfinite(values)
        return cls(time, values) if valid.all() else cls(time[valid], values[valid])

    def __len__(self) -> int:
        return len(self.time)

    def window(self, start: float, end: float) -> "Trace":
        """The samples from `start` up to, but not including, `end`. Both are in s."""
        first, last = np.searchsorted(self.time, [start - INSTANT, end - INSTANT])
        return Trace(self.time[first:last], self.values[first:last])

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if len(self) else math.nan

    @property
    def sd(self) -> float:
        """The sample standard deviation, with n - 1 in the denominator."""
        return float(self.values.std(ddof=1)) if len(self) > 1 else math.nan

    @cached_property
    def period(self) -> float:
        """The median time between samples, in s. It is 0 with fewer than two samples."""
        if len(self) < 2:
            return 0.0
        # A long trace is sampled. The stride is odd, in case long and short intervals alternate.
        every = len(self) // 10_000 | 1
        return round(float(median(self.time[1::every] - self.time[:-1:every])), 6)

    @property
    def covered(self) -> float:
        """The duration of the data, in s: the last time minus the first, plus one period."""
        return round(float(self.time[-1] - self.time[0]) + self.period, 6) if len(self) else 0.0

    @property
    def longest_gap(self) -> float:
        """The longest time between two consecutive samples, in s."""
        return round(float(np.diff(self.time).max()), 6) if len(self) > 1 else 0.0

    def peak_to_peak(self, seconds: float) -> float:
        """The largest maximum minus minimum in any interval of `seconds`, both ends included."""
        if not len(self):
            return math.nan
        ends = np.searchsorted(self.time, self.time + seconds + INSTANT)
        # reduceat works on consecutive edges, so every second result is one interval.
        edges = np.column_stack([np.arange(len(self)), ends]).ravel()
        padded = np.append(self.values, 0.0)
        ranges = np.maximum.reduceat(padded, edges) - np.minimum.reduceat(padded, edges)
        return float(ranges[::2].max())

    def thinned(self, most: int) -> "Trace":
        """About `most` samples for a plot. Local extremes are kept, so spikes remain visible."""
        if len(self) <= most:
            return self
        edges = np.linspace(0, len(self), most // 2 + 1).astype(int)
        kept = {0, len(self) - 1}
        for first, last in pairwise(edges):
            part = self.values[first:last]
            kept |= {first + int(part.argmin()), first + int(part.argmax())}
        index = sorted(kept)
        return Trace(self.time[index], self.values[index])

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
    """Values against rising time in seconds. A figure of an empty trace is NaN."""

    time: Array
    values: Array

    @classmethod
    def of_valid(cls, time: Array, values: Array) -> "Trace":
        valid = np.isfinite(values)
        return cls(time, values) if valid.all() else cls(time[valid], values[valid])

    def __len__(self) -> int:
        return len(self.time)

    def window(self, start: float, end: float) -> "Trace":
        """From `start` up to, not including, `end`."""
        first, last = np.searchsorted(self.time, [start - INSTANT, end - INSTANT])
        return Trace(self.time[first:last], self.values[first:last])

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if len(self) else math.nan

    @property
    def sd(self) -> float:
        return float(self.values.std(ddof=1)) if len(self) > 1 else math.nan

    @cached_property
    def period(self) -> float:
        """The usual time between samples; 0 with fewer than two."""
        if len(self) < 2:
            return 0.0
        every = len(self) // 10_000 | 1  # a long trace is sampled; odd, in case its steps alternate
        return round(float(median(self.time[1::every] - self.time[:-1:every])), 6)

    @property
    def covered(self) -> float:
        """Last sample minus first, plus one period."""
        return round(float(self.time[-1] - self.time[0]) + self.period, 6) if len(self) else 0.0

    @property
    def longest_gap(self) -> float:
        return round(float(np.diff(self.time).max()), 6) if len(self) > 1 else 0.0

    def peak_to_peak(self, seconds: float) -> float:
        """The widest swing in any stretch of `seconds`, both ends included."""
        if not len(self):
            return math.nan
        ends = np.searchsorted(self.time, self.time + seconds + INSTANT)
        # reduceat works on consecutive edges, so every second result is one stretch.
        edges = np.column_stack([np.arange(len(self)), ends]).ravel()
        padded = np.append(self.values, 0.0)
        swings = np.maximum.reduceat(padded, edges) - np.minimum.reduceat(padded, edges)
        return float(swings[::2].max())

    def thinned(self, most: int) -> "Trace":
        """About `most` samples for drawing, with each stretch's extremes so that spikes stay."""
        if len(self) <= most:
            return self
        edges = np.linspace(0, len(self), most // 2 + 1).astype(int)
        kept = {0, len(self) - 1}
        for first, last in pairwise(edges):
            stretch = self.values[first:last]
            kept |= {first + int(stretch.argmin()), first + int(stretch.argmax())}
        index = sorted(kept)
        return Trace(self.time[index], self.values[index])

"""Deciding, during a measurement, whether a signal has settled after the last gas change.

A window that looks flat can still be biased by a slow exponential tail, so the tail is estimated.
After the fast edge, the signal is fitted as

    y(t) = c + a Σ step_k exp(-(t - t_k) / tau)

over all gas changes k so far, for each tau of a grid. The fraction a and the time constant tau are
properties of the channel, so each finished step improves their estimate for the next step. The
bias is bounded over every tau that is compatible with the data. If a step contradicts the earlier
steps, the bound from its own data also applies. The method is non-regulatory.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from calib.arrays import Array
from calib.traces.trace import Trace

# Increases of chi-squared over the best fit.
_COMPATIBLE = 9.0
_CONTRADICTED = 12.0

_COVERAGE_FACTOR = 2.0
_TAU_COUNT = 80


@dataclass(frozen=True)
class _Sums:
    """Weighted sums of squares about the mean, for each tau."""

    xx: Array
    xy: Array

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(self.xx + other.xx, self.xy + other.xy)

    @property
    def explained(self) -> Array:
        """The part of chi-squared that a tail with each tau removes."""
        return self.xy**2 / np.maximum(self.xx, 1e-300)

    def largest(self, in_window: Array) -> float:
        """The largest bias that is compatible with the data."""
        xx = np.maximum(self.xx, 1e-300)
        bias = (np.abs(self.xy) / xx + _COVERAGE_FACTOR / np.sqrt(xx)) * np.abs(in_window)
        return float(bias[self.explained >= self.explained.max() - _COMPATIBLE].max())


@dataclass
class Settling:
    """The settling of one channel during one run. Readings are in the unit of the trace.

    Call `change` at each gas change, and `keep` when a step is finished.
    """

    slowest: float
    """The longest time constant of a tail that is considered, in s."""
    delay: float | None = None
    """The time from the last gas change to 25 % of its step, in s."""
    lag: float = 0.0
    """The time constant of the last fast edge, in s."""
    _steps: list[tuple[float, float]] = field(default_factory=list)
    _switched: float = 0.0
    _before: float = math.nan
    _arrived: bool = False
    _known: bool = False
    _latest: _Sums | None = None

    def __post_init__(self) -> None:
        self._taus = np.geomspace(1.0, self.slowest, _TAU_COUNT)[:, None]
        self._learnt = _Sums(np.zeros(_TAU_COUNT), np.zeros(_TAU_COUNT))

    def change(self, time: float, size: float, reading_before: float, *, known: bool) -> None:
        """Record a gas change of the expected `size`. `known`: the earlier gases are known."""
        self._known = known
        self._steps.append((time + (self.delay or 0.0), size))
        self._switched, self._before = time, reading_before
        self._arrived, self._latest = False, None

    def progress(self, trace: Trace) -> float:
        """The fraction of the expected step that the mean of the last second has reached."""
        size = self._steps[-1][1]
        if not (len(trace) and size):
            return 0.0
        return (trace.window(trace.time[-1] - 1, math.inf).mean - self._before) / size

    def edge_end(self, trace: Trace, allowed: float) -> float | None:
        """The time at which the fast edge is within `allowed` of its end; None before the edge.

        `trace` begins at the gas change.
        """
        size = self._steps[-1][1]
        if not self._arrived:
            if not self.progress(trace) >= 0.8:
                return None
            fraction = (trace.values - self._before) / size
            t25, t70 = (_last_below(trace.time, fraction, level) for level in (0.25, 0.7))
            self.delay = t25 - self._switched
            self.lag = (t70 - t25) / math.log(0.75 / 0.3)
            self._steps[-1], self._arrived = (t25, size), True
        return self._steps[-1][0] + self.lag * math.log(max(1.0, 1.5 * abs(size) / allowed))

    def bias(self, trace: Trace, window: float, allowed: float) -> float:
        """A bound on the bias of the mean of the last `window` s. `trace` begins after the edge."""
        _, first, counts = np.unique(
            np.floor(trace.time - trace.time[0]), return_index=True, return_counts=True
        )
        if len(first) < 8:
            return math.inf
        time, y = (np.add.reduceat(part, first) / counts for part in (trace.time, trace.values))
        y = y - y.mean()
        decay = np.exp(-(time - time[0]) / self._taus)
        x = decay - decay.mean(axis=1, keepdims=True)
        xx, xy = (x * x).sum(axis=1), x @ y
        best = int(np.argmax(xy**2 / xx))
        # Without this minimum, the rest of the edge could seem to prove that there is no tail.
        variance = max(_variance(y - x[best] * xy[best] / xx[best]), (allowed / 6) ** 2)
        alone = _Sums(xx / variance, xy / variance)
        in_window = decay[:, time >= time[-1] - window].mean(axis=1)

        # A step that is too small for its edge to be timed still has a tail.
        if not self._arrived and math.isfinite(self._before):
            self._steps[-1] = (self._steps[-1][0], trace.mean - self._before)
        times, sizes = np.array(self._steps[-40:]).T
        excited = np.exp(-np.maximum(time[0] - times, 0) / self._taus) @ sizes
        self._latest = _Sums(alone.xx * excited**2, alone.xy * excited)
        joint = self._learnt + self._latest
        misfit = self._learnt.explained.max() + alone.explained.max() - joint.explained.max()
        if not self._known:
            self._latest = None
            return alone.largest(in_window)
        if misfit > _CONTRADICTED:
            self._latest = None
            return max(alone.largest(in_window), joint.largest(excited * in_window))
        return joint.largest(excited * in_window)

    def keep(self) -> None:
        """Add the step that `bias` last evaluated to the estimate of the tail."""
        if self._latest:
            self._learnt, self._latest = self._learnt + self._latest, None


def _last_below(time: Array, fraction: Array, level: float) -> float:
    below = np.flatnonzero(fraction[:-1] < level)
    if not len(below):
        return float(time[0])
    i = below[-1]
    return float(np.interp(level, fraction[i : i + 2], time[i : i + 2]))


def _variance(residuals: Array) -> float:
    """The variance of one value, increased to allow for correlation between neighbours."""
    total = float(residuals @ residuals)
    correlation = min(0.8, max(0.0, float(residuals[1:] @ residuals[:-1]) / total)) if total else 0
    return total / (len(residuals) - 3) * (1 + correlation) / (1 - correlation)

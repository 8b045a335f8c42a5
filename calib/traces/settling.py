"""Deciding, while a signal comes in, whether its latest window is free of the last gas change.

A flat-looking window can still sit on a slow tail, so the tail is estimated, not eyeballed. After
the quick edge the signal is fitted as

    y(t) = c + a * S step_k * exp(-(t - t_k) / tau)

over all gas changes k so far, for each tau of a grid. The share a and the time constant belong to
the channel, so each finished step sharpens them for the next. The bias is bounded over every tau
that the data allow. Where a step contradicts what was learnt, its own data must pass too.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from calib.arrays import Array
from calib.traces.trace import Trace

_ALLOWED = 9.0  # of chi-squared, above the best fit
_CONTRADICTED = 12.0
_COVERAGE = 2.0
_GRID = 80


@dataclass(frozen=True)
class _Sums:
    """Weighted sums of squares about the mean, for each tau."""

    xx: Array
    xy: Array

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(self.xx + other.xx, self.xy + other.xy)

    @property
    def explained(self) -> Array:
        return self.xy**2 / np.maximum(self.xx, 1e-300)

    def largest(self, in_window: Array) -> float:
        """The largest bias that is compatible with the data."""
        xx = np.maximum(self.xx, 1e-300)
        bias = (np.abs(self.xy) / xx + _COVERAGE / np.sqrt(xx)) * np.abs(in_window)
        return float(bias[self.explained >= self.explained.max() - _ALLOWED].max())


@dataclass
class Settling:
    """One channel through one run. Call `change` at each gas change, and `keep` after a step."""

    slowest: float
    """The longest time constant of a tail that is looked for, in s."""
    delay: float | None = None
    """From a gas change to a quarter of the step, as last seen."""
    lag: float = 0.0
    _steps: list[tuple[float, float]] = field(default_factory=list)
    _switched: float = 0.0
    _before: float = math.nan
    _arrived: bool = False
    _known: bool = False
    _latest: _Sums | None = None

    def __post_init__(self) -> None:
        self._taus = np.geomspace(1.0, self.slowest, _GRID)[:, None]
        self._learnt = _Sums(np.zeros(_GRID), np.zeros(_GRID))

    def change(self, time: float, size: float, reading_before: float, *, known: bool) -> None:
        """`known` is whether the gases before this one are."""
        self._known = known
        self._steps.append((time + (self.delay or 0.0), size))
        self._switched, self._before = time, reading_before
        self._arrived, self._latest = False, None

    def progress(self, trace: Trace) -> float:
        """The share of the expected step that the last second has covered."""
        size = self._steps[-1][1]
        if not (len(trace) and size):
            return 0.0
        return (trace.window(trace.time[-1] - 1, math.inf).mean - self._before) / size

    def edge_end(self, trace: Trace, allowed: float) -> float | None:
        """When the quick edge is spent; None while it has not come.

        `trace` begins at the change.
        """
        size = self._steps[-1][1]
        if not self._arrived:
            if not self.progress(trace) >= 0.8:
                return None
            share = (trace.values - self._before) / size
            quarter, most = (_last_below(trace.time, share, level) for level in (0.25, 0.7))
            self.delay, self.lag = quarter - self._switched, (most - quarter) / math.log(0.75 / 0.3)
            self._steps[-1], self._arrived = (quarter, size), True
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
        # The floor keeps what is left of the edge from looking like proof that there is no tail.
        variance = max(_variance(y - x[best] * xy[best] / xx[best]), (allowed / 6) ** 2)
        alone = _Sums(xx / variance, xy / variance)
        in_window = decay[:, time >= time[-1] - window].mean(axis=1)

        if not self._arrived and math.isfinite(
            self._before
        ):  # too small to time, but it has a tail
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
        """Learn from the step that was last judged."""
        if self._latest:
            self._learnt, self._latest = self._learnt + self._latest, None


def _last_below(time: Array, share: Array, level: float) -> float:
    below = np.flatnonzero(share[:-1] < level)
    if not len(below):
        return float(time[0])
    i = below[-1]
    return float(np.interp(level, share[i : i + 2], time[i : i + 2]))


def _variance(residuals: Array) -> float:
    """Of one value, widened where neighbours are correlated and so tell less."""
    total = float(residuals @ residuals)
    correlation = min(0.8, max(0.0, float(residuals[1:] @ residuals[:-1]) / total)) if total else 0
    return total / (len(residuals) - 3) * (1 + correlation) / (1 - correlation)

"""Time alignment of traces."""

import numpy as np

from calib.arrays import Array

__all__ = ["advanced", "find_delay", "lagged"]


def advanced(time: Array, values: Array, delay: float, onto: Array | None = None) -> Array:
    """A trace that lags by `delay`, moved back in time.

    y(t) = x(t + delay), interpolated linearly; UN R49 Annex 4, 8.4.2.2. Beyond the ends of the
    trace, its first or last value is used. `time`, `delay` and `onto` are in s. The result is in
    the unit of `values`, at the times `onto`, or else at `time`.
    """
    return np.interp((time if onto is None else onto) + delay, time, values)


def find_delay(
    time: Array, leading: Array, other_time: Array, lagging: Array, within: tuple[float, float]
) -> tuple[float, float]:
    """The delay at which two traces correlate best, and their correlation coefficient r there.

    The delay maximises r of leading(t) and lagging(t + delay); UN R49 Annex 8, A.1.3.1. The times,
    the bounds `within` and the delay are in s. The traces can have any unit.
    A delay is tried only if it is within the bounds and the traces overlap for half of the first.
    Both results are NaN if there is no such delay, or if a trace is constant.
    """
    if min(len(time), len(other_time)) < 3:
        return np.nan, np.nan
    step = max(0.1, min(float(np.median(np.diff(t))) for t in (time, other_time)))
    a, b = (
        np.interp(np.arange(t[0], t[-1] + step / 2, step), t, (v - v.mean()) / (v.std() or 1))
        for t, v in ((time, leading), (other_time, lagging))
    )
    size = len(a) + len(b) - 1
    padded = 1 << size.bit_length()

    def sums(x: Array, y: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(y, padded) * np.fft.rfft(x[::-1], padded), padded)[:size]

    in_a, in_b = np.ones(len(a)), np.ones(len(b))
    n = np.maximum(np.round(sums(in_a, in_b)), 1)
    sum_a, sum_b = sums(a, in_b), sums(in_a, b)
    spread = (sums(a * a, in_b) - sum_a**2 / n) * (sums(in_a, b * b) - sum_b**2 / n)
    r = (sums(a, b) - sum_a * sum_b / n) / np.sqrt(np.maximum(spread, 1e-6))
    delays = other_time[0] - time[0] + step * (np.arange(size) - len(a) + 1)
    tried = (
        (n >= len(a) / 2)
        & (spread > 1e-6)
        & (within[0] - 1e-9 <= delays)
        & (delays <= within[1] + 1e-9)
    )
    if not tried.any():
        return np.nan, np.nan
    # Of the equal peaks of a repeated cycle, take the one with the longest overlap.
    best = int(np.argmax(np.where(tried, r + 1e-3 * n / len(a), -np.inf)))
    shift = 0.0  # of the peak between two steps, from a parabola through its neighbours
    if 0 < best < size - 1 and tried[best - 1] and tried[best + 1] and r[best] < 1 - 1e-6:
        before, at, after = r[best - 1 : best + 2]
        shift = float(
            np.clip((before - after) / (2 * min(before - 2 * at + after, -1e-12)), -0.5, 0.5)
        )
    return float(delays[best] + shift * step), float(r[best])


def lagged(time: Array, values: Array, time_constant: float) -> Array:
    """A trace as an analyser with a first-order lag shows it.

    Solves tau dy/dt + y = x, exactly for straight segments. This is a model, not a legal formula.
    `time` and `time_constant` (tau) are in s. The result is in the unit of `values`.
    """
    if time_constant <= 0:
        return values
    steps = np.diff(time) / time_constant
    kept, changes = np.exp(-steps), np.diff(values) * -np.expm1(-steps) / steps
    behind = [0.0]
    for fraction, change in zip(kept.tolist(), changes.tolist(), strict=True):
        behind.append(behind[-1] * fraction + change)
    return values - np.array(behind, dtype=np.float64)

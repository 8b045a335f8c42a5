"""Bringing traces onto one clock."""

import numpy as np

from calib.arrays import Array

__all__ = ["advanced", "find_delay", "lagged"]


def advanced(time: Array, values: Array, delay: float, onto: Array | None = None) -> Array:
    """A trace that lags by `delay` s, moved back; UN R49 Annex 4, 8.4.2.2. Its ends are held."""
    return np.interp((time if onto is None else onto) + delay, time, values)


def find_delay(
    time: Array, leading: Array, other_time: Array, lagging: Array, within: tuple[float, float]
) -> tuple[float, float]:
    """The delay in s at which two traces correlate best, and that correlation; Annex 8, A.1.3.1.

    Only delays `within` the two bounds that leave half of the first trace in common are tried.
    NaN if there is none, or if a trace never moves.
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
    # Of the equal peaks of a repeated cycle, the one with most in common.
    best = int(np.argmax(np.where(tried, r + 1e-3 * n / len(a), -np.inf)))
    shift = 0.0
    if 0 < best < size - 1 and tried[best - 1] and tried[best + 1] and r[best] < 1 - 1e-6:
        before, at, after = r[best - 1 : best + 2]
        shift = float(
            np.clip((before - after) / (2 * min(before - 2 * at + after, -1e-12)), -0.5, 0.5)
        )
    return float(delays[best] + shift * step), float(r[best])


def lagged(time: Array, values: Array, time_constant: float) -> Array:
    """A trace as an analyser with a first-order lag shows it, exact for straight segments."""
    if time_constant <= 0:
        return values
    steps = np.diff(time) / time_constant
    kept, changes = np.exp(-steps), np.diff(values) * -np.expm1(-steps) / steps
    behind = [0.0]
    for share, change in zip(kept.tolist(), changes.tolist(), strict=True):
        behind.append(behind[-1] * share + change)
    return values - np.array(behind, dtype=np.float64)

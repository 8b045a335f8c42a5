"""Standard and expanded uncertainty, by the GUM (JCGM 100)."""

import math
from collections.abc import Sequence

import numpy as np

from calib.arrays import Array

__all__ = ["combined", "coverage_factor", "uncertainty_of_mean"]

# Below this many independent samples, a window cannot show its own autocorrelation in full.
_FEW = 5

# In powers of 1 / freedom: the series of Cornish and Fisher at z = 2, and two terms more that
# make it meet the exact values for one and two degrees of freedom.
_STUDENT = (2.0, 2.5, 3.0625, 2.859375, 1.844076, 0.752, 0.950)


def uncertainty_of_mean(values: Array) -> tuple[float, float]:
    """Of samples that may be correlated with their neighbours, and its degrees of freedom.

    The autocorrelations are summed up to the first that is not positive, which gives the number
    of independent samples that the mean is worth. NaN for under four samples.
    """
    n = len(values)
    if n < 4:
        return math.nan, math.inf
    if values.min() == values.max():
        return 0.0, math.inf
    deviations = values - values.mean()
    squares = float(deviations @ deviations)
    spectrum = np.abs(np.fft.rfft(deviations, 2 * n)) ** 2
    correlations = np.fft.irfft(spectrum)[1 : max(2, n // 4)] / squares
    lags = int(np.argmax(np.append(correlations, 0) <= 0))
    if correlations[0] < 0.5 / math.sqrt(n):  # well within what white noise shows by chance
        lags = 0
    # Taking off the mean makes each correlation too small, which the numerator makes up for.
    worth = (n - 2 * lags - 1 + lags * (lags + 1) / n) / (1 + 2 * float(correlations[:lags].sum()))
    if (as_a_lag := _worth_behind_a_lag(float(correlations[0]), n)) < _FEW:
        worth = min(worth, as_a_lag - 1)
    return math.sqrt(squares / (n * worth)), max(2.0, (n - 1) / (2 * lags + 1))


def _worth_behind_a_lag(neighbours: float, n: int) -> float:
    """The independent samples in n of first-order noise, from the correlation of neighbours."""
    unbiased = neighbours + (1 + 3 * neighbours) / n
    if unbiased <= 0:
        return math.inf
    correlation = min(unbiased, 1 - 3 / n)
    lags = np.arange(1, min(n, math.ceil(30 / (1 - correlation))))
    return n / (1 + 2 * float((1 - lags / n) @ correlation**lags))


def combined(contributions: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Of independent (contribution, degrees of freedom); equations 10 and G.2b."""
    u = math.hypot(*(part for part, _ in contributions))
    spread = sum((part / u) ** 4 / freedom for part, freedom in contributions) if u else 0.0
    return u, 1 / spread if spread else math.inf


def coverage_factor(freedom: float) -> float:
    """Student's t for 95.45 %, so 2 with many degrees of freedom; within 0.1 % from one on."""
    return sum(term * (1 / freedom) ** power for power, term in enumerate(_STUDENT))

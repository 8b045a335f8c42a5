"""Standard and expanded uncertainty, by the GUM (JCGM 100)."""

import math
from collections.abc import Sequence

import numpy as np

from calib.arrays import Array

__all__ = ["combined", "coverage_factor", "uncertainty_of_mean"]


def uncertainty_of_mean(values: Array) -> tuple[float, float]:
    """Of samples that may be correlated with their neighbours, and its degrees of freedom.

    The autocorrelations are summed up to the first that is not positive, which gives the number
    of independent samples that the mean is worth. NaN for under four samples.
    """
    n, deviations = len(values), values - values.mean()
    if n < 4 or not (total := float(deviations @ deviations)) > 0:
        return (math.nan if n < 4 else 0.0), math.inf
    spectrum = np.abs(np.fft.rfft(deviations, 2 * n)) ** 2
    correlations = np.fft.irfft(spectrum)[1 : max(2, n // 4)] / total
    lags = int(np.argmax(np.append(correlations, 0) <= 0))
    worth = (n - 2 * lags - 1 + lags * (lags + 1) / n) / (1 + 2 * float(correlations[:lags].sum()))
    return math.sqrt(total / (n * worth)), max(2.0, (n - 1) / (2 * lags + 1))


def combined(contributions: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Of independent (contribution, degrees of freedom); equations 10 and G.2b."""
    u = math.hypot(*(part for part, _ in contributions))
    spread = sum((part / u) ** 4 / freedom for part, freedom in contributions) if u else 0.0
    return u, 1 / spread if spread else math.inf


def coverage_factor(freedom: float) -> float:
    """Student's t for 95.45 %, so 2 with many degrees of freedom; within 1 % from 2 degrees on."""
    terms = (2.0, 2.5, 3.0625, 2.65625, 1.3)  # the series of Cornish and Fisher at z = 2
    return sum(term / freedom**power for power, term in enumerate(terms))

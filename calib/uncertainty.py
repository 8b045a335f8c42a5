"""Standard and expanded uncertainty, by the GUM (JCGM 100)."""

import math
from collections.abc import Sequence

import numpy as np

from calib.arrays import Array

__all__ = ["combined", "coverage_factor", "uncertainty_of_mean"]

# With a smaller effective sample size, a window is too short to show all of its autocorrelation.
_FEW_SAMPLES = 5

# Coefficients of the powers of 1 / dof: the Cornish-Fisher series at z = 2, and two more terms
# that make it match the exact values for one and two degrees of freedom.
_STUDENT = (2.0, 2.5, 3.0625, 2.859375, 1.844076, 0.752, 0.950)


def uncertainty_of_mean(values: Array) -> tuple[float, float]:
    """Standard uncertainty u of the mean of n autocorrelated values, and its degrees of freedom.

    u² = Σ (x_i - mean)² / (n m), with m = (n - 2L - 1 + L (L + 1) / n) / (1 + 2 Σ r_k), and
    dof = (n - 1) / (2L + 1), but at least 2. The sum is over the first L autocorrelations r_k,
    which are those before the first that is not positive. m is the effective sample size less
    one. For a window with few independent values, m is limited by a first-order noise model.

    The values are equally spaced in time, in any one unit, and u is in that unit. u is NaN for
    fewer than four values.
    Source: for L = 0 this is s / sqrt(n) of JCGM 100, 4.2.3 (recalled). The correction for
    autocorrelation is non-regulatory.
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
    # Subtracting the mean makes each correlation too small. The numerator corrects for that.
    numerator = n - 2 * lags - 1 + lags * (lags + 1) / n
    divisor = numerator / (1 + 2 * float(correlations[:lags].sum()))
    first_order_size = _first_order_sample_size(float(correlations[0]), n)
    if first_order_size < _FEW_SAMPLES:
        divisor = min(divisor, first_order_size - 1)
    return math.sqrt(squares / (n * divisor)), max(2.0, (n - 1) / (2 * lags + 1))


def _first_order_sample_size(lag_one_correlation: float, n: int) -> float:
    """The effective sample size of n values of first-order autoregressive noise."""
    unbiased = lag_one_correlation + (1 + 3 * lag_one_correlation) / n
    if unbiased <= 0:
        return math.inf
    correlation = min(unbiased, 1 - 3 / n)
    lags = np.arange(1, min(n, math.ceil(30 / (1 - correlation))))
    return n / (1 + 2 * float((1 - lags / n) @ correlation**lags))


def combined(contributions: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Combined standard uncertainty u_c of independent inputs, and its degrees of freedom.

    u_c² = Σ u_i², and dof = u_c⁴ / Σ (u_i⁴ / dof_i) by the Welch-Satterthwaite formula.
    Each contribution is a pair (u_i, dof_i). u_i includes the sensitivity coefficient, so every
    u_i and u_c are in the unit of the measurand. dof_i may be infinite.
    Source: JCGM 100, equations 10 and G.2b (recalled). The tests compare the result with GTC's.
    """
    u = math.hypot(*(part for part, _ in contributions))
    inverse_dof = sum((part / u) ** 4 / dof for part, dof in contributions) if u else 0.0
    return u, 1 / inverse_dof if inverse_dof else math.inf


def coverage_factor(freedom: float) -> float:
    """Coverage factor k for a coverage probability of 95.45 %. It has no unit.

    k = Σ c_i / dof^i, where dof is `freedom`, the degrees of freedom. This series is within
    0.1 % of Student's t for dof ≥ 1, and gives 2 for infinite dof.
    Source: JCGM 100, G.3 (recalled). The tests compare the series with scipy's t distribution.
    """
    return sum(term * (1 / freedom) ** power for power, term in enumerate(_STUDENT))

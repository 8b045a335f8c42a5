"""The statistics that compare a candidate system with the reference: UN R49 Annex 4, Appendix 3."""

import math

import numpy as np

from calib.arrays import Array

__all__ = ["critical_values", "f_statistic", "t_statistic"]

# The 1 % critical values of Grubbs' test for two outliers, for 5 to 40 values: ISO 5725-2, Table 5.
_TWO_OUTLIERS = (
    *(0.0018, 0.0116, 0.0308, 0.0563, 0.0851, 0.1150, 0.1448, 0.1738, 0.2016, 0.2280, 0.2530),
    *(0.2767, 0.2990, 0.3200, 0.3398, 0.3585, 0.3761, 0.3927, 0.4085, 0.4234, 0.4376, 0.4510),
    *(0.4638, 0.4759, 0.4875, 0.4985, 0.5091, 0.5192, 0.5288, 0.5381, 0.5469, 0.5554, 0.5636),
    *(0.5714, 0.5789, 0.5862),
)


def f_statistic(first_sd: float, second_sd: float) -> float:
    """F = s_larger² / s_smaller², which has no unit. NaN if a standard deviation is zero.

    The two standard deviations s are in the same unit.
    Source: UN R49 Annex 4, Appendix 3 (recalled).
    """
    smaller, larger = sorted((first_sd, second_sd))
    return (larger / smaller) ** 2 if smaller > 0 else math.nan


def t_statistic(
    means: tuple[float, float], sds: tuple[float, float], counts: tuple[int, int]
) -> float:
    """t = |m_C - m_R| / sqrt(s_C² / n_C + s_R² / n_R), which has no unit. NaN if both s are zero.

    Each argument is a pair, for the candidate system C and the reference system R. The means m
    and the standard deviations s are in the same unit, and n is the number of tests.
    Source: UN R49 Annex 4, Appendix 3 (recalled).
    """
    scatter = math.sqrt(sum(sd**2 / count for sd, count in zip(sds, counts, strict=True)))
    return abs(means[0] - means[1]) / scatter if scatter > 0 else math.nan


def critical_values(
    pairs: int, f_quantile: float, t_quantile: float, *, pooled: bool
) -> tuple[float, float]:
    """The critical values of F and of t for n = `pairs` paired tests. They have no unit.

    F_crit is the `f_quantile` of the F distribution with n - 1 and n - 1 degrees of freedom.
    t_crit is the `t_quantile` of Student's distribution with n - 1 degrees of freedom, or with
    2n - 2 if `pooled`. Both quantiles are one-sided probabilities between 0 and 1.
    Source: UN R49 Annex 4, Appendix 3 (recalled; which quantiles it uses is not confirmed).
    """
    from scipy.special import fdtri, stdtrit  # imported here because scipy is slow to load

    dof = pairs - 1
    t = stdtrit(2 * dof if pooled else dof, t_quantile)
    return float(fdtri(dof, dof, f_quantile)), float(t)


def outlier(values: Array) -> int | None:
    """The index of the value that Grubbs' two-sided test rejects at the 1 % level, if any.

    G = max |x_i - m| / s is compared with G_crit = (n - 1) / sqrt(n) sqrt(t² / (n - 2 + t²)),
    where t is the 1 - 0.01 / (2n) quantile of Student's distribution with n - 2 degrees of
    freedom. The n values x may be in any one unit; m is their mean and s their standard deviation.
    Source: ISO 5725-2 (recalled).
    """
    from scipy.special import stdtrit  # imported here because scipy is slow to load

    n = len(values)
    if n < 3:
        return None
    sd = values.std(ddof=1)
    if not sd > 0:
        return None
    t = stdtrit(n - 2, 1 - 0.01 / (2 * n))
    distances = np.abs(values - values.mean()) / sd
    critical = (n - 1) / math.sqrt(n) * math.sqrt(t**2 / (n - 2 + t**2))
    return int(distances.argmax()) if distances.max() > critical else None


def outlying_pair(values: Array) -> list[int]:
    """The indexes of the two highest or two lowest values, if Grubbs' test rejects them at 1 %.

    Two outliers on one side hide each other from `outlier`. G is the sum of squared deviations
    without the two, over that of all values. They are outliers if G is below its critical value.
    Source: ISO 5725-2 (recalled; the tests confirm the critical values by simulation).
    """
    n = len(values)
    if n < 5 or not np.ptp(values):
        return []
    critical, order = _TWO_OUTLIERS[min(n, 40) - 5], np.argsort(values)
    for pair, rest in ((order[-2:], order[:-2]), (order[:2], order[2:])):
        if values[rest].var() * (n - 2) < critical * values.var() * n:
            return sorted(map(int, pair))
    return []


def outliers(values: Array) -> list[int]:
    """The indexes of all values that Grubbs' tests reject, in rising order.

    The test for one outlier, and then that for two, is repeated on the remaining values.
    Source: ISO 5725-2 (recalled).
    """
    kept = np.arange(len(values))
    while np.ptp(values[kept]):
        single = outlier(values[kept])
        found = outlying_pair(values[kept]) if single is None else [single]
        if not found:
            break
        kept = np.delete(kept, found)
    return sorted(set(range(len(values))) - set(kept.tolist()))

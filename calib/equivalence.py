"""The statistics that compare a candidate system with the reference: UN R49 Annex 4, Appendix 3."""

import math

import numpy as np

from calib.arrays import Array

__all__ = ["critical_values", "f_statistic", "t_statistic"]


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

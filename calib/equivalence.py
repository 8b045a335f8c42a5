"""The statistics that compare a candidate system with the reference: UN R49 Annex 4, Appendix 3."""

import math

import numpy as np

from calib.arrays import Array

__all__ = ["critical_values", "f_statistic", "t_statistic"]


def f_statistic(first_sd: float, second_sd: float) -> float:
    """The larger variance over the smaller (recalled); NaN if one is zero."""
    smaller, larger = sorted((first_sd, second_sd))
    return (larger / smaller) ** 2 if smaller > 0 else math.nan


def t_statistic(
    means: tuple[float, float], sds: tuple[float, float], counts: tuple[int, int]
) -> float:
    """t = |mC - mR| / sqrt(sC² / nC + sR² / nR) (recalled); NaN without any scatter."""
    scatter = math.sqrt(sum(sd**2 / count for sd, count in zip(sds, counts, strict=True)))
    return abs(means[0] - means[1]) / scatter if scatter > 0 else math.nan


def critical_values(
    pairs: int, f_quantile: float, t_quantile: float, *, pooled: bool
) -> tuple[float, float]:
    """Of F with n - 1 degrees twice, and of t with n - 1, or 2n - 2 if `pooled`."""
    from scipy.special import fdtri, stdtrit

    t = stdtrit((pairs - 1) * (2 if pooled else 1), t_quantile)
    return float(fdtri(pairs - 1, pairs - 1, f_quantile)), float(t)


def outlier(values: Array) -> int | None:
    """The index of a value that Grubbs' two-sided test rejects at 1 %, as ISO 5725-2 has it."""
    from scipy.special import stdtrit

    n = len(values)
    if n < 3 or not (sd := values.std(ddof=1)) > 0:
        return None
    t = stdtrit(n - 2, 1 - 0.01 / (2 * n))
    distances = np.abs(values - values.mean()) / sd
    critical = (n - 1) / math.sqrt(n) * math.sqrt(t**2 / (n - 2 + t**2))
    return int(distances.argmax()) if distances.max() > critical else None

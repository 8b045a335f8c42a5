"""The least-squares line of a linearity verification."""

import math
from dataclasses import dataclass

from calib.arrays import Array

__all__ = ["Line", "fit_line", "intercept_term", "relative_see"]


@dataclass(frozen=True)
class Line:
    """y = slope * x + intercept. A figure that the points do not determine is NaN."""

    slope: float
    """a1, in the unit of y per unit of x."""
    intercept: float
    """a0, in the unit of y."""
    see: float
    """Standard error of estimate, in the unit of y."""
    r2: float
    """The coefficient of determination r², a pure number from 0 to 1."""


def fit_line(x: Array, y: Array) -> Line:
    """Ordinary least squares of y on x; UN R49 Annex 4, Appendix 3 (recalled).

    a1 = S(x - xm)(y - ym) / S(x - xm)², a0 = ym - a1 xm, SEE = sqrt(S(y - a0 - a1 x)² / (n - 2)),
    r² = 1 - S(y - a0 - a1 x)² / S(y - ym)². Checked against NIST's certified Norris data.
    S is a sum over the n points, and xm and ym are the means. The intercept is floating, as
    40 CFR 1065.307(c)(13) requires.
    """
    if len(x) < 2 or x.min() == x.max():
        return Line(math.nan, math.nan, math.nan, math.nan)
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    residuals = dy - slope * dx
    unexplained = float(residuals @ residuals)
    return Line(
        slope=slope,
        intercept=float(y.mean() - slope * x.mean()),
        see=math.sqrt(unexplained / (len(x) - 2)) if len(x) > 2 else math.nan,
        # A signal that never moves explains nothing.
        r2=1 - unexplained / float(dy @ dy) if y.min() < y.max() else 0.0,
    )


def intercept_term(line: Line, x_min: float, maximum: float) -> float:
    """|x_min (a1 - 1) + a0| / max, in per cent; UN R49 Annex 4, Table 7, and 40 CFR 1065.307.

    It is the error of the fitted line at `x_min`, the reference that is closest to zero. `maximum`
    is the magnitude of the reference that is furthest from zero, not full scale. Both are in the
    unit of the line. These definitions are those of 40 CFR 1065.307(e)(2) and (3).
    """
    return 100 * abs(x_min * (line.slope - 1) + line.intercept) / maximum


def relative_see(line: Line, maximum: float) -> float:
    """SEE / max, in per cent; UN R49 Annex 4, Table 7, and 40 CFR 1065.307.

    `maximum` is the magnitude of the reference that is furthest from zero, in the unit of the line.
    """
    return 100 * line.see / maximum

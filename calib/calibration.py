"""The analysis function of ISO 6143: a polynomial fitted with uncertainties on both axes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from calib.arrays import Array
from calib.errors import InputError

__all__ = ["AnalysisFunction", "fit_analysis_function"]

_MAX_ITERATIONS = 200


@dataclass(frozen=True)
class AnalysisFunction:
    """x = G(y) = b0 + b1 y + b2 y² + b3 y³: the content x for an analyser response y.

    x and y are in the units of the points that were fitted.
    """

    coefficients: Array
    """b0, b1 and so on. Each b_i is in the unit of x / y^i."""
    covariance: Array
    """The covariance matrix of the coefficients."""
    squares: float
    """The sum of the squared weighted deviations, which the fit minimises. It has no unit."""
    deviations: Array
    """For each point, the larger of |x - X| / u(x) and |y - Y| / u(y). They have no unit."""
    sensitivity: Array
    """The derivative of each coefficient (rows) by the content of each point (columns)."""

    @property
    def gamma(self) -> float:
        """The goodness of fit Γ: the largest weighted deviation. It has no unit."""
        return float(self.deviations.max())

    def content(self, response: float, uncertainty: float = 0.0) -> tuple[float, float]:
        """The content x = G(y) and its standard uncertainty u(x), both in the unit of x.

        u(x)² = (dG/dy)² u(y)² + Σ Σ y^i y^j cov(b_i, b_j). The `response` y and its standard
        `uncertainty` u(y) are in the unit of y.
        Source: ISO 6143 (recalled).
        """
        powers = response ** np.arange(len(self.coefficients))
        slope = polynomial.polyval(response, polynomial.polyder(self.coefficients))
        variance = powers @ self.covariance @ powers + (slope * uncertainty) ** 2
        return float(powers @ self.coefficients), math.sqrt(max(0.0, variance))


def fit_analysis_function(
    x: Array, u_x: Array, y: Array, u_y: Array, order: int
) -> AnalysisFunction:
    """Fit a polynomial G of this `order` to points that have uncertainties on both axes.

    Minimises Σ ((x - X)² / u_x² + (y - Y)² / u_y²) with X = G(Y), by repeated linearisation.
    The contents `x` and their standard uncertainties `u_x` are in one unit, such as ppm. The
    responses `y` and their standard uncertainties `u_y` are in one unit, such as V.
    Source: ISO 6143 (recalled). The tests reproduce its examples as METAS B_LEAST gives them.

    Raises InputError, which is a ValueError, if the points do not determine the function.
    """
    # Responses are scaled to at most 1, so that their powers are well conditioned.
    scale = float(np.abs(y).max()) or 1.0
    y, u_y = y / scale, u_y / scale
    if len(np.unique(y)) <= order or not (np.hypot(u_x, u_y) > 0).all():
        raise InputError(
            "There are too few different responses, or a point has no uncertainty.",
            "Check the points, or fit a polynomial of a lower order.",
            code="fit.underdetermined",
        )
    adjusted = y.copy()
    b = polynomial.polyfit(y, x, order)
    for iteration in range(_MAX_ITERATIONS):
        slope = polynomial.polyval(adjusted, polynomial.polyder(b))
        sd = np.hypot(u_x, slope * u_y)
        design = polynomial.polyvander(adjusted, order) / sd[:, None]
        target = (x - slope * (y - adjusted)) / sd
        previous = b
        b = np.linalg.lstsq(design, target)[0].astype(np.float64)
        weighted = (target - design @ b) / sd
        adjusted = y + slope * u_y**2 * weighted
        if iteration > 0 and np.abs(design @ (b - previous)).max() < 1e-7:
            break
    else:
        raise InputError(
            "The fit does not converge.",
            "Check the points, or fit a polynomial of a lower order.",
            code="fit.not-converging",
        )
    unscale = scale ** -np.arange(order + 1.0)
    solution = np.linalg.pinv(design) * unscale[:, None]
    return AnalysisFunction(
        coefficients=b * unscale,
        covariance=solution @ solution.T,
        sensitivity=solution / sd,
        squares=float(((weighted * sd) ** 2).sum()),
        deviations=np.abs(weighted) * np.maximum(u_x, np.abs(slope) * u_y),
    )

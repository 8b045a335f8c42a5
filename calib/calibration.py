"""The analysis function of ISO 6143: a polynomial fitted with errors on both axes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from calib.arrays import Array

__all__ = ["AnalysisFunction", "fit_analysis_function"]


@dataclass(frozen=True)
class AnalysisFunction:
    """x = b0 + b1 y + b2 y² + b3 y³, the true content x from the response y."""

    coefficients: Array
    covariance: Array
    squares: float
    """The sum of the squared weighted deviations."""
    deviations: Array
    """Of each point: the larger of its two deviations, each over its uncertainty."""
    sensitivity: Array
    """The change of each coefficient (rows) with the content of each point (columns)."""

    @property
    def gamma(self) -> float:
        return float(self.deviations.max())

    def content(self, response: float, uncertainty: float = 0.0) -> tuple[float, float]:
        """For a response with this standard uncertainty: the content, and its own."""
        powers = response ** np.arange(len(self.coefficients))
        slope = polynomial.polyval(response, polynomial.polyder(self.coefficients))
        variance = powers @ self.covariance @ powers + (slope * uncertainty) ** 2
        return float(powers @ self.coefficients), math.sqrt(max(0.0, variance))


def fit_analysis_function(
    x: Array, u_x: Array, y: Array, u_y: Array, order: int
) -> AnalysisFunction:
    """Minimises S((x - X)² / u_x² + (y - Y)² / u_y²) with X = G(Y), by repeated linearisation.

    Raises ValueError if the points do not determine the function.
    """
    scale = float(np.abs(y).max()) or 1.0
    y, u_y = y / scale, u_y / scale
    if len(np.unique(y)) <= order or not (np.hypot(u_x, u_y) > 0).all():
        raise ValueError("too few different responses, or a point with no uncertainty")
    adjusted = y.copy()
    b = polynomial.polyfit(y, x, order)
    for turn in range(200):
        slope = polynomial.polyval(adjusted, polynomial.polyder(b))
        sd = np.hypot(u_x, slope * u_y)
        design = polynomial.polyvander(adjusted, order) / sd[:, None]
        wanted = (x - slope * (y - adjusted)) / sd
        before = b
        b = np.linalg.lstsq(design, wanted)[0].astype(np.float64)
        weighted = (wanted - design @ b) / sd
        adjusted = y + slope * u_y**2 * weighted
        if np.abs(design @ (b - before)).max() < 1e-7 and turn:
            break
    else:
        raise ValueError("the fit does not settle")
    units = scale ** -np.arange(order + 1.0)
    solution = np.linalg.pinv(design) * units[:, None]
    return AnalysisFunction(
        coefficients=b * units,
        covariance=solution @ solution.T,
        sensitivity=solution / sd,
        squares=float(((weighted * sd) ** 2).sum()),
        deviations=np.abs(weighted) * np.maximum(u_x, np.abs(slope) * u_y),
    )

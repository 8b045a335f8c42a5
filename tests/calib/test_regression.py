import math
import re

import numpy as np
import pytest

from calib.regression import Line, fit_line, intercept_term, relative_see


@pytest.mark.parametrize(("shift", "digits"), [(0, 1e-11), (1e6, 1e-8)])
def test_nist_norris(shared, shift, digits):
    text = (shared / "data" / "nist-strd" / "Norris.dat").read_text(encoding="ascii")
    y, x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    b0, b1, see, r2 = (
        float(re.search(rf"{name} +(-?\d\.\d+)", text)[1])
        for name in ("B0", "B1", "Standard Deviation", "R-Squared")
    )
    line = fit_line(x + shift, y + shift)
    wanted = (b1, b0 + shift * (1 - b1), see, r2)
    assert (line.slope, line.intercept, line.see, line.r2) == pytest.approx(wanted, rel=digits)


@pytest.mark.parametrize("x", [[], [1.0], [2.0, 2.0, 2.0]])
def test_points_that_give_no_line(x):
    assert math.isnan(fit_line(np.array(x), np.arange(len(x), dtype=float)).slope)


def test_two_points_give_no_standard_error():
    line = fit_line(np.array([1.0, 3.0]), np.array([3.0, 7.0]))
    assert (line.slope, line.intercept) == (2, 1)
    assert math.isnan(line.see)


def test_a_flat_signal_explains_nothing():
    assert fit_line(np.arange(3.0), np.full(3, 0.1)).r2 == 0


@pytest.mark.parametrize(
    ("slope", "intercept", "x_min", "percent"),
    [
        (1.02, 4, 0, 0.5),  # at zero, only the intercept is left: 4 of 800
        (1.02, 4, 100, 0.75),  # the line gives 106
        (0.96, 4, 100, 0),  # the line gives 100
        (0.98, -4, 100, 0.75),  # the line gives 94
    ],
)
def test_the_intercept_term_is_the_error_at_the_lowest_reference(slope, intercept, x_min, percent):
    line = Line(slope, intercept, see=0, r2=1)
    assert intercept_term(line, x_min, maximum=800) == pytest.approx(percent)


def test_the_relative_see_is_a_percentage_of_the_highest_reference():
    # These residuals leave y = x as the line. Their squares add up to 36, and n - 2 is 2.
    x = np.array([0.0, 100, 200, 300])
    line = fit_line(x, x + np.array([3, -3, -3, 3]))
    assert relative_see(line, maximum=300) == pytest.approx(math.sqrt(18) / 3)


def test_a_line_that_is_not_determined_gives_no_percentages():
    line = fit_line(np.array([1.0]), np.array([1.0]))
    assert math.isnan(intercept_term(line, 1, 1))
    assert math.isnan(relative_see(line, 1))

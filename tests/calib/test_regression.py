import math
import re

import numpy as np
import pytest

from calib.regression import fit_line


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

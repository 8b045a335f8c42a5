import numpy as np
import pytest

from calib.lines import isolated_lines

X = np.arange(2000, 2200, 0.24)
CENTRES = [2020.03, 2060.11, 2100.17, 2140.2]


def gaussian(centre, height=0.05, width=0.5):
    return height * 0.5 ** ((2 * (X - centre) / width) ** 2)


@pytest.mark.parametrize(("width", "within"), [(0.5, 0.06), (1, 0.01), (2, 0.01)])
@pytest.mark.parametrize("baseline", [0, 0.02])
def test_gaussian_lines(width, within, baseline):
    lines = isolated_lines(X, baseline + sum(gaussian(c, width=width) for c in CENTRES), 0.5)
    assert [line.centre for line in lines] == pytest.approx(CENTRES, abs=0.03)
    assert [line.width for line in lines] == pytest.approx([width] * 4, rel=within)
    assert [line.height for line in lines] == pytest.approx([0.05] * 4, rel=within)


def test_a_lorentzian_line():
    [line] = isolated_lines(X, 0.05 / (1 + (2 * (X - 2100.1)) ** 2), 0.5)
    assert line.width == pytest.approx(1, rel=0.03)


def test_saturated_and_blended_lines_are_ignored():
    spectrum = gaussian(2020, 2) + gaussian(2060) + gaussian(2061) + gaussian(2100)
    assert [round(line.centre) for line in isolated_lines(X, spectrum, 0.5)] == [2100]


@pytest.mark.parametrize("noise", [0, 0.001])
def test_no_line_is_found_in_a_blank(noise):
    assert isolated_lines(X, np.random.default_rng(1).normal(0, noise, len(X)), 0.5) == []

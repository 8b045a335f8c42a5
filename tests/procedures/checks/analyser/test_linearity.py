import math

import numpy as np
import pytest
from scipy.stats import linregress

from tests.messages import refused
from tests.sheets import (
    around,
    evaluated,
    failed,
    figure,
    has_finding,
    held,
    invalid_for,
    ppm,
    typed,
    verdict,
    window,
)

LEVELS = np.arange(0.0, 1001, 100)
# Of length 1, and orthogonal to a constant and to LEVELS: it leaves the fitted line alone.
BOW = (np.arange(-5, 6) ** 2 - 10) / math.sqrt(858)


def linearity(folder, readings=None, references=LEVELS, **keys):
    steps = typed(references, references if readings is None else readings)
    return evaluated(folder, "linearity", step=steps, **keys)


def test_figures_agree_with_scipy(tmp_path):
    readings = 1.004 * LEVELS + 1.5 + np.random.default_rng(1).normal(0, 2, len(LEVELS))
    line, result = linregress(LEVELS, readings), linearity(tmp_path, readings)
    see = line.stderr * math.sqrt(np.sum((LEVELS - 500) ** 2))
    assert figure(result, "slope") == pytest.approx(line.slope)
    assert figure(result, "intercept") == pytest.approx(line.intercept)
    assert figure(result, "r2") == pytest.approx(line.rvalue**2)
    assert figure(result, "see") == pytest.approx(see / 10)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("error", "passes"), around(0.01, by=1e-4))
def test_slope(tmp_path, sign, error, passes):
    result = linearity(tmp_path, LEVELS * (1 + sign * error))
    assert (result.verdict, failed(result)) == (verdict(passes), set() if passes else {"slope"})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("offset", "passes"), around(5, by=1e-4))
def test_intercept_term(tmp_path, sign, offset, passes):
    result = linearity(tmp_path, LEVELS + sign * offset)
    assert result.verdict == verdict(passes)
    assert failed(result) <= {"intercept_term"}


def test_percentages_are_of_the_largest_reference_and_not_of_full_scale(tmp_path):
    result = linearity(tmp_path, LEVELS + 5.5, full_scale="1250 ppm")
    assert figure(result, "intercept_term") == pytest.approx(0.55)
    assert failed(result) == {"intercept_term"}


@pytest.mark.parametrize(("see", "passes"), around(10, by=1e-4))
def test_standard_error(tmp_path, see, passes):
    # Opposite residuals at each level leave the line alone; 20 of them match n - 2.
    references = np.repeat(LEVELS, 2)
    residuals = np.zeros(22)
    residuals[:20] = see * np.tile([1, -1], 10)
    result = linearity(tmp_path, references + residuals, references)
    assert figure(result, "see") == pytest.approx(see / 10)
    assert (result.verdict, failed(result)) == (verdict(passes), set() if passes else {"see"})


@pytest.mark.parametrize(("unexplained", "passes"), around(0.002, by=1e-4))
def test_r2(tmp_path, unexplained, passes):
    length = math.sqrt(1_100_000 * unexplained / (1 - unexplained))
    result = linearity(tmp_path, LEVELS + length * BOW)
    assert figure(result, "r2") == pytest.approx(1 - unexplained, abs=1e-10)
    assert ("r2" not in failed(result)) == passes


def test_a_dead_analyser_fails(tmp_path):
    assert failed(linearity(tmp_path, np.zeros(11))) == {"slope", "r2"}


def test_ten_different_references_are_needed(tmp_path):
    assert linearity(tmp_path, references=LEVELS[:10]).verdict == "pass"
    for references in (LEVELS[:9], [*LEVELS[:9], 800], [*LEVELS[:9], 0.05], [*LEVELS[:9], 800.1]):
        result = linearity(tmp_path, references=references)
        assert invalid_for(result, "linearity.too-few-references", "is 9")
        assert figure(result, "slope") == pytest.approx(1)


@pytest.mark.parametrize(
    ("component", "purity"), [("H2O", 5), ("CO2", 400), ("CO", 1), ("NO", 0.1), ("NH3", 0.1)]
)
def test_zero_is_anything_within_zero_gas_purity(tmp_path, component, purity):
    for lowest, passes in around(purity):
        references = [lowest, *(100 * LEVELS[1:])]
        result = linearity(tmp_path, None, references, component=component, full_scale="10 %")
        assert result.verdict == verdict(passes, "invalid")
        assert has_finding(result, "linearity.no-zero") != passes


@pytest.mark.parametrize(("full_scale", "passes"), around(1250))
def test_the_highest_reference_reaches_80_percent_of_full_scale(tmp_path, full_scale, passes):
    result = linearity(tmp_path, full_scale=ppm(full_scale))
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("expected", "passes"), around(1000))
def test_the_highest_reference_reaches_the_highest_expected(tmp_path, expected, passes):
    result = linearity(tmp_path, full_scale="5000 ppm", highest_expected=ppm(expected))
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "linearity.part-of-range") == passes


@pytest.mark.parametrize(("gap", "passes"), around(300))
def test_a_gap_is_at_most_a_third_of_the_highest_reference(tmp_path, gap, passes):
    result = linearity(tmp_path, references=[*range(0, 401, 50), 900 - gap, 900])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("top", "passes"), around(1200))
def test_a_reference_far_over_the_range_is_invalid(tmp_path, top, passes):
    assert linearity(tmp_path, references=[*LEVELS, top]).verdict == verdict(passes, "invalid")


def test_windows_and_plateaus_give_the_same_line(tmp_path):
    trace = held(1.005 * LEVELS + 2)
    steps = [{"reference": ppm(level), **window(i)} for i, level in enumerate(LEVELS)]
    for keys in ({"step": steps}, {"references": [ppm(level) for level in LEVELS]}):
        result = evaluated(tmp_path, "linearity", trace=trace, **keys)
        assert (result.verdict, result.typed) == ("pass", False)
        assert figure(result, "slope") == pytest.approx(1.005)
        assert figure(result, "intercept") == pytest.approx(2)


def test_an_extra_plateau_is_refused_unless_it_is_skipped(tmp_path):
    trace, references = held([*LEVELS, 0]), [ppm(level) for level in LEVELS]
    with refused("window.plateau-count", mentions=["11 levels", "12 plateaus"]):
        evaluated(tmp_path, "linearity", trace=trace, references=references)
    result = evaluated(tmp_path, "linearity", trace=trace, references=[*references, "skip"])
    assert result.verdict == "pass"


def test_short_plateaus_are_invalid(tmp_path):
    references = [ppm(level) for level in LEVELS]
    result = evaluated(tmp_path, "linearity", trace=held(LEVELS, 25), references=references)
    assert invalid_for(result, "window.too-short", "30 s")

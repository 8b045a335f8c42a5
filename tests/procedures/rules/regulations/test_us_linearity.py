"""40 CFR 1065.307, and what every run needs of its windows and its gases."""

import numpy as np
import pytest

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
)

LEVELS = np.arange(0, 1001, 100.0)


def linearity(folder, x=LEVELS, y=None, **keys):
    steps = typed(x, x if y is None else y)
    return evaluated(folder, "linearity", rules="40cfr1065", **{"step": steps} | keys)


def at_least(bound):
    return [(bound * (1 + 1e-6), True), (bound, True), (bound * (1 - 1e-6), False)]


def scatter(see):
    """Residuals with this SEE over LEVELS, which move neither slope nor intercept."""
    pattern = np.array([0, 0, 0, 0, 1, -2, 1, 0, 0, 0, 0])
    return pattern * see * np.sqrt(9 / 6)


@pytest.mark.parametrize(("slope", "passes"), [*around(1.01), *at_least(0.99)])
def test_slope(tmp_path, slope, passes):
    result = linearity(tmp_path, y=slope * LEVELS)
    assert (result.verdict == "pass", failed(result)) == (passes, set() if passes else {"slope"})


@pytest.mark.parametrize(
    ("portable", "percent", "passes"),
    [(False, *case) for case in around(0.5)] + [(True, *case) for case in around(1)],
)
def test_intercept_term(tmp_path, portable, percent, passes):
    result = linearity(tmp_path, y=LEVELS - 10 * percent, portable=portable)
    assert failed(result) == (set() if passes else {"intercept_term"})


@pytest.mark.parametrize(("percent", "passes"), around(1))
def test_standard_error(tmp_path, percent, passes):
    result = linearity(tmp_path, y=LEVELS + scatter(10 * percent))
    assert failed(result) == (set() if passes else {"see"})


@pytest.mark.parametrize(("r2", "passes"), at_least(0.998))
def test_r2(tmp_path, r2, passes):
    explained = 1_100_000  # the levels' sum of squares about their mean
    result = linearity(tmp_path, y=LEVELS + scatter(np.sqrt(explained * (1 / r2 - 1) / 9)))
    assert ("r2" not in failed(result)) == passes


@pytest.mark.parametrize(("count", "passes"), [(11, True), (10, True), (9, False)])
def test_ten_references(tmp_path, count, passes):
    result = linearity(tmp_path, np.linspace(0, 1000, count))
    assert invalid_for(result, "linearity.too-few-references", ["1065.307(c)", " 10."]) != passes


def test_zero_is_only_recommended_and_the_intercept_term_is_taken_at_the_lowest_level(tmp_path):
    result = linearity(tmp_path, LEVELS[1:], 1.008 * LEVELS[1:] + 4)
    assert result.verdict == "pass" and has_finding(result, "linearity.zero-recommended")
    assert figure(result, "intercept_term") == pytest.approx((0.8 + 4) / 10)


def test_without_zero_the_gap_below_the_lowest_level_counts(tmp_path):
    result = linearity(tmp_path, np.linspace(550, 1000, 10))
    assert invalid_for(result, "linearity.gap", [" 0 ppm", "550 ppm"])


@pytest.mark.parametrize(("percent", "same"), around(0.05, by=1e-4))
def test_two_references_that_are_too_close_count_once(tmp_path, percent, same):
    levels = [0, 100, 100 + 10 * percent, 300, 400, 500, 600, 700, 800, 1000]
    assert invalid_for(linearity(tmp_path, levels), "linearity.too-few-references", "is 9") == same


@pytest.mark.parametrize(("gap", "passes"), around(300))
def test_the_widest_gap_is_a_third(tmp_path, gap, passes):
    levels = [*np.linspace(0, 900 - gap, 9), 900]
    assert invalid_for(linearity(tmp_path, levels), "linearity.gap") != passes


@pytest.mark.parametrize(("top", "passes"), at_least(800))
def test_the_levels_reach_80_percent_of_the_range(tmp_path, top, passes):
    result = linearity(tmp_path, LEVELS * top / 1000)
    assert invalid_for(result, "linearity.range-not-covered") != passes


@pytest.mark.parametrize(("top", "passes"), around(1200))
def test_no_level_is_far_over_the_range(tmp_path, top, passes):
    assert invalid_for(linearity(tmp_path, LEVELS * top / 1000), "gas.far-above-range") != passes


PURITIES = {"H2O": 5, "CO2": 10, "CO": 1, "NH3": 1, "THC": 0.05, "NOx": 0.02, "HCHO": 0.02}


@pytest.mark.parametrize(
    ("gas", "lowest", "pure"),
    [(gas, *case) for gas, bound in PURITIES.items() for case in around(bound)],
)
def test_what_counts_as_zero_gas(tmp_path, gas, lowest, pure):
    result = linearity(tmp_path, [lowest, *LEVELS[1:]], component=gas)
    assert has_finding(result, "linearity.zero-recommended") != pure


def certified(folder, gas, step, **keys):
    source = {"id": "R", "certificate": "1", "issuer": "I", "expires": "2030-01-01", **keys}
    return linearity(folder, component=gas, step=[step], source=[source], date="2026-01-05")


@pytest.mark.parametrize(
    ("gas", "percent", "passes"),
    [(gas, *case) for gas, bound in (("NO", 1), ("NH3", 3), ("HCHO", 3)) for case in around(bound)],
)
def test_a_cylinders_uncertainty(tmp_path, gas, percent, passes):
    contains = {gas: {"value": "900 ppm", "uncertainty": f"{percent:.9f} % of value"}}
    step = {"cylinder": "R", "reading": "900 ppm"}
    result = certified(tmp_path, gas, step, kind="cylinder", contains=contains)
    assert invalid_for(result, "reference.too-uncertain") != passes


@pytest.mark.parametrize(
    ("gas", "kind", "percent", "passes"),
    [("NO", "divider", *case) for case in around(2)]
    + [("H2O", "generator", *case) for case in around(3)],
)
def test_a_dividers_and_a_generators_uncertainty(tmp_path, gas, kind, percent, passes):
    step = {kind: "R", "reference": "900 ppm", "reading": "900 ppm"}
    result = certified(tmp_path, gas, step, kind=kind, uncertainty=f"{percent:.9f} % of value")
    assert invalid_for(result, "reference.too-uncertain") != passes


def logged(folder, times, end):
    step = {"reference": ppm(500), "from": 0, "to": end}
    return linearity(folder, trace=(times, held([500], len(times))[1]), step=[step])


@pytest.mark.parametrize(("end", "passes"), [(30.001, True), (30, True), (29.999, False)])
def test_a_window_lasts_30_s(tmp_path, end, passes):
    assert invalid_for(logged(tmp_path, range(40), end), "window.too-short", "30 s") != passes


@pytest.mark.parametrize(("gap", "passes"), around(3.5, by=1e-4))
def test_a_gap_in_a_window_has_half_a_period_of_grace(tmp_path, gap, passes):
    times = [*range(30), *(29 + gap + np.arange(30))]
    assert invalid_for(logged(tmp_path, times, 60), "window.gap") != passes


@pytest.mark.parametrize(("missing", "passes"), [(99, True), (100, True), (101, False)])
def test_a_tenth_of_the_samples_may_be_missing(tmp_path, missing, passes):
    times = np.delete(np.arange(1000), 5 + 7 * np.arange(missing))
    assert invalid_for(logged(tmp_path, times, 1000), "window.too-few-samples") != passes


@pytest.mark.parametrize(("hertz", "passes"), [(0.951, True), (0.95, True), (0.949, False)])
def test_a_nominal_1_hz_starts_at_0_95_hz(tmp_path, hertz, passes):
    result = logged(tmp_path, np.arange(40) / hertz, 30)
    assert invalid_for(result, "signal.slow-rate", "1 Hz") != passes
    assert has_finding(result, "signal.nominal-rate") == passes


@pytest.mark.parametrize("technology", ["GC-ECD", "photoacoustic"])
def test_three_references_suffice_for_a_gc_ecd_and_a_photoacoustic_analyser(tmp_path, technology):
    def run(*levels):
        return linearity(tmp_path, levels, component="N2O", technology=technology)

    assert invalid_for(run(0, 1000), "linearity.too-few-references")
    for middle, passes in around(670):
        assert run(0, middle, 1000).verdict == ("pass" if passes else "invalid")


def test_a_gc_for_methane_needs_ten_references(tmp_path):
    result = linearity(tmp_path, LEVELS[::2], component="CH4", technology="GC")
    assert invalid_for(result, "linearity.too-few-references")

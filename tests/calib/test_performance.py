"""Expected values are from hand arithmetic, or from the examples printed in 40 CFR 1065."""

import math

import pytest

from calib import performance


@pytest.mark.parametrize(
    ("reading", "floor", "tolerance"),
    [
        (500, 0, 10),  # 2 % of the reading
        (-500, 0, 10),
        (150, 0, 3),  # both terms are equal
        (100, 0, 3),  # 0.3 % of full scale
        (100, 4, 4),
        (500, 4, 10),
    ],
)
def test_the_largest_term_of_an_accuracy_tolerance_applies(reading, floor, tolerance):
    terms = {"of_reading": 2, "of_full_scale": 0.3, "floor": floor}
    assert performance.accuracy_tolerance(reading, 1000, **terms) == pytest.approx(tolerance)


def test_a_relative_error_keeps_its_sign():
    assert performance.relative_error(9, reference=1800) == pytest.approx(0.5)
    assert performance.relative_error(-4, reference=50) == pytest.approx(-8)


@pytest.mark.parametrize(("sd", "factor", "base", "percent"), [(4, 2.5, 1000, 1), (3, 2, 400, 1.5)])
def test_scatter_is_a_multiple_of_the_sd(sd, factor, base, percent):
    assert performance.scatter_percent(sd, factor, base) == pytest.approx(percent)


def test_the_root_mean_square_of_the_example_in_1065_602():
    assert performance.rms_noise([10.60, 11.91, 11.09]) == pytest.approx(11.21, abs=0.005)


def test_noise_is_the_root_mean_square_and_not_the_mean():
    assert performance.rms_noise([1, 7]) == 5  # (1 + 49) / 2 = 25


def test_no_window_gives_no_noise():
    assert math.isnan(performance.rms_noise([]))


def test_the_detection_limit_is_three_sd():
    assert performance.detection_limit(0.4) == pytest.approx(1.2)


@pytest.mark.parametrize(("before", "after", "percent"), [(800, 810, 0.5), (0.6, -5.2, -0.29)])
def test_drift_is_a_signed_percentage_of_full_scale(before, after, percent):
    assert performance.drift(before, after, full_scale=2000) == pytest.approx(percent)


@pytest.mark.parametrize(
    ("correction", "uncorrected", "at_standard", "percent"),
    [(6, 100, 0, 6), (6, 100, 50, 6), (6, 100, 200, 3), (-6, 100, 200, -3), (1, -10, 5, 10)],
)
def test_the_base_of_a_drift_effect_is_the_larger_of_result_and_standard(
    correction, uncorrected, at_standard, percent
):
    assert performance.drift_effect(correction, uncorrected, at_standard) == pytest.approx(percent)


def test_the_four_response_times():
    times = performance.response_times(t0=10, t10=12, t50=13, t90=17)
    expected = {"delay": 2, "rise_time": 5, "transformation_time": 3, "response_time": 7}
    assert times._asdict() == expected

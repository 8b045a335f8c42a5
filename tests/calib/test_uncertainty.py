import math

import numpy as np
import pytest
from GTC import ureal
from scipy import signal, stats

from calib.uncertainty import combined, coverage_factor, uncertainty_of_mean


@pytest.mark.parametrize("dof", [1, 1.5, 2, 3, 5, 10, 50, math.inf])
def test_the_coverage_factor_is_students(dof):
    exact = stats.t.ppf(stats.norm.cdf(2), dof)
    assert coverage_factor(dof) == pytest.approx(exact, rel=1e-3)


def test_contributions_combine_as_in_gtc():
    parts = [(0.3, 4), (0.2, 9), (0.25, math.inf)]
    total = sum(ureal(0, *part) for part in parts)
    assert combined(parts) == pytest.approx((total.u, total.df))


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_a_long_window_gives_the_variance_of_first_order_noise(correlation):
    n = 100_000
    values = signal.lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=n))
    exact = 1 / (1 - correlation) / math.sqrt(n)
    assert uncertainty_of_mean(values)[0] == pytest.approx(exact, rel=0.06)


def test_a_value_that_is_logged_ten_times_counts_once():
    values = np.random.default_rng(2).normal(size=4000)
    u, _ = uncertainty_of_mean(np.repeat(values, 10))
    assert u == pytest.approx(1 / math.sqrt(4000), rel=0.1)


def test_three_samples_tell_nothing_and_a_constant_has_no_scatter():
    assert math.isnan(uncertainty_of_mean(np.array([1.0, 2.0, 3.0]))[0])
    assert math.isnan(uncertainty_of_mean(np.array([]))[0])
    assert uncertainty_of_mean(np.full(30, 0.1)) == (0, math.inf)

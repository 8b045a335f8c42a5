import numpy as np
import pytest
from pytest import approx
from scipy import stats

from calib.equivalence import critical_values, outlier, outlying_pair, t_statistic


@pytest.mark.parametrize(
    ("pairs", "newer", "older"),
    [
        (7, (3.055, 1.943), (4.284, 2.179)),
        (8, (2.785, 1.895), (3.787, 2.145)),
        (9, (2.589, 1.860), (3.438, 2.120)),
        (10, (2.440, 1.833), (3.179, 2.101)),
    ],
)
def test_the_printed_critical_values(pairs, newer, older):
    assert critical_values(pairs, 0.90, 0.95, pooled=False) == approx(newer, abs=5e-4)
    assert critical_values(pairs, 0.95, 0.975, pooled=True) == approx(older, abs=5e-4)


def test_t_is_welchs():
    expected = stats.ttest_ind_from_stats(10, 1.5, 7, 9, 0.4, 12, equal_var=False).statistic
    assert t_statistic((9, 10), (0.4, 1.5), (12, 7)) == approx(expected)


@pytest.mark.parametrize(("last", "found"), [(7.0, None), (8.0, 6), (-8.0, 6)])
def test_grubbs_at_one_per_cent(last, found):
    """The tabled value for seven is 2.139."""
    values = np.array([-1, 1, -1, 1, -1, 1, last])
    assert (abs(stats.zscore(values, ddof=1)[-1]) > 2.139) == (found is not None)
    assert outlier(values) == found


@pytest.mark.parametrize("count", [7, 10, 20, 40])
def test_two_outliers_are_found_in_1_per_cent_of_normal_samples(count):
    samples = np.random.default_rng(count).normal(size=(10_000, count))
    assert np.mean([bool(outlying_pair(sample)) for sample in samples]) == approx(0.01, abs=0.003)

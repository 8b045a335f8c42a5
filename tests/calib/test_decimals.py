import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.decimals import compare, format_against, format_number, two_digits, uncertainty_decimals


@given(st.integers(0, 10**6), st.integers(1, 10**4), st.sampled_from([-1, 0, 1]))
def test_a_difference_is_ordered_as_decimals_order_it(before, limit, excess):
    typed = [float(Decimal(n) / 1000) for n in (before, before + limit + excess, limit)]
    assert compare(typed[1] - typed[0], typed[2]) == excess


def test_float_noise_is_no_difference():
    assert compare(0.1 + 0.2, 0.3) == 0


def test_nan_has_no_order():
    with pytest.raises(ValueError, match="NaN"):
        compare(math.nan, 1)


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.23456, "1.235"), (123456.7, "123457"), (0.00001234, "0.00001234"), (-0.0, "0"), (2.0, "2")],
)
def test_shown(value, text):
    assert format_number(value) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.50001, "2.50001"), (2.49999, "2.49999"), (2.5, "2.5"), (2.41234, "2.412")],
)
def test_a_printed_value_never_contradicts_its_verdict(value, text):
    assert format_against(value, 2.5) == text


@pytest.mark.parametrize(
    ("value", "text", "decimals"),
    [
        (0.03, "0.030", 3),
        (0.0996, "0.10", 2),
        (4, "4.0", 1),
        (9.96, "10", 0),
        (462, "460", -1),
        (1566, "1600", -2),
    ],
)
def test_an_uncertainty_has_two_significant_digits(value, text, decimals):
    assert (two_digits(value), uncertainty_decimals(value)) == (text, decimals)

from itertools import combinations, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.interference import (
    combined_interference,
    expected_reading,
    scaling_factor,
    worst_combination,
)

SPECIES = st.sets(st.sampled_from(["CO2", "H2O", "CO", "NO"]), min_size=1)


def test_the_expected_reading_has_the_gain_of_the_span_gas():
    # The span gas reads 2 % high, so 450 ppm read 9 ppm high.
    assert expected_reading(450, span_reading=510, span_reference=500) == pytest.approx(459)
    assert expected_reading(0, span_reading=510, span_reference=500) == 0


def test_a_stronger_gas_is_scaled_down_and_a_weaker_gas_up():
    assert scaling_factor(expected=12, used=16) == 0.75
    assert scaling_factor(expected=14, used=3.5) == 4


@pytest.mark.parametrize(("effects", "total"), [([6, 2], 8), ([8, -7], 1), ([-3, 1], -2), ([], 0)])
def test_effects_are_added_with_their_signs(effects, total):
    assert combined_interference(effects) == total


def test_the_zero_offset_is_added_once():
    assert combined_interference([6, 2, -1], zero_offset=3) == 10


def test_the_order_of_the_effects_does_not_change_their_sum():
    assert {combined_interference(order) for order in permutations([0.1, 0.2, 0.3])} == {0.6}


@pytest.mark.parametrize(
    ("gases", "effects", "counted"),
    [
        (["CO2", "H2O"], [5, -4], (0, 1)),
        (["CO2", "CO2", "H2O"], [2, 3, 1], (1, 2)),
        (["CO2", "H2O", "CO2 H2O"], [1, 1, -3], (2,)),
        (["CO2 H2O", "CO"], [3, 1], (0, 1)),
        (["CO2 H2O", "CO"], [3, -1], (0,)),
        (["CO2 CO", "H2O CO"], [1, 1], None),
    ],
)
def test_the_worst_combination_counts_each_species_once(gases, effects, counted):
    assert worst_combination([set(g.split()) for g in gases], effects, {"CO2", "H2O"}) == counted


@pytest.mark.parametrize(("offset", "counted"), [(0, (0,)), (-1, (1,))])
def test_the_zero_offset_decides_which_sign_is_worse(offset, counted):
    assert worst_combination([{"CO2"}, {"CO2"}], [3, -2], {"CO2"}, offset) == counted


@given(st.lists(st.tuples(SPECIES, st.integers(-9, 9)), min_size=1, max_size=6), st.data())
def test_the_worst_combination_agrees_with_a_search_of_every_subset(tested, data):
    gases, effects = zip(*tested, strict=True)
    needed = data.draw(st.sets(st.sampled_from(sorted(set().union(*gases)))))
    offset, sums = data.draw(st.just(0) | st.integers(-9, 9)), {}
    for size in range(len(gases) + 1):
        for subset in combinations(range(len(gases)), size):
            names = [name for i in subset for name in gases[i]]
            if len(names) == len(set(names)) and needed <= set(names):
                sums[subset] = abs(offset + sum(effects[i] for i in subset))
    worst = worst_combination(gases, effects, needed, offset)
    assert sums.get(worst) == max(sums.values(), default=None)

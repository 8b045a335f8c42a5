from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.interference import worst_combination

species = st.sets(st.sampled_from(["CO2", "H2O", "CO", "NO"]), min_size=1)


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
def test_examples(gases, effects, counted):
    assert worst_combination([set(g.split()) for g in gases], effects, {"CO2", "H2O"}) == counted


@given(st.lists(st.tuples(species, st.integers(-9, 9)), min_size=1, max_size=6), st.data())
def test_it_agrees_with_trying_every_subset(tried, data):
    gases, effects = zip(*tried, strict=True)
    needed = data.draw(st.sets(st.sampled_from(sorted(set().union(*gases)))))
    sums = {}
    for size in range(len(gases) + 1):
        for subset in combinations(range(len(gases)), size):
            names = [name for i in subset for name in gases[i]]
            if len(names) == len(set(names)) and needed <= set(names):
                sums[subset] = abs(sum(effects[i] for i in subset))
    assert sums.get(worst_combination(gases, effects, needed)) == max(sums.values(), default=None)

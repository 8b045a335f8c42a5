import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

from calib.emissions.alignment import find_delay, lagged
from calib.emissions.masses import engine_power
from calib.emissions.windows import moving_windows


@given(st.lists(st.integers(0, 9), min_size=1, max_size=60), st.integers(1, 40))
def test_windows_are_those_of_a_search_from_every_sample(amounts, reference):
    starts = range(len(amounts))
    ends = [
        next(
            (end for end in range(start, len(amounts) + 1) if sum(amounts[start:end]) >= reference),
            0,
        )
        for start in starts
    ]
    found = moving_windows(np.array(amounts) / 10, reference / 10)
    assert found.ends.tolist() == [end for end in ends if end]
    totals = [sum(amounts[start:end]) for start, end in zip(starts, ends, strict=True) if end]
    assert found.sums(np.array(amounts, dtype=float)).tolist() == totals


@pytest.mark.parametrize("delay", [-2.0, 0.0, 3.3, 17.75])
def test_a_delay_is_found_between_samples(delay):
    def load(time):
        return np.sin(time / 3.1) + np.sin(time / 7.7) + np.sin(time / 23)

    time, other = np.arange(600.0), np.arange(0, 600, 0.5)
    found, r = find_delay(time, load(time), other, 5 + 3 * load(other - delay), (-5, 30))
    assert (found, r) == (approx(delay, abs=0.05), approx(1, abs=2e-3))


@pytest.mark.parametrize("samples", [1, 100])
def test_a_trace_that_never_moves_has_no_delay(samples):
    time = np.arange(100.0)
    assert np.isnan(find_delay(time, np.sin(time), time[:samples], np.ones(samples), (0, 9))).all()


def test_a_lag_is_scipys_first_order_system():
    time = np.arange(200) / 2
    values = np.sin(time / 3) ** 2
    assert lagged(time, values, 1.7) == approx(signal.lsim(([1], [1.7, 1]), values, time)[1])


def test_motoring_does_no_work():
    assert engine_power(1500.0, -200.0) == 0

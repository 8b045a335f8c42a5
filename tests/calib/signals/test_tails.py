import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.signals.tails import find_tail, slowest_tail
from calib.traces.trace import Trace

TIMES = np.arange(90.0)
SD = 0.1


def tail_of(true, seed):
    """For the last 30 s."""
    noise = np.random.default_rng(seed).normal(0, SD, len(TIMES))
    return find_tail(Trace(TIMES, true + noise), 60, 90, SD, None)


def remaining(true, seed=1):
    tail = tail_of(true, seed)
    return tail.remaining() if tail else (0, 0)


@given(st.floats(20, 150), st.floats(10, 100), st.sampled_from([1, -1]), st.integers(0, 99))
def test_the_range_contains_the_remainder_of_a_clear_tail(tau, size, sign, seed):
    tail = size * np.exp(-TIMES / tau)
    near, far = sorted(sign * end for end in remaining(800 - sign * tail, seed))
    assert near == 0
    # The time constants that are tried are 9 % apart.
    assert 0.9 * tail[60:].mean() - SD <= far <= 4 * tail[60:].mean() + SD


def test_a_fast_tail_does_not_hide_a_slow_one():
    tail = 100 * np.exp(-TIMES / 3) + 20 * np.exp(-TIMES / 60)
    assert remaining(800 - tail)[1] >= tail[60:].mean() - SD


def test_a_tail_that_ended_before_the_window_leaves_nothing():
    assert remaining(800 - 50 * np.exp(-TIMES / 4)) == pytest.approx((0, 0), abs=SD)


def test_a_straight_line_may_go_on_for_minutes():
    assert remaining(800 + TIMES / 10)[1] > 120 / 10


@pytest.mark.parametrize("seed", range(10))
def test_white_noise_is_no_tail(seed):
    assert remaining(800, seed) == (0, 0)


@pytest.mark.parametrize("values", [[], [1, 2, 3, 4, 5], [1, 2, 3, 4, 5, 6], [7] * 60])
def test_a_short_or_constant_trace_shows_no_tail(values):
    trace = Trace(TIMES[: len(values)], np.array(values, dtype=float))
    assert find_tail(trace, 0, 30, SD, None) is None


def test_several_gas_changes_determine_a_time_constant_that_one_does_not():
    true = np.exp(-TIMES / 70)
    tails = [tail_of(800 - true, seed) for seed in range(20)]
    slowest = slowest_tail(tails)
    assert 70 <= slowest <= 140
    together = np.mean([tail.remaining(slowest)[1] for tail in tails])
    assert true[60:].mean() < together < 0.8 * np.mean([tail.remaining()[1] for tail in tails])


def test_a_window_keeps_a_slower_tail_that_it_clearly_shows():
    tail = tail_of(800 - 20 * np.exp(-TIMES / 100), seed=1)
    assert tail.remaining(slowest=20) == tail.remaining()

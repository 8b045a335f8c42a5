import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from calib.traces.trace import Trace


def test_a_window_is_half_open_despite_float_noise():
    trace = Trace(np.arange(10) * 0.1, np.arange(10.0))
    assert trace.window(0.3, 0.7).values.tolist() == [3, 4, 5, 6]


def test_coverage_counts_valid_samples_only():
    trace = Trace.of_valid(np.arange(8.0), np.array([1, 1, 1, math.nan, math.inf, 1, 1, math.nan]))
    assert (len(trace), trace.period, trace.covered, trace.longest_gap) == (5, 1, 7, 3)


def test_an_empty_trace_has_no_figures():
    empty = Trace(np.array([]), np.array([]))
    assert all(map(math.isnan, (empty.mean, empty.sd, empty.peak_to_peak(10))))


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(-99, 99)), min_size=1, max_size=40))
def test_peak_to_peak_is_the_widest_pair_within_reach(samples):
    steps, values = np.array(samples, dtype=float).T
    times = np.cumsum(steps)
    near = abs(times[:, None] - times) <= 10
    assert Trace(times, values).peak_to_peak(10) == (values[:, None] - values)[near].max()


def test_thinning_keeps_spikes():
    values = np.zeros(10_000)
    values[[1234, 7777]] = 5, -3
    thin = Trace(np.arange(10_000.0), values).thinned(100)
    assert len(thin) <= 102
    assert (thin.values.min(), thin.values.max()) == (-3, 5)

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from calib.signals.crossings import crossing_range, updates_of
from calib.traces.trace import Trace


def two_lags(seconds, slow, fast):
    since = np.maximum(seconds, 0)
    return 1 - (slow * np.exp(-since / slow) - fast * np.exp(-since / fast)) / (slow - fast)


@settings(max_examples=300)
@given(
    slow=st.floats(0.1, 50),
    ratio=st.just(1e-9) | st.floats(0.01, 0.99),
    phase=st.floats(0, 1),
    level=st.sampled_from([0.1, 0.5, 0.9]),
)
def test_the_range_contains_the_crossing_of_one_or_two_lags(slow, ratio, phase, level):
    """Times are in sampling periods."""
    true = brentq(lambda t: two_lags(t, slow, slow * ratio) - level, 0, 300)
    times = np.arange(-3, 300) + phase
    early, late = crossing_range(times, two_lags(times, slow, slow * ratio), level, true)
    grace = 0.005  # an edge that is nearly straight counts as a ramp
    assert early - grace <= true <= late + grace
    assert late - early <= 1 + 1e-9


def test_one_lag_crosses_at_the_early_end_and_a_straight_line_at_the_late_end():
    times = np.arange(6.0)
    linear = 2 + (math.exp(-2) - 0.1) / (math.exp(-2) - math.exp(-3))
    assert crossing_range(times, -np.expm1(-times), 0.9, 2) == pytest.approx((math.log(10), linear))


def test_a_ramp_leaves_no_doubt():
    times = np.arange(11.0)
    assert crossing_range(times, times / 10, 0.45, 4) == pytest.approx((4.5, 4.5))


def test_of_two_crossings_the_nearer_is_taken():
    progress = np.array([0.0, 1, 0, 0, 0, 1, 1])
    assert [crossing_range(np.arange(7.0), progress, 0.9, near)[1] for near in (2, 4)] == [1, 5]


def test_a_level_that_is_not_reached_is_crossed_after_the_log():
    assert crossing_range(np.arange(5.0), np.full(5, 0.5), 0.9, 2) == (4, math.inf)


def test_a_held_signal_is_reduced_to_its_updates():
    values = np.repeat([0.0, 0, 0, 5, 8, 9], 10)
    updates = updates_of(Trace(np.arange(60) / 10, values), 1)
    assert list(updates.time) == pytest.approx([0, 2, 3, 4, 5, 5.9])
    assert list(updates.values) == [0, 0, 5, 8, 9, 9]

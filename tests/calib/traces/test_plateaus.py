import numpy as np
import pytest
from scipy.signal import lfilter

from calib.traces.plateaus import find_plateaus, stretches
from calib.traces.trace import Trace
from tests.sheets import held

LEVELS = [0, 1000, 500, 600, 100, 0]


@pytest.mark.parametrize("rate", [1, 5])
@pytest.mark.parametrize("noise", [0, 2])
@pytest.mark.parametrize("lag", [0.5, 8])
def test_the_settled_ends_give_the_levels(rate, noise, lag):
    times, values = held(LEVELS, 120, rate)
    kept = np.exp(-1 / (lag * rate))
    values = lfilter([1 - kept], [1, -kept], values)
    trace = Trace(times, values + np.random.default_rng(2).normal(0, noise, len(times)))
    windows = [trace.window(*p.settled_end(trace, 30)) for p in find_plateaus(trace)]
    assert [window.mean for window in windows] == pytest.approx(LEVELS, abs=1.2)
    assert all(window.covered == pytest.approx(30) for window in windows)


def test_a_spike_splits_no_plateau():
    times, values = held([0, 800], 80)
    values[30] = 500
    assert [(p.start, p.end) for p in find_plateaus(Trace(times, values))] == [(0, 80), (80, 160)]


def test_a_brief_purge_is_no_plateau():
    times, values = held([500, 800], 80)
    values[80:88] = 0
    assert [(p.start, p.end) for p in find_plateaus(Trace(times, values))] == [(0, 80), (88, 160)]


def test_near_levels_need_the_smallest_step():
    trace = Trace(*held([0, 5, 1000], 60))
    assert (len(find_plateaus(trace)), len(find_plateaus(trace, 5))) == (2, 3)


def test_a_ramp_has_no_plateau():
    assert find_plateaus(Trace(np.arange(100.0), np.arange(100.0)), 0.5) == []


def test_stretches():
    assert stretches(np.array([1, 1, 0, 0, 1], dtype=bool)) == [(0, 2), (4, 5)]

import math

import numpy as np
import pytest

from calib.traces.settling import Settling
from calib.traces.trace import Trace

ALLOWED = 0.3


def first_window(settling, start, level, size, tail, tau, noise=0.3):
    """The start of the first 30 s that are accepted, from the change."""
    time = np.arange(0, 900, 0.2)
    after = np.maximum(time - 3, 0)
    left = (1 - tail) * np.exp(-after / 0.5) + tail * np.exp(-after / tau)
    values = level + size * (1 - left) + np.random.default_rng(1).normal(0, noise, len(time))
    settling.change(start, size, level, known=True)
    for now in range(1, 900):
        trace = Trace(start + time, values).window(start, start + now)
        end = settling.edge_end(trace, ALLOWED)
        if end is not None and start + now - end >= 30:
            clear = trace.window(end, math.inf)
            if settling.bias(clear, 30, ALLOWED) <= ALLOWED:
                settling.keep()
                return now - 30
    raise AssertionError("it never settled")


def true_wait(size, tail, tau):
    """When the mean of the tail over the next 30 s, integrated exactly, is down to ALLOWED."""
    return 3 + tau * math.log(abs(size) * tail * tau * -math.expm1(-30 / tau) / 30 / ALLOWED)


@pytest.mark.parametrize(("tail", "tau"), [(0.05, 10), (0.03, 40), (0.005, 100), (0.1, 100)])
def test_the_wait_is_little_longer_than_the_tail_needs(tail, tau):
    wait = first_window(Settling(120), 0, 0, 900, tail, tau)
    assert 0.95 * true_wait(900, tail, tau) <= wait <= 1.2 * true_wait(900, tail, tau) + 15


def test_a_channel_without_a_tail_is_trusted_sooner_the_second_time():
    settling = Settling(120)
    first = first_window(settling, 0, 0, 900, 0, 1, noise=1)
    assert first_window(settling, 500, 900, -90, 0, 1, noise=1) <= 9 < first


def test_a_tail_that_appears_only_later_is_still_seen():
    settling = Settling(120)
    first_window(settling, 0, 0, 900, 0, 1)
    assert first_window(settling, 500, 900, -90, 0.1, 40) >= 0.9 * true_wait(90, 0.1, 40)


def test_a_flat_signal_is_no_edge():
    settling = Settling(30)
    settling.change(0, 900, 0, known=True)
    assert settling.edge_end(Trace(np.arange(50.0), np.zeros(50)), ALLOWED) is None

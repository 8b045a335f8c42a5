import numpy as np
import pytest

from calib.signals.signal import characterise
from calib.signals.timing import logging_period
from calib.traces.trace import Trace
from tests.sheets import lagged

LEVELS = [20, 800, 20]


@pytest.mark.parametrize("period", [0.1, 0.96, 1, 1.03])
def test_jitter_dropped_rows_and_a_gap_do_not_change_the_logging_period(period):
    rng = np.random.default_rng(1)
    times = period * (np.arange(600) + rng.uniform(-0.1, 0.1, 600))
    kept = rng.random(600) > 0.05
    kept[200:260] = False
    assert logging_period(times[kept]) == pytest.approx(period, rel=0.002)


@pytest.mark.parametrize("times", [[], [3], [3, 3, 3]])
def test_one_instant_has_no_period(times):
    assert logging_period(np.array(times, dtype=float)) == 0


@pytest.mark.parametrize(("updates", "rate"), [(1, 10), (0.5, 1), (0.2, 1), (0.8, 1), (4, 10)])
def test_a_logger_that_repeats_values_shows_the_analysers_rate(updates, rate):
    own_times, own = lagged(LEVELS, 100, updates, sd=1)
    times = np.arange(300 * rate) / rate
    signal = characterise(Trace(times, own[np.searchsorted(own_times, times + 1e-6) - 1]))
    assert signal.logging_period == pytest.approx(1 / rate)
    assert signal.update_period == pytest.approx(1 / updates, rel=0.02)


@pytest.mark.parametrize(("updates", "rate"), [(1, 10), (0.5, 5), (0.2, 1)])
def test_a_logger_that_interpolates_shows_the_analysers_rate(updates, rate):
    times = np.arange(300 * rate) / rate
    values = np.interp(times, *lagged(LEVELS, 100, updates, sd=1)).round(3)
    assert characterise(Trace(times, values)).update_period == pytest.approx(1 / updates, rel=0.05)


@pytest.mark.parametrize("digit", [0.01, 0.3, 1, 3, 10])
@pytest.mark.parametrize("rate", [1, 10])
def test_values_that_repeat_by_rounding_are_no_slow_update(rate, digit):
    signal = characterise(Trace(*lagged(LEVELS, 100, rate, sd=1, digit=digit)))
    assert signal.update_period == pytest.approx(1 / rate)

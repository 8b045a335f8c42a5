import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.signals.robust import block_means, white_noise
from calib.signals.signal import characterise
from calib.traces.trace import Trace
from tests.sheets import lagged


def test_block_means_leave_out_empty_blocks():
    means = block_means(Trace(np.array([0.0, 1, 2, 6, 7]), np.array([1.0, 3, 5, 7, 11])), 2)
    assert (list(means.time), list(means.values)) == ([0.5, 2, 6.5], [2, 5, 9])


def test_a_trend_and_spikes_are_no_white_noise():
    values = np.random.default_rng(1).normal(0, 2, 5000) + np.arange(5000)
    values[::500] += 300
    assert white_noise(values) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("rate", [1, 10])
def test_each_gas_is_one_steady_stretch(rate):
    levels = [0, 800, 400, 420]
    signal = characterise(Trace(*lagged(levels, 100, rate, sd=0.5)))
    assert [one.level for one in signal.steady] == pytest.approx(levels, abs=0.2)
    assert [one.start for one in signal.steady] == pytest.approx([0, 105, 205, 305], abs=5)
    assert [one.end for one in signal.steady] == pytest.approx([98, 198, 298, 398], abs=2)
    assert signal.white_noise == pytest.approx(0.5, rel=0.15)
    assert signal.stretch_of(190, 240) is signal.steady[2]
    assert signal.stretch_of(500, 530) is None


def test_a_spike_does_not_end_a_stretch_but_a_gap_does():
    times, values = lagged([800], 200)
    values[50] += 100
    assert len(characterise(Trace(times, values)).steady) == 1
    assert len(characterise(Trace(times + 30 * (times > 100), values)).steady) == 2


@pytest.mark.parametrize("tau", [0.5, 3])
def test_a_slow_gas_path_has_a_rise_time_but_is_no_filter(tau):
    signal = characterise(Trace(*lagged([0, 800, 0], 100, 10, tau=tau)))
    assert signal.fastest_rise == pytest.approx(tau * math.log(9), rel=0.05)
    assert signal.smoothing is None


@pytest.mark.parametrize("rate", [1, 10])
def test_a_moving_mean_is_seen_with_its_rise_time(rate):
    times, values = lagged([0, 800, 0], 150, rate, tau=0.1, sd=3)
    smoothed = np.convolve(values, np.ones(10 * rate) / (10 * rate))[: len(times)]
    assert characterise(Trace(times, smoothed.round(2))).smoothing == pytest.approx(8, rel=0.05)


values = st.sampled_from([0.0, 1.0, -1.0, 0.1, 800.0, 1e-9, 1e15, -1e15]) | st.floats(
    -1e6, 1e6
).map(lambda value: round(value, 6))
periods = st.sampled_from([0.001, 0.1, 1.0, 1.0, 7.0, 3600.0])
parts = st.tuples(values, st.sampled_from([0, 0, 0.01, 1, 1e9]), st.integers(1, 60), periods)


@settings(max_examples=150)
@given(st.lists(parts, max_size=6), st.sampled_from([None, 1000]), st.sampled_from([None, 0.1]))
def test_any_trace_can_be_characterised(parts, full_scale, resolution):
    """Each part is a level with its noise, its number of rows and the time between them."""
    rng = np.random.default_rng(1)
    rows = [(period, rng.normal(at, sd)) for at, sd, count, period in parts for _ in range(count)]
    steps, values = np.array(rows).reshape(-1, 2).T
    signal = characterise(Trace(np.cumsum(steps), values), full_scale, resolution)
    slow = signal.wander and signal.wander.sd
    found = [signal.update_period, signal.digit, signal.white_noise, signal.smoothing, slow]
    assert all(0 <= number < math.inf for number in found if number is not None)

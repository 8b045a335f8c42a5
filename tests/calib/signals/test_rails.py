import math

import numpy as np
import pytest
from scipy.stats import norm

from calib.signals.rails import Run, clipped_noise, clipping_bias, constant_runs
from calib.signals.signal import characterise
from calib.traces.trace import Trace
from tests.sheets import held, lagged

LEVELS = [0, 800, 0]


@pytest.mark.parametrize(("sd", "digit"), [(0.5, 0.01), (0.5, 0.1), (0.5, 1), (0.05, 1)])
def test_a_sound_signal_seldom_seems_frozen_or_to_have_a_rail(sd, digit):
    """Noise can repeat a value, or reach the same extreme three times, by chance."""
    traces = (lagged([20, 800, 20], sd=sd, digit=digit, seed=seed) for seed in range(100))
    signals = [characterise(Trace(*trace), 1000) for trace in traces]
    assert not any(signal.is_stepwise for signal in signals)
    assert sum(bool(signal.frozen) for signal in signals) <= 2
    assert sum((signal.low_rail, signal.high_rail) != (None, None) for signal in signals) <= 5


@pytest.mark.parametrize(
    ("low", "high"), [(0, None), (-0.2, None), (5, None), (None, 800), (None, 750), (0, 750)]
)
def test_rails_are_where_the_output_was_clipped(low, high):
    times, values = lagged(LEVELS, sd=1)
    signal = characterise(Trace(times, np.clip(values, low, high)), 1000)
    assert (signal.low_rail, signal.high_rail, signal.frozen) == (low, high, ())


@pytest.mark.parametrize(("level", "rail"), [(1100, 1000), (1000, None)])
def test_a_quiet_signal_at_full_scale_is_saturated_only_if_it_stops_abruptly(level, rail):
    times, values = lagged([20, level], tau=2, sd=0, digit=1)
    assert characterise(Trace(times, np.minimum(values, 1000)), 1000).high_rail == rail


def test_a_frozen_stretch_has_its_times_and_value():
    times, values = lagged([0, 400, 800])
    values[80:100] = 400.005
    signal = characterise(Trace(times, values))
    assert signal.frozen == (Run(80, 100, 400.005),)
    assert [signal.frozen_seconds(start, start + 30) for start in (40, 60, 75)] == [0, 10, 20]


def test_a_constant_log_is_frozen_throughout():
    signal = characterise(Trace(*held([800], dither=False)))
    assert (signal.digit, signal.frozen_seconds(10, 40)) == (None, 30)


@pytest.mark.parametrize(
    ("rows", "update_period", "count"), [(7, 1, 0), (8, 1, 1), (15, 2, 0), (16, 2, 1)]
)
def test_a_constant_run_lasts_eight_seconds_and_eight_updates(rows, update_period, count):
    values = np.arange(50.0)
    values[10 : 10 + rows] = 10
    assert len(constant_runs(Trace(np.arange(50.0), values), update_period)) == count


def test_only_noiseless_jumps_are_stepwise():
    assert characterise(Trace(*held(LEVELS, dither=False))).is_stepwise
    assert not characterise(Trace(*held(LEVELS))).is_stepwise
    assert not characterise(Trace(*lagged(LEVELS, sd=0))).is_stepwise


@pytest.mark.parametrize("mean", [-2, -1, 0, 1, 2])
def test_clipped_noise_gives_its_sd_and_a_bound_for_the_bias(mean):
    true = np.random.default_rng(1).permutation(norm(mean, 2).ppf((np.arange(2000) + 0.5) / 2000))
    clipped = np.maximum(true, 0)
    assert clipped_noise(clipped, 0) == pytest.approx((2, -mean / 2), abs=0.01)
    bias = clipped.mean() - mean
    assert bias <= clipping_bias(clipped, 0) <= 2 * bias


@pytest.mark.parametrize("values", [[0] * 30, [9, 5, 3, 1] + [0] * 26])
def test_a_window_that_stays_on_the_rail_does_not_bound_the_bias(values):
    assert clipping_bias(np.array(values, dtype=float), 0) == math.inf

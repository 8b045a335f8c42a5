import numpy as np
import pytest
from scipy.signal import lfilter

from calib.signals.wander import estimate_wander
from calib.traces.trace import Trace

TIMES = np.arange(600.0)


def stretches(slow, count=4, tau=60, seed=1):
    """White noise of SD 1, and wander of SD `slow` whose correlation is exp(-t / tau)."""
    rng, kept = np.random.default_rng(seed), np.exp(-1 / tau)
    shocks = rng.normal(0, slow, (count, len(TIMES)))
    shocks[:, 1:] *= np.sqrt(1 - kept**2)
    values = lfilter([1], [1, -kept], shocks) + rng.normal(size=shocks.shape)
    return [Trace(TIMES, row) for row in values]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("slow", [1, 3])
def test_wander_is_seen_with_its_change_in_a_minute(slow, seed):
    """Ten minutes determine that change much better than the SD."""
    wander = estimate_wander(stretches(slow, seed=seed), 0.01)
    assert (wander.is_seen, wander.longest_stretch) == (True, 600)
    (variance, covariance), _ = wander.covariance(np.array([0.0, 60]))
    assert variance == pytest.approx(wander.sd**2)
    assert np.sqrt(variance - covariance) == pytest.approx(slow * np.sqrt(1 - 1 / np.e), rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_white_noise_on_a_line_or_a_short_tail_is_no_wander(seed):
    trend = 0.05 * TIMES + 30 * np.exp(-TIMES / 10)
    traces = [Trace(TIMES, one.values + trend) for one in stretches(0, seed=seed)]
    wander = estimate_wander(traces, 0.01)
    assert not wander.is_seen
    assert wander.sd < 0.5
    assert wander.at_least(1).sd == 0


def test_a_stretch_of_exhaust_does_not_inflate_the_wander():
    calm = stretches(1)
    with_exhaust = estimate_wander([*calm, *stretches(50, count=1, seed=2)], 0.01)
    assert with_exhaust.sd == pytest.approx(estimate_wander(calm, 0.01).sd, rel=0.2)


def test_short_or_constant_stretches_give_no_estimate():
    assert estimate_wander([one.window(0, 20) for one in stretches(1)], 0.01) is None
    assert estimate_wander([Trace(TIMES, np.ones(600))], 0.01) is None

import math

import numpy as np
import pytest
from scipy.stats import norm

from calib.traces.edges import measure_edge
from calib.traces.trace import Trace

TIMES = np.arange(400) / 10
EDGE = norm(loc=14, scale=0.7)


@pytest.mark.parametrize("switch", [10, None])
@pytest.mark.parametrize(("initial", "final"), [(20, 820), (900, 100)])
def test_a_gaussian_edge_gives_its_quantiles(switch, initial, final):
    edge = measure_edge(Trace(TIMES, initial + (final - initial) * EDGE.cdf(TIMES)), switch, 5)
    assert [edge.t10, edge.t50, edge.t90] == pytest.approx(EDGE.ppf([0.1, 0.5, 0.9]), abs=0.003)
    assert (edge.initial, edge.final, edge.size) == pytest.approx((initial, final, 800))


def test_noise_moves_the_times_little():
    values = 800 * EDGE.cdf(TIMES) + np.random.default_rng(3).normal(0, 4, len(TIMES))
    edge = measure_edge(Trace(TIMES, values), 10, 5)
    assert [edge.t10, edge.t90] == pytest.approx(EDGE.ppf([0.1, 0.9]), abs=0.06)


def test_creep_is_the_difference_of_the_last_two_means():
    assert measure_edge(Trace(TIMES, 2 * TIMES), 10, 5).creep == pytest.approx(10)


@pytest.mark.parametrize("samples", [0, 2, 400])
def test_no_step_gives_no_times(samples):
    assert math.isnan(measure_edge(Trace(TIMES[:samples], np.ones(samples)), 10, 5).t90)

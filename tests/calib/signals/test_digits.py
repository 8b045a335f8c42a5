import numpy as np
import pytest

from calib.signals.digits import flickers_by, last_digit
from calib.signals.signal import characterise
from calib.traces.trace import Trace
from tests.sheets import lagged

COUNTS = np.round(np.random.default_rng(1).normal(3000, 6, 300))


@pytest.mark.parametrize("digit", [0.001, 0.1, 0.25, 1, 2, 5, 100])
def test_the_digit_is_the_step_of_the_values(digit):
    assert last_digit(COUNTS * digit) == pytest.approx(digit)


def test_a_converters_step_is_found_behind_the_printed_digits():
    step = 1000 / 4096
    assert last_digit(np.round(COUNTS * step, 3)) == pytest.approx(step, abs=0.001)


def test_the_digit_divides_every_difference():
    assert last_digit(np.array([0.0, 6, 15])) == pytest.approx(3)


def test_fine_noise_on_a_round_number_is_no_coarse_digit():
    assert last_digit(np.array([799.998, 800, 800.001])) == pytest.approx(0.001)


def test_the_error_of_a_32_bit_float_is_no_digit():
    values = (COUNTS / 10 - 290).astype(np.float32).astype(float)
    assert last_digit(values) == pytest.approx(0.1, rel=1e-3)


def test_a_constant_shows_no_digit():
    assert last_digit(np.full(10, 800.0)) is None


@pytest.mark.parametrize(
    ("values", "flickers"),
    [([0, 1] * 3 + [0], True), ([0, 1] * 3, False), (range(9), False), ([0, 2] * 9, False)],
)
def test_a_digit_is_confirmed_by_three_steps_in_each_direction(values, flickers):
    assert flickers_by(np.array(values, dtype=float), 1) == flickers


def test_a_stated_digit_counts_unless_the_log_flickers_by_a_coarser_one():
    flickering = Trace(*lagged([100, 800], sd=4, digit=5))
    assert characterise(flickering, resolution=0.1).digit == pytest.approx(5)
    quiet = Trace(*lagged([100, 800], sd=0, digit=5))
    assert characterise(quiet, resolution=0.1).digit == 0.1

import numpy as np
import pytest

from tests.messages import refused
from tests.sheets import (
    around,
    evaluated,
    figure,
    has_finding,
    held,
    invalid_for,
    lagged,
    spike,
    verdict,
    window,
)

STEPS = [{"gas": "zero", **window(0)}, {"gas": "span", **window(1)}]


def noise(folder, bumps=(), levels=(0, 800), step=STEPS, **keys):
    times, values = held(levels)
    for second, height in dict(bumps).items():
        spike(values, second, height)
    return evaluated(folder, "noise", trace=(times, values), step=step, **keys)


@pytest.mark.parametrize("second", [20, 60])
@pytest.mark.parametrize(("component", "limit"), [("NO", 20), ("NH3", 20), ("H2O", 10)])
def test_limit_on_zero_and_on_span(tmp_path, second, component, limit):
    for height, passes in around(limit):
        result = noise(tmp_path, {second: height}, component=component)
        assert figure(result, "peak_to_peak") == pytest.approx(height / 10, rel=1e-8)
        assert result.verdict == verdict(passes)


@pytest.mark.parametrize(("apart", "percent"), [(10, 3.0), (11, 1.5)])
def test_ten_seconds_include_both_ends(tmp_path, apart, percent):
    result = noise(tmp_path, {15: 15, 15 + apart: -15})
    assert figure(result, "peak_to_peak") == pytest.approx(percent, abs=0.001)


@pytest.mark.parametrize(("only", "missing"), [(STEPS[0], "span"), (STEPS[1], "zero")])
def test_zero_and_span_are_both_needed(tmp_path, only, missing):
    assert invalid_for(noise(tmp_path, step=[only]), "step.gas-missing", f"on {missing} gas")


@pytest.mark.parametrize(("length", "passes"), [(9, False), (10, True), (11, True)])
def test_a_window_covers_ten_seconds(tmp_path, length, passes):
    result = noise(tmp_path, step=[{"gas": "zero", **window(0, length=length)}, STEPS[1]])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("zero", "passes"), around(50))
def test_zero_gas_must_be_flowing(tmp_path, sign, zero, passes):
    assert noise(tmp_path, levels=(sign * zero, 800)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(
    ("span", "passes"), [(99.99, False), (100, True), (100.01, True), *around(1100)]
)
def test_span_gas_must_be_flowing(tmp_path, span, passes):
    assert noise(tmp_path, levels=(0, span)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("error", "passes"), around(80))
def test_span_gas_reads_near_its_reference(tmp_path, sign, error, passes):
    steps = [STEPS[0], {**STEPS[1], "reference": "800 ppm"}]
    result = noise(tmp_path, levels=(0, 800 + sign * error), step=steps)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("lowest", "passes"), around(2, strict=True))
def test_the_detection_limit_of_ammonia_is_a_finding(tmp_path, lowest, passes):
    # Thirty samples that are ±a have a standard deviation of a sqrt(30 / 29).
    times, values = held([0, 800])
    values[:40] = np.resize([1, -1], 40) * lowest / 3 * np.sqrt(29 / 30)
    result = evaluated(tmp_path, "noise", trace=(times, values), step=STEPS, component="NH3")
    assert figure(result, "detection_limit") == pytest.approx(lowest, rel=1e-8)
    assert (result.verdict, has_finding(result, "noise.detection-limit")) == ("pass", not passes)


def test_a_typed_reading_is_refused(tmp_path):
    with refused("noise.typed-reading", step=1, key="reading"):
        evaluated(tmp_path, "noise", step=[{"gas": "zero", "reading": "0 ppm"}])


LONG = [{"gas": gas, **window(n, 150)} for n, gas in enumerate(("zero", "span"))]


def spiked():
    """A spike of 50 ppm in the settled span gas, long before its last 30 s."""
    times, values = lagged([0, 800], 150)
    values[200] += 50
    return times, values


def test_an_automatic_window_covers_the_whole_settled_plateau(tmp_path):
    step = [{"gas": "zero"}, {"gas": "span"}]
    result = evaluated(tmp_path, "noise", trace=spiked(), step=step)
    assert (result.verdict, figure(result, "peak_to_peak")) == ("fail", pytest.approx(5, abs=0.1))
    assert evaluated(tmp_path, "noise", trace=lagged([0, 800], 150), step=step).verdict == "pass"


def test_a_spike_outside_a_given_window_is_a_finding(tmp_path):
    result = evaluated(tmp_path, "noise", trace=spiked(), step=LONG)
    assert result.verdict == "pass"
    assert has_finding(result, "noise.higher-outside-window", step=2)
    quiet = evaluated(tmp_path, "noise", trace=lagged([0, 800], 150), step=LONG)
    assert not has_finding(quiet, "noise.higher-outside-window")


@pytest.mark.parametrize(("seconds", "expected"), [(0.1, "fail"), (2, "pass"), (10, "invalid")])
def test_only_a_filter_that_meets_the_rise_time_may_lower_the_noise(tmp_path, seconds, expected):
    """The rise time of a moving mean is 0.8 of its length, and may be 2.5 s."""
    times, values = lagged([0, 800], 150, 10, tau=0.1, sd=8)
    rows = round(10 * seconds)
    smoothed = np.convolve(values, np.ones(rows) / rows)[: len(times)].round(2)
    result = evaluated(tmp_path, "noise", trace=(times, smoothed), step=LONG)
    assert result.verdict == expected
    assert has_finding(result, "signal.smoothed") == (expected == "invalid")


@pytest.mark.parametrize(
    ("levels", "code", "step"),
    [([-30, 800], "signal.clipped", 1), ([10, 1050], "signal.saturated", 2)],
)
def test_a_signal_on_a_rail_shows_no_noise(tmp_path, levels, code, step):
    times, values = lagged(levels, 150)
    result = evaluated(tmp_path, "noise", trace=(times, np.clip(values, 0, 1000)), step=LONG)
    assert invalid_for(result, "criterion.undecided")
    assert has_finding(result, code, step=step)


def test_low_noise_that_is_half_clipped_passes(tmp_path):
    times, values = lagged([0, 800], 150)
    result = evaluated(tmp_path, "noise", trace=(times, np.maximum(values, 0)), step=LONG)
    assert result.verdict == "pass"


@pytest.mark.parametrize(("digit", "passes"), [(10, True), (25, False)])
def test_a_digit_over_the_limit_can_hide_the_noise(tmp_path, digit, passes):
    result = evaluated(tmp_path, "noise", trace=lagged([digit, 800], 150, digit=digit), step=LONG)
    assert result.verdict == verdict(passes, "invalid")

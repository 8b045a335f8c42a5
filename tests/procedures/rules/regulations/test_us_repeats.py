"""Accuracy, repeatability and noise, by 40 CFR 1065.305."""

import statistics

import numpy as np
import pytest

from tests.sheets import (
    around,
    evaluated,
    figure,
    has_finding,
    held,
    invalid_for,
    ppm,
    typed,
    verdict,
    window,
)

US = {"rules": "40cfr1065"}
TEN = [(11, True), (10, True), (9, False)]


def accuracy(folder, readings, references=None):
    return evaluated(
        folder, "accuracy", step=typed(references or [500] * len(readings), readings), **US
    )


def repeatability(folder, readings, reference=500):
    steps = [{"reading": ppm(reading)} for reading in readings]
    return evaluated(folder, "repeatability", step=steps, reference=ppm(reference), **US)


def noise(folder, sds, between=800, **keys):
    """Each window's 30 samples lie either side of zero, with the SD given."""
    times, values = held([0, between] * len(sds), dither=between > 100)
    for n, sd in enumerate(sds):
        values[80 * n : 80 * n + 40] = np.tile([1, -1], 20) * sd * np.sqrt(29 / 30)
    steps = [{"gas": "zero", **window(2 * n)} for n in range(len(sds))]
    keys = {"highest_expected": "400 ppm"} | US | keys
    return evaluated(folder, "noise", trace=(times, values), step=steps, **keys)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("percent", "passes"), around(2))
def test_accuracy_is_the_error_of_the_mean(tmp_path, sign, percent, passes):
    readings = [500 + sign * 5 * percent + off for off in (3, -3) * 5]
    result = accuracy(tmp_path, readings)
    assert result.verdict == verdict(passes)
    assert figure(result, "mean_error") == pytest.approx(sign * 10, rel=1e-5)


@pytest.mark.parametrize(("count", "passes"), TEN)
def test_each_needs_ten_repeats(tmp_path, count, passes):
    for result in (
        accuracy(tmp_path, [500] * count),
        repeatability(tmp_path, [500] * count),
        noise(tmp_path, [1] * count),
    ):
        assert result.verdict == verdict(passes, "invalid")


def test_errors_at_different_levels_cannot_cancel(tmp_path):
    result = accuracy(tmp_path, [150, 750] * 5, [100, 800] * 5)
    assert invalid_for(result, "repeats.different-gases")


def test_accuracy_on_zero_gas_is_invalid(tmp_path):
    assert invalid_for(accuracy(tmp_path, [0] * 10, [0] * 10), "accuracy.only-zero")


@pytest.mark.parametrize(("percent", "passes"), around(1))
def test_repeatability_is_two_sd_of_the_reference(tmp_path, percent, passes):
    off = 1.5 * 2.5 * percent  # four such, and six on the mean, have an SD of 2.5 ppm a per cent
    readings = [500 + off, 500 - off] * 2 + [500] * 6
    assert repeatability(tmp_path, readings).verdict == verdict(passes)


def test_repeatability_is_of_the_errors_where_the_reference_wanders(tmp_path):
    points = [20, 20.1] * 5
    steps = [{"dew_point": f"{t} C", "pressure": "100 kPa", "reading": "2.34 %"} for t in points]
    result = evaluated(
        tmp_path, "repeatability", component="H2O", full_scale="5 %", step=steps, **US
    )
    # Steam tables give 144.9 Pa/K at 20 °C.
    expected = statistics.stdev(1449 * (t - 20) for t in points)
    assert figure(result, "sd") == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("percent", "passes"), around(1))
def test_noise_is_twice_the_rms_of_the_sds(tmp_path, percent, passes):
    sds = np.array([1, 7] * 5) / 5 * 2 * percent  # 1 and 7 have an rms of 5, and a mean of 4
    assert noise(tmp_path, sds).verdict == verdict(passes)


@pytest.mark.parametrize("peak", [None, "1001 ppm", {"CO": "400 ppm"}])
def test_noise_needs_the_peak_expected(tmp_path, peak):
    result = noise(tmp_path, [1] * 10, highest_expected=peak)
    assert invalid_for(result, "noise.peak-missing", key="highest_expected")


def test_a_signal_clipped_at_zero_shows_no_noise(tmp_path):
    for resolution in (None, "0.1 ppm"):
        result = noise(tmp_path, [0] * 10, resolution=resolution)
        assert invalid_for(result, "criterion.undecided")
        assert has_finding(result, "signal.clipped")


@pytest.mark.parametrize(("level", "is_other"), [(50.001, True), (50, False), (49.999, False)])
def test_another_gas_flows_between_repeats(tmp_path, level, is_other):
    result = noise(tmp_path, [0] * 10, between=level, resolution="0.1 ppm")
    assert invalid_for(result, "repeats.no-gas-between") != is_other


@pytest.mark.parametrize(("samples", "passes"), [(41, True), (40, True), (39, False)])
def test_the_gas_between_repeats_lasts_2_s(tmp_path, samples, passes):
    times, values = held([500] * 2, rate=20)
    values[820 : 820 + samples] = 0
    steps = [window(0), window(1)]
    result = evaluated(tmp_path, "repeatability", trace=(times, values), step=steps, **US)
    assert invalid_for(result, "repeats.no-gas-between") != passes


@pytest.mark.parametrize(
    ("level", "passes"), [*around(1100), (100.01, True), (100, True), (99.99, False)]
)
def test_span_gas_reads_10_to_110_percent_of_the_range(tmp_path, level, passes):
    assert invalid_for(repeatability(tmp_path, [level] * 10, level), "gas.not-span") != passes


@pytest.mark.parametrize(("off", "passes"), around(50))
def test_span_gas_reads_within_a_tenth_of_its_reference(tmp_path, off, passes):
    assert (
        invalid_for(repeatability(tmp_path, [500 + off] * 10), "gas.far-from-reference") != passes
    )

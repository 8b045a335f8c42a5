"""40 CFR 1065.308, on straight ramps, whose 10 to 90 % is 0.8 of their length."""

import numpy as np
import pytest

from tests.sheets import around, evaluated, failed, figure, has_finding, invalid_for

HALF = 30  # seconds from one switch to the next


def cycles(rise=2.0, fall=None, rate=5, count=7, top=800, updates=None):
    """With `updates`, the analyser gives a new value only at that frequency."""
    times = np.arange((2 * count * HALF + 2) * rate) / rate
    knots = [(0, 0)]
    for n in range(2 * count):
        start, seconds = 3 + n * HALF, (fall or rise) if n % 2 else rise
        knots += [(start, top * (n % 2)), (start + seconds / 0.8, top * (1 - n % 2))]
    sampled = np.floor(times * updates + 1e-6) / updates if updates else times
    values = 20 + np.interp(sampled, *np.array(knots).T)
    values[-1] += 0.001  # after the last window; else the ramp's equal steps are the last digit
    return times, values


def response(folder, trace, changes=14, switches=True, **keys):
    steps = [
        {"from": n * HALF, "to": (n + 1) * HALF} | ({"switch": n * HALF + 2} if switches else {})
        for n in range(changes)
    ]
    return evaluated(folder, "response", rules="40cfr1065", trace=trace, step=steps, **keys)


@pytest.mark.parametrize("way", ["rise", "fall"])
@pytest.mark.parametrize(("seconds", "passes"), around(10, by=1e-4))
def test_the_mean_times(tmp_path, way, seconds, passes):
    result = response(tmp_path, cycles(**{"rise": 6, "fall": 6, way: seconds}, rate=1))
    assert (result.verdict == "pass", failed(result)) == (
        passes,
        set() if passes else {f"{way}_time"},
    )


@pytest.mark.parametrize("way", ["rise", "fall"])
@pytest.mark.parametrize(("seconds", "passes"), [(5.001, True), (5, True), (4.999, False)])
def test_at_1_hz_an_edge_takes_5_s(tmp_path, way, seconds, passes):
    result = response(tmp_path, cycles(**{"rise": 6, "fall": 6, way: seconds}, rate=1))
    assert failed(result) == (set() if passes else {f"{way}_samples"})


@pytest.mark.parametrize(("hertz", "passes"), [(5.001, True), (5, True), (4.999, False)])
def test_at_5_hz_an_edge_may_be_quicker(tmp_path, hertz, passes):
    result = response(tmp_path, cycles(0.8, rate=10), test_rate=f"{hertz} Hz")
    assert result.verdict == ("pass" if passes else "fail")


@pytest.mark.parametrize(("rate", "updates"), [(10, 1), (5, 4), (10, 4.5)])
def test_a_fast_logger_does_not_replace_the_analysers_updates(tmp_path, rate, updates):
    result = response(tmp_path, cycles(4 / updates, rate=rate, updates=updates))
    assert figure(result, "frequency") == pytest.approx(updates, rel=0.05)
    assert failed(result) == {"rise_samples", "fall_samples"}


def test_repeated_values_do_not_round_a_time_up_to_a_pass(tmp_path):
    """The steps of the log lie 5 s apart at 10 and 90 %."""
    result = response(tmp_path, cycles(4.8, rate=10, updates=1))
    assert figure(result, "rise_time") == pytest.approx(4.8, abs=0.01)
    assert result.verdict == "fail"


def test_updates_at_5_hz_pass_on_a_faster_logger_with_noise_and_coarse_digits(tmp_path):
    times, values = cycles(0.8, updates=5, rate=10)
    noise = np.repeat(np.random.default_rng(1).normal(0, 0.4, len(times) // 2), 2)
    result = response(tmp_path, (times, np.round(values + noise)))
    assert (result.verdict, figure(result, "frequency")) == ("pass", 5)


def test_a_clocks_jitter_does_not_lower_the_nominal_frequency(tmp_path):
    times, values = cycles(0.8)
    assert figure(response(tmp_path, (times * 1.0005, values)), "frequency") == 5


def test_the_log_is_no_slower_than_a_tests(tmp_path):
    result = response(tmp_path, cycles(6, rate=1), test_rate="5 Hz")
    assert invalid_for(result, "response.log-slower-than-test", key="test_rate")


def test_t50_is_the_mean_of_both_ways(tmp_path):
    result = response(tmp_path, cycles(2, 4))
    assert figure(result, "transformation_time") == pytest.approx(1 + (1.25 + 2.5) / 2)


def test_without_switches_only_t50_is_unknown(tmp_path):
    result = response(tmp_path, cycles(), switches=False)
    assert result.verdict == "pass" and "transformation_time" not in result.figures


@pytest.mark.parametrize(("changes", "passes"), [(16, True), (14, True), (13, False)])
def test_seven_full_cycles(tmp_path, changes, passes):
    result = response(tmp_path, cycles(6, rate=1, count=8), changes)
    assert invalid_for(result, "response.too-few-cycles", "6 falls") != passes
    assert (result.verdict == "pass") == passes


@pytest.mark.parametrize(("top", "passes"), [(200.001, True), (200, True), (199.999, False)])
def test_the_step_is_a_fifth_of_the_range(tmp_path, top, passes):
    result = response(tmp_path, cycles(top=top, count=1), 1)
    assert has_finding(result, "response.change-too-small", " 20 %") != passes


@pytest.mark.parametrize(("percent", "passes"), around(1))
def test_the_last_two_means_of_5_s_agree(tmp_path, percent, passes):
    times, values = cycles(count=1, rate=10)
    values[(times >= 20) & (times < 25)] -= 8 * percent
    result = response(tmp_path, (times, values), 1)
    assert has_finding(result, "response.not-settled") != passes


@pytest.mark.parametrize(("seconds", "expected"), [(6, "pass"), (9.9, "invalid"), (13, "fail")])
def test_a_gap_on_the_edge_is_invalid_if_it_could_decide(tmp_path, seconds, expected):
    times, values = cycles(seconds)
    values[np.abs(times % HALF - 4) < 1.3] = np.nan
    result = response(tmp_path, (times, values))
    assert result.verdict == expected
    assert expected != "invalid" or has_finding(result, "signal.sparse-edge")

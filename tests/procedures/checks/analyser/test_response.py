import math

import numpy as np
import pytest

from tests.messages import refused
from tests.sheets import (
    around,
    evaluated,
    failed,
    figure,
    has_finding,
    invalid_for,
    lagged,
    verdict,
)

TIMES = np.arange(600) / 10
STEP = {"from": 0, "to": 60, "switch": 10}


def ramp(rise=1.6, response=4.0, low=20, high=820, times=TIMES):
    """A straight edge, which interpolation follows exactly."""
    t90 = STEP["switch"] + response
    return times, np.interp(times, [t90 - 1.125 * rise, t90 + 0.125 * rise], [low, high])


def response(folder, trace, step=(STEP,), **keys):
    # A ramp without noise changes in equal steps, which could also be its last digit.
    keys = {"resolution": "0.001 ppm", **keys}
    return evaluated(folder, "response", trace=trace, step=list(step), **keys)


@pytest.mark.parametrize(("low", "high"), [(0, 800), (900, 100)])
def test_times_of_a_first_order_lag(tmp_path, low, high):
    values = high + (low - high) * np.exp(-np.clip(TIMES - 12, 0, None) / 0.8)
    result = response(tmp_path, (TIMES, values))
    wanted = {
        "delay": 2 + 0.8 * math.log(10 / 9),
        "transformation_time": 2 + 0.8 * math.log(2),
        "response_time": 2 + 0.8 * math.log(10),
        "rise_time": 0.8 * math.log(9),
    }
    assert {name: figure(result, name) for name in wanted} == pytest.approx(wanted, abs=0.003)
    assert result.verdict == "pass"


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({}, 2.5),
        ({"component": "H2O"}, 2.5),
        ({"component": "NH3"}, 5),
        ({"portable": True}, 3.5),
        ({"portable": True, "component": "H2O"}, 3.5),
        ({"portable": True, "component": "NH3"}, 5),
    ],
)
def test_rise_time(tmp_path, keys, limit):
    for rise, passes in around(limit):
        result = response(tmp_path, ramp(rise, 8), **keys)
        assert result.verdict == verdict(passes)
        assert failed(result) <= {"rise_time"}


@pytest.mark.parametrize(
    ("keys", "limit"),
    [({}, 10), ({"component": "H2O"}, 10), ({"component": "NH3"}, 20), ({"portable": True}, 10)],
)
def test_response_time(tmp_path, keys, limit):
    for seconds, passes in around(limit):
        result = response(tmp_path, ramp(2, seconds), **keys)
        assert result.verdict == verdict(passes)
        assert failed(result) <= {"response_time"}


def test_each_figure_is_the_worst_of_the_steps(tmp_path):
    times = np.arange(1200) / 10
    values = np.interp(times, [15, 16, 71, 74], [0, 800, 800, 0])
    result = response(tmp_path, (times, values), [STEP, {"from": 60, "to": 120, "switch": 70}])
    assert figure(result, "rise_time") == pytest.approx(2.4)
    assert figure(result, "response_time") == pytest.approx(5.9)


@pytest.mark.parametrize(("high", "passes"), [(699.99, False), (700, True), (700.01, True)])
def test_the_step_is_60_percent_of_full_scale(tmp_path, high, passes):
    assert response(tmp_path, ramp(low=100, high=high)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("creep", "passes"), around(8))
def test_the_signal_has_settled(tmp_path, creep, passes):
    times, values = ramp()
    values[500:550] -= creep
    result = response(tmp_path, (times, values))
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "response.not-settled", step=1) != passes


def test_without_a_switch_only_the_rise_time_is_known(tmp_path):
    result = response(tmp_path, ramp(), [{"from": 0, "to": 60}])
    assert invalid_for(result, "response.switch-missing", step=1, key="switch")
    assert figure(result, "rise_time") == pytest.approx(1.6)
    assert "response_time" not in result.figures


@pytest.mark.parametrize(("rise", "expected"), [(1, "pass"), (2.4, "invalid"), (4.5, "fail")])
def test_a_gap_in_the_edge_is_invalid_if_it_could_decide(tmp_path, rise, expected):
    times, values = ramp(rise, 8)
    values[175:185] = math.nan
    result = response(tmp_path, (times, values))
    assert result.verdict == expected
    assert expected != "invalid" or has_finding(result, "signal.sparse-edge", step=1)


def one_lag(rise, times, start=12.3):
    return times, 20 - 800 * np.expm1(-np.maximum(times - start, 0) * math.log(9) / rise)


@pytest.mark.parametrize("start", [12, 12.3, 12.7])
@pytest.mark.parametrize(("rise", "expected"), [(0.8, "pass"), (2.4, "invalid"), (4.5, "fail")])
def test_at_1_hz_only_a_marginal_analyser_needs_a_faster_log(tmp_path, start, rise, expected):
    result = response(tmp_path, one_lag(rise, np.arange(60.0), start))
    assert result.verdict == expected
    low, high = result.criteria[0].possible_range
    assert low - 1e-6 <= rise <= high + 1e-6


def test_a_marginal_analyser_passes_on_a_faster_log(tmp_path):
    assert response(tmp_path, one_lag(2.3, TIMES)).verdict == "pass"


def test_saturation_does_not_shorten_a_rise_time_to_a_pass(tmp_path):
    times, values = lagged([20, 2000], 30, 10, tau=2)  # a rise time of 4.4 s
    result = response(tmp_path, (times, np.minimum(values, 1000)), [{**STEP, "switch": 29}])
    assert figure(result, "rise_time") < 2.5
    assert result.verdict == "invalid"
    assert has_finding(result, "signal.saturated", step=1)


def test_a_switch_after_the_edge_began_is_invalid(tmp_path):
    assert invalid_for(response(tmp_path, ramp(2, 1.5)), "response.no-clear-edge", step=1)


def test_a_switch_outside_the_window_is_refused(tmp_path):
    with refused("response.switch-outside-window", step=1, key="switch"):
        response(tmp_path, ramp(), [{**STEP, "switch": 60}])


def test_a_spike_is_no_crossing(tmp_path):
    times, values = ramp(response=12)
    values[120:123] = 800
    assert failed(response(tmp_path, (times, values))) == {"response_time"}


def test_a_signal_that_falls_back_has_not_responded(tmp_path):
    values = np.interp(TIMES, [11, 12, 13.5, 14, 25, 26], [0, 800, 800, 500, 500, 800])
    assert response(tmp_path, (TIMES, values)).verdict != "pass"


def test_a_step_far_over_the_range_is_invalid(tmp_path):
    assert response(tmp_path, ramp(high=8000)).verdict == "invalid"


@pytest.mark.parametrize(
    ("tail", "end", "expected"), [(12, 65, "invalid"), (12, 300, "fail"), (3, 65, "pass")]
)
def test_a_short_window_does_not_hide_a_slow_tail(tmp_path, tail, end, expected):
    """With 12 % in a tail of 40 s, the last tenth is reached after 40 ln(1.2) = 7.3 s."""
    times = np.arange(0, 320, 0.1)
    since = np.maximum(times - 21, 0)
    values = 8 * ((100 - tail) * -np.expm1(-since / 0.3) + tail * -np.expm1(-since / 40))
    step = [{"from": 10, "switch": 20, "to": end}]
    assert evaluated(tmp_path, "response", trace=(times, values), step=step).verdict == expected


def test_a_higher_gas_after_the_window_is_no_tail(tmp_path):
    times = np.arange(0, 200, 0.1)
    values = 800 * -np.expm1(-np.maximum(times - 21, 0) / 0.5) + 100 * (times > 72)
    step = [{"from": 10, "switch": 20, "to": 60}]
    assert evaluated(tmp_path, "response", trace=(times, values), step=step).verdict == "pass"


def test_through_a_cutter_only_the_rise_time_is_limited(tmp_path):
    def run(component, technology, rise=1.6):
        return response(tmp_path, ramp(rise, 14), component=component, technology=technology)

    assert run("CH4", "FID").verdict == "pass"
    assert figure(run("CH4", "FID"), "response_time") == pytest.approx(14)
    assert failed(run("CH4", "FID", rise=2.6)) == {"rise_time"}
    assert failed(run("THC", "FID")) == failed(run("CH4", "FTIR")) == {"response_time"}

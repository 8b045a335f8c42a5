"""The conditions for a valid window, which all procedures share."""

import math

import numpy as np
import pytest

from spanzero import InputError
from tests.messages import refused
from tests.sheets import (
    around,
    evaluated,
    figure,
    has_finding,
    held,
    invalid_for,
    lagged,
    log_text,
    verdict,
)


def mean_of(folder, times, values=None, windows=((0, 100),), **keys):
    values = 800 + (-1.0) ** np.arange(len(times)) if values is None else values
    steps = [{"reference": "800 ppm", "from": start, "to": end} for start, end in windows]
    return evaluated(folder, "accuracy", trace=(times, values), step=steps, **keys)


def test_a_window_includes_its_start_but_not_its_end(tmp_path):
    times, values = held([800], 60)
    values[[9, 10, 40]] = 0, 830, 0
    assert figure(mean_of(tmp_path, times, values, [(10, 40)]), "worst_error") == pytest.approx(1)


@pytest.mark.parametrize(
    ("rate", "samples", "passes"),
    [(1, 29, False), (1, 30, True), (10, 299, False), (10, 300, True)],
)
def test_thirty_seconds(tmp_path, rate, samples, passes):
    result = mean_of(tmp_path, np.arange(samples + 1) / rate, windows=[(0, samples / rate)])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("end", "passes"), [(39.999, False), (40, True), (40.001, True)])
def test_the_length_is_from_start_to_end_wherever_the_samples_are(tmp_path, end, passes):
    times = np.array([0, *np.arange(0.9, 60)])
    result = mean_of(tmp_path, times, windows=[(10, end)])
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "window.too-short", step=1) != passes


@pytest.mark.parametrize(("rate", "longest"), [(1, 3.5), (10, 3.05)])
def test_a_gap_of_3_s_has_half_a_period_of_grace(tmp_path, rate, longest):
    for gap, passes in around(longest, by=1e-4):
        before = np.arange(50 * rate) / rate
        result = mean_of(tmp_path, np.append(before, before[-1] + gap + before))
        assert result.verdict == verdict(passes, "invalid")
        assert has_finding(result, "window.gap", step=1) != passes


@pytest.mark.parametrize(("gap", "passes"), around(3.5, by=1e-4))
def test_a_gap_at_either_end_counts(tmp_path, gap, passes):
    times = np.append(np.arange(10), np.arange(100, 200))
    for span in ((100 - gap, 180), (120, 199 + gap)):
        result = mean_of(tmp_path, times, windows=[span])
        assert result.verdict == verdict(passes, "invalid")
        assert has_finding(result, "window.gap", step=1) != passes


@pytest.mark.parametrize("component", ["NO", "H2O"])
@pytest.mark.parametrize(("missing", "passes"), [(29, True), (30, True), (31, False)])
def test_a_tenth_may_be_missing(tmp_path, component, missing, passes):
    times, values = held([800], 300)
    values[5 : 5 + 5 * missing : 5] = math.nan
    result = mean_of(tmp_path, times, values, [(0, 300)], component=component)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("missing", "passes"), [(3, True), (4, False)])
def test_three_rows_of_thirty_may_be_dropped(tmp_path, missing, passes):
    times = np.delete(np.arange(100), [15, 20, 25, 30][:missing])
    result = mean_of(tmp_path, times, windows=[(10, 40)])
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "window.too-few-samples", ["26", "30"], step=1) != passes


@pytest.mark.parametrize(
    ("hertz", "code"),
    [
        (1.04, None),
        (1, None),
        (0.995, None),
        (0.994, "signal.nominal-rate"),
        (0.951, "signal.nominal-rate"),
        (0.95, "signal.nominal-rate"),
        (0.949, "signal.slow-rate"),
        (0.5, "signal.slow-rate"),
        (0.2, "signal.slow-rate"),
    ],
)
@pytest.mark.parametrize("component", ["NO", "H2O"])
def test_the_rate_is_a_nominal_1_hz_from_0_95_hz(tmp_path, component, hertz, code):
    result = mean_of(tmp_path, np.arange(100) / hertz, windows=[(10, 40)], component=component)
    assert result.verdict == verdict(code != "signal.slow-rate", "invalid")
    for possible in ("signal.nominal-rate", "signal.slow-rate"):
        assert has_finding(result, possible, f"{hertz} Hz") == (possible == code)


@pytest.mark.parametrize(("updates", "passes"), [(1, True), (0.97, True), (0.9, False)])
def test_the_rate_is_the_analysers_and_not_the_loggers(tmp_path, updates, passes):
    times = np.arange(1000) / 10
    values = lagged([800], 101)[1][(times * updates).astype(int)]
    result = mean_of(tmp_path, times, values)
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "signal.slow-rate") != passes
    [signal] = result.signals
    assert (signal.logging_rate, signal.update_rate) == pytest.approx((10, updates), rel=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_jitter_and_dropped_rows_do_not_spoil_a_window_of_30_s(tmp_path, seed):
    rng = np.random.default_rng(seed)
    times = np.arange(100) / rng.uniform(0.97, 1.04) + rng.uniform(0, 0.3, 100)
    trace = np.delete([times, lagged([800], 100, seed=seed)[1]], [45, 46], axis=1)
    assert mean_of(tmp_path, *trace, windows=[(30, 60)]).verdict == "pass"


def test_rows_written_twice_do_not_make_a_slow_log_fast(tmp_path):
    times, values = np.repeat(np.arange(0, 100, 2), 2), np.tile([799, 799, 801, 801], 25)
    try:
        outcome = mean_of(tmp_path, times, values).verdict
    except InputError:
        outcome = "refused"
    assert outcome != "pass"


@pytest.mark.parametrize(("second", "passes"), [(29, False), (30, True)])
def test_windows_may_touch_but_not_overlap(tmp_path, second, passes):
    result = mean_of(tmp_path, np.arange(100), windows=[(second, 70), (0, 30)])
    assert result.verdict == verdict(passes, "invalid")


def test_a_window_outside_the_log_is_invalid(tmp_path):
    result = mean_of(tmp_path, np.arange(100), windows=[(0, 30), (200, 230)])
    assert invalid_for(result, "window.empty", step=2)


def test_a_log_that_never_changes_is_invalid(tmp_path):
    result = mean_of(tmp_path, *held([800], 100, dither=False))
    assert invalid_for(result, "criterion.undecided", step=1)
    assert has_finding(result, "signal.frozen", step=1)
    assert not has_finding(mean_of(tmp_path, np.arange(100)), "signal.frozen")


@pytest.mark.parametrize(("moved", "passes"), [(0.5, True), (10, False), (-10, False)])
def test_a_trend_is_invalid_if_it_could_reach_the_limit(tmp_path, moved, passes):
    times, values = held([800], 100)
    result = mean_of(tmp_path, times, values + moved * (times - 50) / 100)
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "signal.not-settled", step=1) != passes


@pytest.mark.parametrize(
    ("heading", "code", "place"),
    [
        ("CO [ppm]", "column.other-gas", {"key": "column"}),
        ("NO [mg/m3]", "column.not-a-concentration", {"file": "run.csv"}),
    ],
)
def test_a_column_of_something_else_is_refused(tmp_path, heading, code, place):
    keys = {"column": heading, "unit": "ppm", "text": log_text(*held([800]), heading)}
    with refused(code, mentions=heading, **place):
        evaluated(
            tmp_path, "accuracy", step=[{"reference": "800 ppm", "from": 0, "to": 40}], **keys
        )

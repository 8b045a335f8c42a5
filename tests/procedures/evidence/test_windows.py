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
    assert figure(mean_of(tmp_path, times, values, [(10, 40)]), "worst_error") == 1


@pytest.mark.parametrize(
    ("rate", "samples", "passes"),
    [(1, 29, False), (1, 30, True), (10, 299, False), (10, 300, True)],
)
def test_thirty_seconds(tmp_path, rate, samples, passes):
    result = mean_of(tmp_path, np.arange(samples + 1) / rate, windows=[(0, samples / rate)])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("last", "passes"), [(28.49, False), (28.5, True)])
def test_a_window_may_be_short_by_half_a_period(tmp_path, last, passes):
    result = mean_of(tmp_path, [*range(29), last], windows=[(0, 30)])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("gap", "passes"), around(3, by=1e-3))
def test_longest_gap(tmp_path, gap, passes):
    times = np.concatenate([np.arange(50), 49 + gap + np.arange(49)])
    result = mean_of(tmp_path, times)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize("component", ["NO", "H2O"])
@pytest.mark.parametrize(("missing", "passes"), [(29, True), (30, True), (31, False)])
def test_a_tenth_may_be_missing(tmp_path, component, missing, passes):
    times, values = held([800], 300)
    values[5 : 5 + 5 * missing : 5] = math.nan
    result = mean_of(tmp_path, times, values, [(0, 300)], component=component)
    assert result.verdict == verdict(passes, "invalid")


def test_a_slow_log_is_invalid(tmp_path):
    assert invalid_for(
        mean_of(tmp_path, np.arange(0, 100, 2)), "window.too-few-samples", "1 Hz", step=1
    )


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


def test_a_frozen_signal_is_a_finding(tmp_path):
    assert has_finding(mean_of(tmp_path, *held([800], 100)), "window.constant")
    assert not has_finding(mean_of(tmp_path, np.arange(100)), "window.constant")


@pytest.mark.parametrize(("moved", "passes"), around(5, by=1e-3))
def test_a_trend_is_a_finding(tmp_path, moved, passes):
    times = np.arange(100)
    result = mean_of(tmp_path, times, 800 + moved * times / 100)
    assert (result.verdict, has_finding(result, "window.trend")) == ("pass", not passes)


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

import pytest

from tests.messages import refused
from tests.sheets import (
    around,
    evaluated,
    failed,
    figure,
    has_finding,
    held,
    invalid_for,
    lagged,
    ppm,
    verdict,
    window,
)

ORDER = [("zero", "before"), ("span", "before"), ("zero", "after"), ("span", "after")]
SPECIFIED = {
    "zero_drift": "0.5 % FS",
    "span_drift": "1 % FS",
    "interval": "8 h",
    "test_duration": "1 h",
}


def steps(readings=(0, 800, 1, 801), times=(0, 60, 3700, 3760)):
    return [
        {"gas": gas, "when": when, "reading": ppm(reading), "at": at}
        for (gas, when), reading, at in zip(ORDER, readings, times, strict=True)
    ]


def drift(folder, step, test_end=3600, **keys):
    return evaluated(folder, "drift", step=step, test_end=test_end, **keys)


def exempt(folder, component="H2O", **changes):
    return evaluated(folder, "drift", component=component, exemption=SPECIFIED | changes)


@pytest.mark.parametrize(
    ("keys", "limit"),
    [({}, 10), ({"component": "H2O"}, 20), ({"component": "NH3"}, 20), ({"portable": True}, 20)],
)
def test_limit_is_strict(tmp_path, keys, limit):
    for change, passes in around(limit, strict=True):
        zero = drift(tmp_path, steps((0.3, 800, 0.3 + change, 800)), **keys)
        span = drift(tmp_path, steps((0, 800.1, 0, 800.1 - change)), **keys)
        assert (zero.verdict, span.verdict) == (verdict(passes),) * 2
        assert passes or (failed(zero), failed(span)) == ({"zero_drift"}, {"span_drift"})
        assert figure(span, "span_drift") == pytest.approx(-change / 10)
        needs_correction = not passes and keys != {"component": "H2O"}
        assert has_finding(zero, "drift.correction-needed") == needs_correction


@pytest.mark.parametrize("keys", [{}, {"component": "H2O"}, {"portable": True}])
@pytest.mark.parametrize(("delay", "passes"), around(1800))
def test_after_comes_within_30_minutes(tmp_path, keys, delay, passes):
    result = drift(tmp_path, steps(times=(0, 60, 3700, 3600 + delay)), **keys)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("end", "passes"), [(1920, True), (1921, False)])
def test_the_end_of_a_window_must_be_in_time(tmp_path, end, passes):
    trace = held([0, 800, 400, 2, *[803] * 45])
    windows = [window(0), window(1), window(3), {"from": end - 30, "to": end}]
    logged = [{"gas": g, "when": w, **span} for (g, w), span in zip(ORDER, windows, strict=True)]
    result = drift(tmp_path, logged, 120, trace=trace)
    assert result.verdict == verdict(passes, "invalid")
    assert (figure(result, "zero_drift"), figure(result, "span_drift")) == pytest.approx((0.2, 0.3))


@pytest.mark.parametrize("index", range(4))
def test_each_of_the_four_is_needed(tmp_path, index):
    rest = [step for i, step in enumerate(steps()) if i != index]
    assert invalid_for(drift(tmp_path, rest), "step.gas-missing", "{} gas {}".format(*ORDER[index]))


@pytest.mark.parametrize(("times", "step"), [((0, 3601, 3700, 3760), 2), ((0, 60, 3599, 3760), 3)])
def test_the_wrong_side_of_the_test_is_invalid(tmp_path, times, step):
    assert invalid_for(drift(tmp_path, steps(times=times)), "drift.wrong-side-of-test", step=step)


def test_four_readings_at_one_instant_are_invalid(tmp_path):
    assert drift(tmp_path, steps(times=[3600] * 4)).verdict == "invalid"


def test_clock_times_may_pass_midnight(tmp_path):
    times = ("23:00:00", "23:01:00", "00:05:00", "00:06:00")
    result = drift(tmp_path, steps(times=times), "23:55:00")
    assert (result.verdict, figure(result, "interval")) == ("pass", 3900)


def test_a_day_late_is_invalid(tmp_path):
    times = [f"2026-03-{day} 10:05:00" for day in (17, 17, 19, 19)]
    result = drift(tmp_path, steps(times=times), "2026-03-18 10:00:00")
    assert invalid_for(result, "drift.too-late", "1445 min", step=4)


def test_another_span_gas_is_invalid(tmp_path):
    given = steps()
    given[1]["reference"], given[3]["reference"] = "800 ppm", "820 ppm"
    assert invalid_for(drift(tmp_path, given), "drift.different-references", "span")


def test_the_worst_of_several_readings_counts(tmp_path):
    later = {"gas": "span", "when": "after", "reading": "785 ppm", "at": 3800}
    result = drift(tmp_path, [*steps(), later])
    assert (result.verdict, figure(result, "span_drift")) == ("fail", -1.5)


@pytest.mark.parametrize(
    ("readings", "name", "percent"),
    [((0, 800, 90, 800), "zero_drift", 9), ((0, 800, 0, 50), "span_drift", -75)],
)
def test_a_gross_drift_is_a_fail(tmp_path, readings, name, percent):
    result = drift(tmp_path, steps(readings))
    assert (result.verdict, failed(result), figure(result, name)) == ("fail", {name}, percent)


@pytest.mark.parametrize(
    ("readings", "code", "step"),
    [((90, 800, 90, 800), "gas.not-zero", 1), ((0, 50, 0, 800), "gas.not-span", 2)],
)
def test_a_wrong_gas_before_the_test_is_invalid(tmp_path, readings, code, step):
    assert invalid_for(drift(tmp_path, steps(readings)), code, step=step)


def with_levels_after_the_test(folder, *levels, seconds=60):
    """Zero gas, span gas and exhaust; then these levels; then zero and span gas with no drift."""
    trace = lagged([0, 800, 400, *levels, 0, 800], seconds, tau=1.5)
    windows = [window(n, seconds) for n in (0, 1, len(levels) + 3, len(levels) + 4)]
    logged = [{"gas": g, "when": w, **span} for (g, w), span in zip(ORDER, windows, strict=True)]
    return drift(folder, logged, 3 * seconds, trace=trace)


@pytest.mark.parametrize(("levels", "step"), [((0, 830), 4), ((25, 800), 3), ((-25,), 3)])
def test_an_adjustment_before_the_after_readings_is_invalid(tmp_path, levels, step):
    result = with_levels_after_the_test(tmp_path, *levels)
    assert invalid_for(result, "criterion.undecided", step=step)
    assert has_finding(result, "drift.adjusted", step=step)


@pytest.mark.parametrize("levels", [(25,), (4, 804)], ids=["ambient air", "within the limit"])
def test_a_harmless_earlier_level_is_only_a_finding(tmp_path, levels):
    result = with_levels_after_the_test(tmp_path, *levels)
    assert result.verdict == "pass"
    assert has_finding(result, "drift.adjusted", step=3)


def test_the_same_readings_twice_are_no_adjustment(tmp_path):
    result = with_levels_after_the_test(tmp_path, 0, 800)
    assert (result.verdict, has_finding(result, "drift.adjusted")) == ("pass", False)


@pytest.mark.parametrize(("seconds", "is_seen"), [(60, False), (150, True)])
def test_short_plateaus_cannot_tell_slow_noise_from_drift(tmp_path, seconds, is_seen):
    result = with_levels_after_the_test(tmp_path, seconds=seconds)
    assert result.verdict == "pass"
    assert has_finding(result, "drift.slow-noise-unseen") != is_seen


def test_the_end_of_the_test_is_needed(tmp_path):
    with refused("drift.test-end-missing", key="test_end"):
        drift(tmp_path, steps(), None)


@pytest.mark.parametrize("name", ["zero_drift", "span_drift"])
@pytest.mark.parametrize(("percent", "passes"), around(2, strict=True))
def test_exemption_needs_a_small_specified_drift(tmp_path, name, percent, passes):
    result = exempt(tmp_path, **{name: f"{percent} % FS"})
    assert (result.verdict, result.measured) == (verdict(passes, "invalid"), False)


def test_a_drift_specified_as_less_than_the_limit_meets_it(tmp_path):
    assert exempt(tmp_path, span_drift="< 2 % FS").verdict == "pass"


@pytest.mark.parametrize(("hours", "passes"), around(8, strict=True))
def test_exemption_needs_an_interval_longer_than_the_test(tmp_path, hours, passes):
    result = exempt(tmp_path, test_duration=f"{hours} h")
    assert result.verdict == verdict(passes, "invalid")
    assert [c.holds for c in result.criteria if c.name == "interval"] == [passes]


def test_only_water_is_exempt(tmp_path):
    assert invalid_for(exempt(tmp_path, "NO"), "drift.no-exemption", "NO", key="exemption")

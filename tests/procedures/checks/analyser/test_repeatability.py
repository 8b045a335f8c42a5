import statistics

import pytest

from tests.sheets import (
    around,
    evaluated,
    figure,
    has_finding,
    held,
    invalid_for,
    ppm,
    verdict,
    window,
)

# Ten deviations whose sample standard deviation is exactly 1.
UNIT = [1.5, -1.5, 1.5, -1.5, 0, 0, 0, 0, 0, 0]
REPEATS = [801, 799, 802, 798, 800, 803, 797, 800, 801, 799]


def of_readings(folder, readings, **keys):
    return evaluated(folder, "repeatability", step=[{"reading": ppm(r)} for r in readings], **keys)


def between(other, repeats=REPEATS):
    return held([level for repeat in repeats for level in (other, repeat)])


@pytest.mark.parametrize(("full_scale", "limit"), [(1000, 1), (155, 1), (154.9, 2), (100, 2)])
def test_limit_follows_the_range(tmp_path, full_scale, limit):
    for percent, passes in around(limit):
        readings = [full_scale * (0.8 + percent / 250 * unit) for unit in UNIT]
        result = of_readings(tmp_path, readings, full_scale=ppm(full_scale))
        assert figure(result, "repeatability") == pytest.approx(percent, rel=1e-8)
        assert result.verdict == verdict(passes)


def test_nine_repeats_are_invalid(tmp_path):
    result = of_readings(tmp_path, REPEATS[:9])
    assert invalid_for(result, "repeats.too-few", "is 9")
    assert figure(result, "repeatability") == pytest.approx(statistics.stdev(REPEATS[:9]) / 4)


@pytest.mark.parametrize(
    "keys", [{"reference": "800 ppm"}, {"step": [window(2 * i + 1) for i in range(10)]}]
)
def test_repeats_in_a_log(tmp_path, keys):
    result = evaluated(tmp_path, "repeatability", trace=between(0), **keys)
    assert result.verdict == "pass"
    assert figure(result, "repeatability") == pytest.approx(statistics.stdev(REPEATS) / 4)


@pytest.mark.parametrize(("other", "passes"), [(800, False), (750, False), (749.9, True)])
def test_another_gas_must_flow_between_repeats(tmp_path, other, passes):
    steps = [window(2 * i + 1) for i in range(10)]
    result = evaluated(tmp_path, "repeatability", trace=between(other, [800] * 10), step=steps)
    assert result.verdict == verdict(passes, "invalid")
    assert has_finding(result, "repeats.no-gas-between") != passes


@pytest.mark.parametrize(("seconds", "passes"), [(1.96, False), (2, True), (2.04, True)])
def test_a_spike_is_no_other_gas(tmp_path, seconds, passes):
    times, values = held(REPEATS, rate=25)
    values.reshape(10, -1)[:, 50 : 50 + round(25 * seconds)] = 0
    steps = [window(i) for i in range(10)]
    result = evaluated(tmp_path, "repeatability", trace=(times, values), step=steps)
    assert invalid_for(result, "repeats.no-gas-between") != passes


def test_two_gases_are_invalid(tmp_path):
    steps = [{"reference": ppm(800 + i % 2), "reading": "800 ppm"} for i in range(10)]
    assert invalid_for(evaluated(tmp_path, "repeatability", step=steps), "repeats.different-gases")


def test_zero_gas_is_invalid(tmp_path):
    assert invalid_for(of_readings(tmp_path, UNIT), "gas.not-span")


def test_equal_readings_are_a_finding(tmp_path):
    assert has_finding(of_readings(tmp_path, [800] * 10), "repeatability.equal-readings")


def test_a_repeat_that_reads_far_too_low_is_not_left_out(tmp_path):
    trace = between(0, [*REPEATS[:5], 300, *REPEATS[5:]])
    assert evaluated(tmp_path, "repeatability", trace=trace, reference="800 ppm").verdict != "pass"

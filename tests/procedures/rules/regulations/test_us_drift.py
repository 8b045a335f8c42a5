"""40 CFR 1065.550 and .672."""

import pytest

from tests.sheets import around, evaluated, failed, figure, has_finding, invalid_for, ppm, verdict


def drift(folder, zero=(0, 0), span=(800, 800), reference=800, times=(0, 3100), **keys):
    """The readings before and after, of which None is left out. The test ends at 3000 s."""
    steps = [
        {"gas": gas, "when": when, "at": at, "reading": ppm(reading)}
        | ({"reference": ppm(reference)} if gas == "span" and reference else {})
        for gas, readings in (("zero", zero), ("span", span))
        for when, at, reading in zip(("before", "after"), times, readings, strict=True)
        if reading is not None
    ]
    usual = {"component": "NOx", "test_mean": "100 ppm", "test_peak": "700 ppm", "test_end": 3000}
    return evaluated(folder, "drift", rules="40cfr1065", **usual | {"step": steps} | keys)


def shifted(folder, by, **keys):
    """Both gases read 2 × `by` lower afterwards, so the correction adds `by` to every reading."""
    return drift(folder, (0, -2 * by), (800, 800 - 2 * by), **keys)


def test_the_worked_example_of_1065_672(tmp_path):
    test = {"test_mean": "435.5 ppm", "full_scale": "2000 ppm"}
    result = drift(tmp_path, (0.6, -5.2), (1800.5, 1695.8), 1800, **test)
    assert figure(result, "corrected") == pytest.approx(450.2, abs=0.05)
    assert result.verdict == "pass"  # by 3.4 %, where UN R49 would fail its 5.2 % of full scale


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("percent", "passes"), around(4))
def test_the_effect_on_the_result(tmp_path, sign, percent, passes):
    assert shifted(tmp_path, sign * percent).verdict == verdict(passes)


@pytest.mark.parametrize(("standard", "effect"), [(200, 3), (50, 6), (5000, 0.6)])
def test_the_base_is_the_larger_of_result_and_standard_within_the_range(tmp_path, standard, effect):
    result = shifted(tmp_path, 6, standard_mean=ppm(standard))
    assert figure(result, "effect") == pytest.approx(effect)


@pytest.mark.parametrize("gas", ["H2O", "NO", "NO2"])
def test_a_gas_without_a_standard_of_its_own_is_compared_with_its_result(tmp_path, gas):
    result = shifted(tmp_path, 6, standard_mean="200 ppm", component=gas)
    assert result.verdict == "fail"
    assert has_finding(result, "drift.standard-not-used", key="standard_mean")


def test_a_negative_result_is_kept_and_one_of_zero_is_invalid(tmp_path):
    assert figure(shifted(tmp_path, 1, test_mean="-10 ppm"), "effect") == pytest.approx(10)
    assert shifted(tmp_path, 0, test_mean="0 ppm").verdict == "invalid"


def test_the_references_replace_readings_before_the_test_but_not_after_it(tmp_path):
    result = drift(tmp_path, (None, -4), (None, 796))
    assert (result.verdict, figure(result, "corrected")) == ("pass", pytest.approx(102))
    assert invalid_for(drift(tmp_path, span=(800, None)), "step.gas-missing", "span gas after")


def test_a_span_that_is_off_but_steady_counts_too(tmp_path):
    result = drift(tmp_path, span=(760, 760))
    assert (result.verdict, figure(result, "effect")) == ("fail", pytest.approx(100 / 19))


@pytest.mark.parametrize(("peak", "passes"), around(1000, strict=True))
def test_the_test_stays_below_full_scale(tmp_path, peak, passes):
    assert failed(drift(tmp_path, test_peak=ppm(peak))) == (set() if passes else {"peak"})


@pytest.mark.parametrize(
    "keys", [{"test_mean": None}, {"test_peak": None}, {"test_peak": "99 ppm"}, {"reference": None}]
)
def test_the_values_of_the_test_are_needed(tmp_path, keys):
    assert invalid_for(drift(tmp_path, **keys), "drift.test-values-missing")


@pytest.mark.parametrize(("seconds", "passes"), around(1800))
def test_the_gases_follow_within_30_min(tmp_path, seconds, passes):
    assert drift(tmp_path, times=(0, 3000 + seconds)).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("least", "code"), [(60, "drift.no-test"), (600, "drift.short-test")])
@pytest.mark.parametrize(("more", "passes"), [(0.01, True), (0, True), (-0.01, False)])
def test_a_test_fits_between_before_and_after(tmp_path, least, code, more, passes):
    assert has_finding(drift(tmp_path, times=(2990, 2990 + least + more)), code) != passes


@pytest.mark.parametrize(("reading", "passes"), around(50))
def test_zero_gas_reads_within_5_percent_of_the_range(tmp_path, reading, passes):
    assert invalid_for(drift(tmp_path, (reading, 0)), "gas.not-zero", step=1) != passes


def test_a_pass_of_thc_says_nothing_of_nmhc(tmp_path):
    assert has_finding(drift(tmp_path, component="THC"), "drift.nmhc-not-verified")


def test_no_specification_exempts_water(tmp_path):
    drifts = dict.fromkeys(("zero_drift", "span_drift"), "0.1 % FS")
    exemption = drifts | {"interval": "8 h", "test_duration": "1 h"}
    result = drift(tmp_path, component="H2O", step=None, test_end=None, exemption=exemption)
    assert invalid_for(result, "drift.no-exemption", "H2O")

"""UN R49's bounds on references and on the conditions for a valid check of an analyser."""

import numpy as np
import pytest

from tests.procedures.checks.analyser.test_calibration import steps as uncertain
from tests.procedures.checks.analyser.test_drift import drift, steps
from tests.procedures.checks.analyser.test_interference import WATER, gas, interference, span
from tests.procedures.checks.analyser.test_linearity import LEVELS, linearity
from tests.procedures.checks.analyser.test_noise import STEPS, noise
from tests.procedures.checks.analyser.test_response import ramp, response
from tests.procedures.evidence.certificates import checked, cylinder, divider, naming, reference
from tests.sheets import around, evaluated, figure, has_finding, invalid_for, ppm, verdict


def over(bound):
    """Like `around`, for a lower bound."""
    return around(bound, by=-1e-4)


@pytest.mark.parametrize(("component", "limit"), [("NO", 1), ("NH3", 3), ("H2O", 3)])
def test_the_uncertainty_of_a_cylinder(tmp_path, component, limit):
    for percent, passes in around(limit):
        keys = naming(cylinder(gas=component, uncertainty=f"{percent} % of value"))
        step = [{"share": "100 %", "reading": "1000 ppm"}]
        result = checked(tmp_path, "accuracy", component=component, step=step, **keys)
        assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("percent", "passes"), around(2))
def test_the_gases_for_response_factors_are_known_to_2_per_cent(tmp_path, percent, passes):
    gases = {"methane": 860, "propylene": 800, "toluene": 800}
    source = [cylinder(name, "THC", "800 ppm", f"{percent} % of value") for name in gases]
    step = [
        {"gas": name, "cylinder": name, "reference": "800 ppm", "reading": ppm(reading)}
        for name, reading in gases.items()
    ]
    keys = {"component": "THC", "technology": "FID", "source": source, "step": step}
    assert checked(tmp_path, "fid-response", **keys).verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("percent", "passes"), around(2))
def test_the_uncertainty_of_a_divider(tmp_path, percent, passes):
    keys = naming(cylinder(), divider(f"{percent} % of value"))
    result = checked(tmp_path, "accuracy", step=[{"share": "50 %", "reading": "500 ppm"}], **keys)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("percent", "passes"), around(3))
def test_the_uncertainty_of_a_humidity_generator(tmp_path, percent, passes):
    keys = naming(reference("GEN-1", "generator", uncertainty=f"{percent} % of value"))
    step = [{"reference": "5 %", "reading": "5 %"}]
    result = checked(tmp_path, "accuracy", step=step, component="H2O", full_scale="30 %", **keys)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("gamma", "passes"), around(2, by=1e-4))
def test_a_calibration_misses_no_point_by_over_twice_its_uncertainty(tmp_path, gamma, passes):
    # The readings are all but certain, and the references lie in pairs on either side of y = x.
    points = [(y + d, 1, y, 1e-9) for y in (200, 500, 800) for d in (gamma, -gamma)]
    assert checked(tmp_path, "calibration", step=uncertain(points)).verdict == verdict(passes)


@pytest.mark.parametrize(("order", "fewest"), [(1, 3), (2, 5), (3, 7)])
def test_the_points_that_each_order_needs(tmp_path, order, fewest):
    for count in (fewest - 1, fewest, fewest + 1):
        step = uncertain((100 * n, 1, 100 * n, 1) for n in range(1, count + 1))
        result = checked(tmp_path, "calibration", step=step, order=order)
        assert result.verdict == verdict(count >= fewest, "invalid")


@pytest.mark.parametrize(("apart", "same"), around(0.4, by=1e-4))
def test_references_within_0_05_per_cent_of_the_highest_count_once(tmp_path, apart, same):
    result = linearity(tmp_path, references=[*LEVELS[:9], 100 + apart])
    assert result.verdict == verdict(not same, "invalid")


@pytest.mark.parametrize(("seconds", "passes"), over(60))
def test_drift_needs_a_minute_between_before_and_after(tmp_path, seconds, passes):
    result = drift(tmp_path, steps(times=(0, 10, seconds, 700)), test_end=20)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("seconds", "passes"), over(600))
def test_drift_over_less_than_ten_minutes_is_a_finding(tmp_path, seconds, passes):
    result = drift(tmp_path, steps(times=(0, 10, seconds, 700)), test_end=20)
    assert (result.verdict, has_finding(result, "drift.short-test")) == ("pass", not passes)


@pytest.mark.parametrize("component", ["NO", "H2O"])
@pytest.mark.parametrize(("end", "passes"), [(9.999, False), (10, True), (10.001, True)])
def test_noise_needs_ten_seconds(tmp_path, component, end, passes):
    step = [{"gas": "zero", "from": 0, "to": end}, STEPS[1]]
    result = noise(tmp_path, component=component, step=step)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(("height", "passes"), around(20))
def test_the_wide_band_for_the_noise_of_water(tmp_path, height, passes):
    rules = 'name = "own"\nbased_on = "un-r49"\nreadings.water_noise_band = "wide"\n'
    (tmp_path / "own.toml").write_text(rules, encoding="utf-8")
    result = noise(tmp_path, {20: height}, component="H2O", rules="own.toml")
    assert result.verdict == verdict(passes)


@pytest.mark.parametrize(("rise", "passes"), around(2.5))
def test_a_portable_water_analyser_may_be_limited_to_2_5_s(tmp_path, rise, passes):
    rules = 'name = "own"\nbased_on = "un-r49"\nreadings.portable_water_rise = "water"\n'
    (tmp_path / "own.toml").write_text(rules, encoding="utf-8")
    result = response(tmp_path, ramp(rise, 8), component="H2O", portable=True, rules="own.toml")
    assert result.verdict == verdict(passes)


def test_the_final_reading_is_the_mean_of_the_last_five_seconds(tmp_path):
    times, values = ramp()
    values[[549, 550]] += -50, 50  # the last sample before those seconds, and the first of them
    # The ramp climbs by 400 ppm a second, and 80 % of a step of 801 ppm lie between t10 and t90.
    assert figure(response(tmp_path, (times, values)), "rise_time") == pytest.approx(1.602)


@pytest.mark.parametrize("technology", ["FTIR", "QCL-IR"])
@pytest.mark.parametrize(("level", "passes"), over(120_000))
def test_an_interferent_of_water_reaches_its_level(tmp_path, technology, level, passes):
    keys = {"expected": {"CO2": "12 %"}, "technology": technology, **WATER}
    result = interference(tmp_path, gas(1, CO2=ppm(level)), **keys)
    assert invalid_for(result, "interference.too-weak") != passes


@pytest.mark.parametrize(("total", "passes"), around(400))
def test_the_interferents_of_a_water_ftir_add_up_to_400_ppm(tmp_path, total, passes):
    keys = {"expected": {"CO2": "12 %", "CO": "1 %"}, **WATER}
    result = interference(tmp_path, gas(200, CO2="12 %"), gas(total - 200, CO="1 %"), **keys)
    assert result.verdict == verdict(passes)


@pytest.mark.parametrize(("percent", "passes"), over(60))
def test_an_expected_level_is_60_per_cent_of_the_exhausts(tmp_path, percent, passes):
    water = f"{percent / (1 + 3.76 / 2)} %"  # H2 + (O2 + 3.76 N2) / 2
    keys = {"expected": {"H2O": water}, "fuels": ["hydrogen"]}
    result = interference(tmp_path, span(), gas(1, H2O="40 %"), **keys)
    assert (result.verdict, has_finding(result, "expected.below-exhaust")) == ("pass", not passes)


def with_spectrum(folder, height=0.1, stated=0.5):
    """Five lines, each 0.5 cm⁻¹ wide."""
    x = 2000 + np.arange(600) / 20
    y = sum(height * 0.5 ** (16 * (x - centre) ** 2) for centre in range(2005, 2030, 5))
    head = f"TITLE=CO,RESOLUTION={stated},XUNITS=1/CM,YUNITS=ABSORBANCE,NPOINTS=600".split(",")
    lines = [f"##{line}" for line in head] + ["##XYPOINTS=(XY..XY)"]
    lines += [f"{a:.2f}, {b:.6f}" for a, b in zip(x, y, strict=True)]
    (folder / "co.jdx").write_text("\n".join([*lines, "##END=", ""]), encoding="utf-8")
    return evaluated(folder, "resolution", nominal="0.5 cm-1", spectrum="co.jdx")


@pytest.mark.parametrize(("stated", "passes"), around(0.65))
def test_a_spectrum_contradicts_the_nominal_resolution_beyond_30_per_cent(tmp_path, stated, passes):
    result = with_spectrum(tmp_path, stated=stated)
    assert (result.verdict, has_finding(result, "resolution.header-contradicts")) == (
        "pass",
        not passes,
    )


@pytest.mark.parametrize(("height", "passes"), around(0.3, by=1e-3))
def test_a_line_is_saturated_above_an_absorbance_of_0_3(tmp_path, height, passes):
    assert has_finding(with_spectrum(tmp_path, height), "resolution.too-few-lines") != passes

import numpy as np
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

EXPECTED = {"CO2": "12 %", "H2O": "14 %"}
WATER = {"component": "H2O", "full_scale": "30 %", "fuels": ["diesel-B7"]}


def span(reading=500, reference=500):
    return {"gas": "span", "reference": ppm(reference), "reading": ppm(reading)}


def gas(reading, target=None, **contains):
    step = {"gas": "interferent", "contains": contains, "reading": ppm(reading)}
    return step | ({"target": ppm(target)} if target else {})


def interference(folder, *steps, expected=EXPECTED, **keys):
    return evaluated(folder, "interference", expected=expected, step=list(steps), **keys)


@pytest.mark.parametrize("technology", ["FTIR", "QCL-IR"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("reading", "full_scale", "limit"), [(490, 1000, 9.8), (49, 100, 2)])
def test_limit_is_the_larger_of_2_percent_and_2_ppm(
    tmp_path, technology, sign, reading, full_scale, limit
):
    keys = {"technology": technology, "full_scale": ppm(full_scale)}
    for effect, passes in around(limit, strict=True):
        steps = span(reading, full_scale / 2), gas(sign * effect, **EXPECTED)
        result = interference(tmp_path, *steps, **keys)
        assert result.verdict == verdict(passes)
        assert figure(result, "limit") == pytest.approx(limit)


@pytest.mark.parametrize("technology", ["FTIR", "QCL-IR", "NDIR"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("effect", "passes"), around(400))
def test_water_within_400_ppm_needs_no_span(tmp_path, technology, sign, effect, passes):
    step = gas(sign * effect, CO2="12 %")
    assert interference(tmp_path, step, technology=technology, **WATER).verdict == verdict(passes)


@pytest.mark.parametrize(("effect", "passes"), around(400))
def test_co2_alone_must_pass_on_a_water_ftir(tmp_path, effect, passes):
    steps = gas(effect, CO2="12 %"), gas(-300, CO="1 %")
    keys = {"expected": {"CO2": "12 %", "CO": "1 %"}, **WATER}
    assert failed(interference(tmp_path, *steps, **keys)) == (set() if passes else {"co2_alone"})
    assert interference(tmp_path, *steps, technology="QCL-IR", **keys).verdict == "pass"


@pytest.mark.parametrize(
    ("fuels", "passes"), [(["hydrogen"], True), (["hydrogen", "diesel-B7"], False), ([], False)]
)
def test_a_water_ftir_needs_co2_unless_it_serves_hydrogen_only(tmp_path, fuels, passes):
    keys = WATER | {"fuels": fuels, "expected": {"NO": "0.2 %"}}
    result = interference(tmp_path, gas(10, NO="0.2 %"), **keys)
    assert result.verdict == verdict(passes, "invalid")


def test_single_gases_are_scaled_and_summed(tmp_path):
    result = interference(tmp_path, span(), gas(8, CO2="16 %"), gas(3, H2O="21 %"))
    assert (result.verdict, figure(result, "combined")) == ("pass", pytest.approx(6 + 2))


def test_a_mixture_is_not_scaled(tmp_path):
    result = interference(tmp_path, span(), gas(11, CO2="24 %", H2O="28 %"))
    assert (result.verdict, figure(result, "combined")) == ("fail", 11)


def test_a_target_is_subtracted_as_the_span_gas_reads(tmp_path):
    result = interference(tmp_path, span(510), gas(462, target=450, **EXPECTED))
    assert figure(result, "combined") == pytest.approx(462 - 459)


def test_a_species_tested_twice_counts_once(tmp_path):
    steps = span(), gas(4, CO2="12 %"), gas(5, CO2="12 %"), gas(3, H2O="14 %")
    assert figure(interference(tmp_path, *steps), "combined") == 8


@pytest.mark.parametrize(("second", "cancels"), [(-7, True), (-1, False)])
def test_cancelling_terms_are_a_finding(tmp_path, second, cancels):
    result = interference(tmp_path, span(), gas(8, CO2="12 %"), gas(second, H2O="14 %"))
    assert (result.verdict, has_finding(result, "interference.effects-cancel")) == ("pass", cancels)


def test_a_gas_over_the_limit_is_a_finding_even_outside_the_worst_sum(tmp_path):
    result = interference(tmp_path, span(), gas(1, **EXPECTED), gas(30, CO2="12 %"))
    assert has_finding(result, "interference.single-gas-over-limit", "30 ppm", step=3)


@pytest.mark.parametrize("keys", [{}, {"technology": "QCL-IR"}, WATER])
@pytest.mark.parametrize(("level", "passes"), around(120_000))
def test_an_interferent_reaches_its_expected_level(tmp_path, keys, level, passes):
    steps = [gas(1, CO2="12 %"), *([] if keys == WATER else [span()])]
    result = interference(tmp_path, *steps, expected={"CO2": ppm(level)}, **keys)
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(
    ("steps", "code", "expected"),
    [
        ([span(), gas(1, CO2="12 %")], "interference.not-tested", {"mentions": "H2O"}),
        ([gas(1, **EXPECTED)], "step.gas-missing", {"mentions": "span"}),
        ([span()], "interference.no-interferent", {}),
        ([span(900), gas(1, **EXPECTED)], "gas.far-from-reference", {"step": 1}),
    ],
)
def test_a_missing_or_wrong_step_is_invalid(tmp_path, steps, code, expected):
    assert invalid_for(interference(tmp_path, *steps), code, **expected)


@pytest.mark.parametrize(
    ("key", "code"),
    [
        ("compensation_active", "analyser.compensation-off"),
        ("new_background", "interference.no-new-background"),
    ],
)
def test_the_analyser_must_run_as_in_an_emission_test(tmp_path, key, code):
    result = interference(tmp_path, span(), gas(1, **EXPECTED), **{key: False})
    assert invalid_for(result, code, key=key)


def test_missing_or_low_expected_levels_are_findings(tmp_path):
    keys = {"expected": {"CO2": "2 %"}, "fuels": ["diesel-B7"]}
    result = interference(tmp_path, span(), gas(1, CO2="2 %"), **keys)
    assert result.verdict == "pass"
    assert has_finding(result, "expected.gas-left-out", "H2O", key="expected")
    assert has_finding(result, "expected.below-exhaust", ["CO2", " 2 %"], key="expected")


def test_the_measured_component_is_no_interferent(tmp_path):
    with refused("interference.measured-gas-in-contents", step=2, key="contains"):
        interference(tmp_path, span(), gas(1, NO="10 ppm"))


def test_per_cent_typed_as_ppm_makes_the_run_invalid(tmp_path):
    steps = span(), gas(0, CO2="14 ppm"), gas(1, H2O="14 %")
    result = interference(tmp_path, *steps, expected=EXPECTED | {"CO2": "12 ppm"})
    assert invalid_for(result, "expected.below-air", "CO2", key="expected")


def zero(reading):
    return {"gas": "zero", "reading": ppm(reading)}


def test_the_zero_offset_is_counted_once(tmp_path):
    steps = span(), gas(3 + 4, CO2="16 %"), gas(3 + 2, H2O="14 %")
    result = interference(tmp_path, zero(3), *steps)
    assert (result.verdict, figure(result, "zero_offset")) == ("pass", 3)
    assert figure(result, "combined") == pytest.approx(3 + 4 * 12 / 16 + 2)
    assert interference(tmp_path, *steps).verdict == "fail"


def test_the_zero_offset_is_not_part_of_the_gain_for_a_target(tmp_path):
    # The gain is 1.02, so 250 ppm read 4 + 255 ppm.
    steps = zero(4), span(4 + 510), gas(4 + 255 + 3, target=250, **EXPECTED)
    assert figure(interference(tmp_path, *steps), "combined") == pytest.approx(4 + 3)


@pytest.mark.parametrize(("total", "passes"), around(400))
def test_co2_alone_includes_the_zero_offset(tmp_path, total, passes):
    steps = zero(100), gas(100 + 2 * (total - 100), CO2="24 %"), gas(-200, CO="1 %")
    result = interference(tmp_path, *steps, expected={"CO2": "12 %", "CO": "1 %"}, **WATER)
    assert figure(result, "co2_alone") == pytest.approx(total)
    assert failed(result) == (set() if passes else {"co2_alone"})


def test_a_zero_step_is_on_zero_gas(tmp_path):
    result = interference(tmp_path, zero(60), span(), gas(1, **EXPECTED))
    assert invalid_for(result, "gas.not-zero", step=1)
    with refused("interference.span-with-contents", step=1):
        interference(tmp_path, zero(0) | {"contains": EXPECTED}, span(), gas(1, **EXPECTED))


@pytest.mark.parametrize(("true", "passes"), [(3, True), (0, True), (-30, False)])
def test_a_flat_zero_does_not_pass(tmp_path, true, passes):
    times, values = lagged([500, true])
    steps = [
        {"gas": "span", "reference": "500 ppm", **window(0, 60)},
        {"gas": "interferent", "contains": EXPECTED, **window(1, 60)},
    ]
    result = interference(tmp_path, *steps, trace=(times, np.maximum(values, 0)))
    assert result.verdict == verdict(passes, "invalid")
    assert invalid_for(result, "criterion.undecided", step=2) != passes
    assert passes or has_finding(result, "signal.clipped", step=2)


def with_logged_water(folder, percent, *, saturated=False):
    """The interferent reads 8 ppm. The sheet gives 20 % of water, and expects 14 %."""
    times, values = held([500, 8])
    water = held([0, percent], dither=not saturated)[1]
    rows = (f"{t},{no:.12g},{h2o:.12g}" for t, no, h2o in zip(times, values, water, strict=True))
    text = "\n".join(["t (s),NO (ppm),H2O (%)", *rows, ""])
    steps = [
        {"gas": "span", "reference": "500 ppm", **window(0)},
        {"gas": "interferent", "contains": {"H2O": "20 %"}, **window(1)},
    ]
    return interference(folder, *steps, expected={"H2O": "14 %"}, text=text)


@pytest.mark.parametrize(
    ("logged", "used"), [(25, 20), (19.4001, 20), (19.4, 20), (19.3999, 19.3999), (16, 16)]
)
def test_a_logged_level_under_97_percent_replaces_the_typed_one(tmp_path, logged, used):
    result = with_logged_water(tmp_path, logged)
    assert (result.verdict, figure(result, "combined")) == ("pass", pytest.approx(8 * 14 / used))
    assert has_finding(result, "interference.gas-weaker", '"H2O (%)"', step=2) == (used < 20)


def test_a_logged_level_below_the_expected_one_is_invalid(tmp_path):
    result = with_logged_water(tmp_path, 10)
    assert result.verdict == "invalid"
    assert has_finding(result, "interference.gas-weaker", step=2)


@pytest.mark.parametrize(("logged", "is_absent"), [(0, True), (1.999, True), (2.001, False)])
def test_a_logged_level_under_a_tenth_is_absent(tmp_path, logged, is_absent):
    result = with_logged_water(tmp_path, logged)
    assert invalid_for(result, "interference.gas-absent", '"H2O (%)"', step=2) == is_absent


def test_a_saturated_column_does_not_replace_the_typed_level(tmp_path):
    result = with_logged_water(tmp_path, 10, saturated=True)
    assert (result.verdict, figure(result, "combined")) == ("pass", pytest.approx(8 * 14 / 20))
    assert has_finding(result, "interference.gas-not-confirmed", step=2)


@pytest.mark.parametrize(
    ("before", "effect", "code", "passes"),
    [(0, 0, "signal.dead", False), (100, 100, "signal.no-response", True), (15_000, 0, None, True)],
)
def test_without_a_span_step_the_log_must_show_a_live_channel(
    tmp_path, before, effect, code, passes
):
    trace = lagged([before, effect, effect], sd=15, digit=1)
    step = {"gas": "interferent", "contains": {"CO2": "13 %"}, "from": 140, "to": 170}
    keys = {"component": "H2O", "full_scale": "30 %", "expected": {"CO2": "13 %"}}
    result = interference(tmp_path, step, trace=trace, **keys)
    assert result.verdict == ("pass" if passes else "invalid")
    found = {one.code for one in result.finding_details if one.code.startswith("signal.")}
    assert found == ({code} if code else set())

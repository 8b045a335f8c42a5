import pytest

from spanzero import InputError
from tests.sheets import around, failed, figure, invalid_for, judged, ppm, says, verdict, window

EXPECTED = {"CO2": "12 %", "H2O": "14 %"}
WATER = {"component": "H2O", "full_scale": "30 %", "fuels": ["diesel-B7"]}


def span(reading=500, reference=500):
    return {"gas": "span", "reference": ppm(reference), "reading": ppm(reading)}


def gas(reading, target=None, **contains):
    step = {"gas": "interferent", "contains": contains, "reading": ppm(reading)}
    return step | ({"target": ppm(target)} if target else {})


def interference(folder, *steps, expected=EXPECTED, **keys):
    return judged(folder, "interference", expected=expected, step=list(steps), **keys)


@pytest.mark.parametrize("technology", ["FTIR", "QCL-IR"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("reading", "full_scale", "limit"), [(490, 1000, 9.8), (49, 100, 2)])
def test_limit_is_the_larger_of_2_percent_and_2_ppm(
    tmp_path, technology, sign, reading, full_scale, limit
):
    keys = {"technology": technology, "full_scale": ppm(full_scale)}
    for effect, holds in around(limit, strict=True):
        steps = span(reading, full_scale / 2), gas(sign * effect, **EXPECTED)
        result = interference(tmp_path, *steps, **keys)
        assert result.verdict == verdict(holds)
        assert figure(result, "limit") == pytest.approx(limit)


@pytest.mark.parametrize("technology", ["FTIR", "QCL-IR", "NDIR"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("effect", "holds"), around(400))
def test_water_within_400_ppm_needs_no_span(tmp_path, technology, sign, effect, holds):
    step = gas(sign * effect, CO2="12 %")
    assert interference(tmp_path, step, technology=technology, **WATER).verdict == verdict(holds)


@pytest.mark.parametrize(("effect", "holds"), around(400))
def test_co2_alone_holds_by_itself_on_a_water_ftir(tmp_path, effect, holds):
    steps = gas(effect, CO2="12 %"), gas(-300, CO="1 %")
    keys = {"expected": {"CO2": "12 %", "CO": "1 %"}, **WATER}
    assert failed(interference(tmp_path, *steps, **keys)) == (set() if holds else {"co2_alone"})
    assert interference(tmp_path, *steps, technology="QCL-IR", **keys).verdict == "pass"


@pytest.mark.parametrize(
    ("fuels", "holds"), [(["hydrogen"], True), (["hydrogen", "diesel-B7"], False), ([], False)]
)
def test_a_water_ftir_needs_co2_unless_it_serves_hydrogen_only(tmp_path, fuels, holds):
    keys = WATER | {"fuels": fuels, "expected": {"NO": "0.2 %"}}
    result = interference(tmp_path, gas(10, NO="0.2 %"), **keys)
    assert result.verdict == verdict(holds, "invalid")


def test_single_gases_are_scaled_and_summed(tmp_path):
    result = interference(tmp_path, span(), gas(8, CO2="16 %"), gas(3, H2O="21 %"))
    assert (result.verdict, figure(result, "combined")) == ("pass", pytest.approx(6 + 2))


def test_a_mixture_is_not_scaled(tmp_path):
    result = interference(tmp_path, span(), gas(11, CO2="24 %", H2O="28 %"))
    assert (result.verdict, figure(result, "combined")) == ("fail", 11)


def test_a_target_is_taken_off_as_the_span_gas_reads(tmp_path):
    result = interference(tmp_path, span(510), gas(462, target=450, **EXPECTED))
    assert figure(result, "combined") == pytest.approx(462 - 459)


def test_a_species_tried_twice_counts_once(tmp_path):
    steps = span(), gas(4, CO2="12 %"), gas(5, CO2="12 %"), gas(3, H2O="14 %")
    assert figure(interference(tmp_path, *steps), "combined") == 8


@pytest.mark.parametrize(("second", "cancels"), [(-7, True), (-1, False)])
def test_cancelling_terms_are_a_finding(tmp_path, second, cancels):
    result = interference(tmp_path, span(), gas(8, CO2="12 %"), gas(second, H2O="14 %"))
    assert (result.verdict, says(result, "terms cancel")) == ("pass", cancels)


def test_a_gas_over_the_limit_is_not_passed_over_in_silence(tmp_path):
    result = interference(tmp_path, span(), gas(1, **EXPECTED), gas(30, CO2="12 %"))
    assert result.verdict != "pass" or says(result, "30 ppm") or says(result, "tep 3")


@pytest.mark.parametrize("keys", [{}, {"technology": "QCL-IR"}, WATER])
@pytest.mark.parametrize(("level", "holds"), around(120_000))
def test_an_interferent_reaches_its_expected_level(tmp_path, keys, level, holds):
    steps = [gas(1, CO2="12 %"), *([] if keys == WATER else [span()])]
    result = interference(tmp_path, *steps, expected={"CO2": ppm(level)}, **keys)
    assert result.verdict == verdict(holds, "invalid")


@pytest.mark.parametrize(
    ("steps", "keys", "words"),
    [
        ([span(), gas(1, CO2="12 %")], {}, "H2O is expected in a test, but was not tried"),
        ([gas(1, **EXPECTED)], {}, "No step reads a span gas"),
        ([span()], {}, "No interferent was tried"),
        ([span(900), gas(1, **EXPECTED)], {}, "off its reference"),
        ([span(), gas(1, **EXPECTED)], {"compensation_active": False}, "compensation_active"),
        ([span(), gas(1, **EXPECTED)], {"new_background": False}, "new_background"),
    ],
)
def test_invalid(tmp_path, steps, keys, words):
    assert invalid_for(interference(tmp_path, *steps, **keys), words)


def test_thin_expectations_are_findings(tmp_path):
    keys = {"expected": {"CO2": "2 %"}, "fuels": ["diesel-B7"]}
    result = interference(tmp_path, span(), gas(1, CO2="2 %"), **keys)
    assert result.verdict == "pass"
    assert says(result, "leave out H2O")
    assert says(result, "CO2 is expected at only 2 %")


def test_the_measured_component_is_no_interferent(tmp_path):
    with pytest.raises(InputError, match="Give that as target"):
        interference(tmp_path, span(), gas(1, NO="10 ppm"))


def test_per_cent_typed_as_ppm_makes_the_run_invalid(tmp_path):
    steps = span(), gas(0, CO2="14 ppm"), gas(1, H2O="14 %")
    result = interference(tmp_path, *steps, expected=EXPECTED | {"CO2": "12 ppm"})
    assert invalid_for(result, "less than air holds")


@pytest.mark.parametrize(
    ("index", "water", "holds"), [(1, "14 %", True), (2, "14 %", False), (1, "55 %", False)]
)
def test_the_log_s_own_column_must_show_the_interferent(tmp_path, index, water, holds):
    levels = [(500, 0), (3, 14), (0, 0)]
    rows = (f"{t},{levels[t // 40][0]},{levels[t // 40][1] + t % 2 / 100}" for t in range(120))
    text = "\n".join(["t (s),NO (ppm),H2O (%)", *rows, ""])
    steps = [
        {"gas": "span", "reference": "500 ppm", **window(0)},
        {"gas": "interferent", "contains": {"H2O": water}, **window(index)},
    ]
    result = interference(tmp_path, *steps, expected={"H2O": "14 %"}, text=text)
    assert result.verdict == "pass" if holds else invalid_for(result, 'the column "H2O (%)" reads')

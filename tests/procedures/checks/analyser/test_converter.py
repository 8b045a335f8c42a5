import pytest

from spanzero import InputError
from tests.procedures.checks.analyser.bounds import (
    R49,
    US,
    assert_condition,
    assert_criterion,
    both_rules,
    logged,
    step,
)
from tests.procedures.evidence.certificates import budget
from tests.sheets import figure, invalid_for, judged, says, window

GASES = ("span", "oxygen", "ozone", "ozone-nox", "oxygen-nox", "span-nox")


def steps(efficiency=98, span=800, oxygen=90, left=20, modes=0, closing=0):
    """All but the span in per cent. The converter loses a share of the NO2 that was made."""
    total = oxygen + modes
    lost = (oxygen - left) * (1 - efficiency / 100)
    shares = (100, oxygen, left, total - lost, total, 100 + closing)
    return [step(gas, span * share / 100) for gas, share in zip(GASES, shares, strict=True)]


def converter(folder, **keys):
    keys = {"component": "NOx", "technology": "CLD", "step": steps()} | keys
    return judged(folder, "converter", **keys)


@both_rules
def test_the_efficiency_must_reach_95_per_cent(tmp_path, rules):
    assert_criterion(lambda x: converter(tmp_path, step=steps(x), rules=rules), ">=", 95)


@pytest.mark.parametrize(
    ("rules", "name", "sign", "bound", "words"),
    [
        *(
            (rules, *row)
            for rules in (R49, US)
            for row in [
                ("left", ">=", 10, "the NO left"),
                ("oxygen", ">=", 70, "With oxygen, the reading"),
                ("oxygen", "<=", 98, "With oxygen, the reading"),
                ("modes", ">=", -5, "two modes"),
                ("modes", "<=", 6, "two modes"),
                ("closing", "<=", 5, "last step"),
                ("efficiency", "<=", 103, "comes out as"),
            ]
        ),
        (R49, "closing", ">=", -5, "last step"),
    ],
)
def test_conditions(tmp_path, rules, name, sign, bound, words):
    assert_condition(
        lambda x: converter(tmp_path, step=steps(**{name: x}), rules=rules), sign, bound, words
    )


def test_r49_needs_a_span_gas_high_in_the_range(tmp_path):
    assert_condition(lambda x: converter(tmp_path, step=steps(span=10 * x)), ">=", 60, "near 80")


@pytest.mark.parametrize(("rules", "least"), [(R49, 40), (US, 10)])
def test_enough_no2_must_be_made(tmp_path, rules, least):
    assert_condition(
        lambda x: converter(tmp_path, step=steps(left=90 - x), rules=rules), ">=", least, "NO2 made"
    )


def test_the_no2_of_a_test_must_be_reached(tmp_path):
    # 70 % of 800 ppm
    assert_condition(
        lambda x: converter(tmp_path, highest_no2=f"{x} ppm", rules=US), "<=", 560, "highest_no2"
    )
    assert says(converter(tmp_path, step=steps(left=70), rules=US), "only up to 160 ppm of NO2")


def test_from_a_log(tmp_path):
    result = converter(tmp_path, **logged(steps(96)))
    assert (result.verdict, figure(result, "efficiency")) == ("pass", pytest.approx(96))


def test_swapped_windows_do_not_hide_a_poor_converter(tmp_path):
    keys = logged(steps(94))
    keys["step"][1]["gas"], keys["step"][3]["gas"] = "ozone-nox", "oxygen"
    assert invalid_for(converter(tmp_path, **keys), "not in the order")


def test_a_dead_converter_fails(tmp_path):
    assert converter(tmp_path, step=steps(0)).verdict == "fail"


@pytest.mark.parametrize("changes", [{"span": 0}, {"span": -800}, {"left": 90}])
def test_readings_that_give_no_efficiency(tmp_path, changes):
    assert converter(tmp_path, step=steps(**changes)).verdict == "invalid"


@pytest.mark.parametrize("gas", GASES)
def test_each_step_is_needed(tmp_path, gas):
    rest = [one for one in steps() if one["gas"] != gas]
    assert invalid_for(converter(tmp_path, step=rest), f'"{gas}"')


def test_the_uncertainty_follows_the_law_of_propagation(tmp_path):
    # a and b count with 100 / (c - d); c and d with 100 (a - b) / (c - d)², which is 0.02 of that.
    result = converter(tmp_path, reading_uncertainty="0.5 ppm")
    expected = 0.5 * 100 / 560 * (2 + 2 * 0.02**2) ** 0.5
    assert budget(result, "efficiency").standard == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"technology": "FTIR"}, "defines no converter check"),
        ({"component": "CO"}, "defines no converter check"),
        ({"step": [*steps(90), step("ozone-nox", 720)]}, "too. Keep one"),
    ],
)
def test_what_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        converter(tmp_path, **keys)


def test_a_log_with_a_column_for_each_mode(tmp_path):
    no, nox = (800, 720, 160, 160, 720, 800), (800, 720, 708.8, 708.8, 720, 800)
    rows = (f"{t},{no[t // 40]},{nox[t // 40]}" for t in range(240))
    text = "\n".join(["t (s),NO (ppm),NOx (ppm)", *rows, ""])
    windows = [{"gas": gas, **window(n)} for n, gas in enumerate(GASES)]
    assert invalid_for(converter(tmp_path, text=text, step=windows), "Give no_column")
    result = converter(tmp_path, text=text, step=windows, no_column="NO (ppm)")
    assert (result.verdict, figure(result, "efficiency")) == ("pass", pytest.approx(98))

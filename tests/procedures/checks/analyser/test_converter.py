import pytest

from tests.messages import refused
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
from tests.sheets import evaluated, figure, invalid_for, window

GASES = ("span", "oxygen", "ozone", "ozone-nox", "oxygen-nox", "span-nox")


def steps(efficiency=98, span=800, oxygen=90, left=20, modes=0, closing=0):
    """All but the span in per cent. The converter loses a part of the NO2 that was produced."""
    total = oxygen + modes
    lost = (oxygen - left) * (1 - efficiency / 100)
    percents = (100, oxygen, left, total - lost, total, 100 + closing)
    return [step(gas, span * pc / 100) for gas, pc in zip(GASES, percents, strict=True)]


def converter(folder, **keys):
    keys = {"component": "NOx", "technology": "CLD", "step": steps()} | keys
    return evaluated(folder, "converter", **keys)


@both_rules
def test_the_efficiency_must_reach_95_per_cent(tmp_path, rules):
    assert_criterion(lambda x: converter(tmp_path, step=steps(x), rules=rules), ">=", 95)


@pytest.mark.parametrize(
    ("rules", "name", "sign", "bound", "code"),
    [
        *(
            (rules, *row)
            for rules in (R49, US)
            for row in [
                ("left", ">=", 10, "converter.too-much-ozone"),
                ("left", "<=", 30, "converter.little-no2"),
                ("oxygen", ">=", 70, "converter.oxygen-dilution"),
                ("oxygen", "<=", 98, "converter.oxygen-dilution"),
                ("modes", ">=", -5, "converter.modes-differ"),
                ("modes", "<=", 6, "converter.modes-differ"),
                ("closing", "<=", 5, "converter.last-reading"),
                ("efficiency", "<=", 103, "converter.implausible"),
            ]
        ),
    ],
)
def test_conditions(tmp_path, rules, name, sign, bound, code):
    assert_condition(
        lambda x: converter(tmp_path, step=steps(**{name: x}), rules=rules), sign, bound, code
    )


def test_r49_needs_a_span_gas_high_in_the_range(tmp_path):
    assert_condition(
        lambda x: converter(tmp_path, step=steps(span=10 * x)), ">=", 60, "converter.low-span"
    )


@pytest.mark.parametrize(("rules", "least"), [(R49, 40), (US, 10)])
def test_enough_no2_must_be_produced(tmp_path, rules, least):
    assert_condition(
        lambda x: converter(tmp_path, step=steps(left=90 - x), highest_no2="50 ppm", rules=rules),
        ">=",
        least,
        "converter.too-little-ozone",
    )


def test_the_no2_of_a_test_must_be_reached(tmp_path):
    # 70 % of 800 ppm
    assert_condition(
        lambda x: converter(tmp_path, highest_no2=f"{x} ppm", rules=US),
        "<=",
        560,
        "converter.below-highest-no2",
    )
    weak = {"step": steps(left=70), "rules": US}
    assert invalid_for(converter(tmp_path, **weak), "converter.little-no2", "160 ppm")
    assert converter(tmp_path, highest_no2="160 ppm", **weak).verdict == "pass"


@both_rules
def test_the_last_reading_may_be_lower(tmp_path, rules):
    assert converter(tmp_path, step=steps(closing=-8), rules=rules).verdict == "pass"


def test_a_laboratory_may_limit_the_last_reading_on_both_sides(tmp_path):
    (tmp_path / "own.toml").write_text(
        'name = "own"\nbased_on = "un-r49"\n'
        'limits.converter.closing = [{ at_least = -3, at_most = 3, unit = "% of span" }]\n',
        encoding="utf-8",
    )
    result = converter(tmp_path, step=steps(closing=-4), rules="own.toml")
    assert invalid_for(result, "converter.last-reading")


@pytest.mark.parametrize(("rules", "technology"), [(R49, "NDUV"), (US, "NDUV"), (US, "QCL-IR")])
def test_other_analysers_with_a_converter(tmp_path, rules, technology):
    keys = {"rules": rules, "technology": technology}
    assert_criterion(lambda x: converter(tmp_path, step=steps(x), **keys), ">=", 95)


def test_from_a_log(tmp_path):
    result = converter(tmp_path, **logged(steps(96)))
    assert (result.verdict, figure(result, "efficiency")) == ("pass", pytest.approx(96))


def test_swapped_windows_do_not_hide_a_poor_converter(tmp_path):
    keys = logged(steps(94))
    keys["step"][1]["gas"], keys["step"][3]["gas"] = "ozone-nox", "oxygen"
    assert invalid_for(converter(tmp_path, **keys), "converter.wrong-order")


def test_a_dead_converter_fails(tmp_path):
    assert converter(tmp_path, step=steps(0)).verdict == "fail"


@pytest.mark.parametrize("changes", [{"span": 0}, {"span": -800}, {"left": 90}])
def test_readings_that_give_no_efficiency(tmp_path, changes):
    assert converter(tmp_path, step=steps(**changes)).verdict == "invalid"


@pytest.mark.parametrize("gas", GASES)
def test_each_step_is_needed(tmp_path, gas):
    rest = [one for one in steps() if one["gas"] != gas]
    assert invalid_for(converter(tmp_path, step=rest), "step.gas-missing", f'"{gas}"')


def test_the_uncertainty_follows_the_law_of_propagation(tmp_path):
    # a and b count with 100 / (c - d); c and d with 100 (a - b) / (c - d)², which is 0.02 of that.
    result = converter(tmp_path, reading_uncertainty="0.5 ppm")
    expected = 0.5 * 100 / 560 * (2 + 2 * 0.02**2) ** 0.5
    assert budget(result, "efficiency").standard == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "code", "expected"),
    [
        ({"technology": "FTIR"}, "rules.no-limit-for-channel", {"mentions": ["converter", "FTIR"]}),
        ({"component": "CO"}, "rules.no-limit-for-channel", {"mentions": ["converter", "CO"]}),
        (
            {"step": [*steps(90), step("ozone-nox", 720)]},
            "step.duplicate-gas",
            {"step": 7, "key": "gas"},
        ),
    ],
)
def test_what_is_refused(tmp_path, keys, code, expected):
    with refused(code, **expected):
        converter(tmp_path, **keys)


def test_a_log_with_a_column_for_each_mode(tmp_path):
    no, nox = (800, 720, 160, 160, 720, 800), (800, 720, 708.8, 708.8, 720, 800)
    rows = (f"{t},{no[t // 40] + t % 2 - 0.5},{nox[t // 40] + t % 2 - 0.5}" for t in range(240))
    text = "\n".join(["t (s),NO (ppm),NOx (ppm)", *rows, ""])
    windows = [{"gas": gas, **window(n)} for n, gas in enumerate(GASES)]
    result = converter(tmp_path, text=text, step=windows)
    assert invalid_for(result, "converter.no-column-unread", key="no_column")
    result = converter(tmp_path, text=text, step=windows, no_column="NO (ppm)")
    assert (result.verdict, figure(result, "efficiency")) == ("pass", pytest.approx(98))

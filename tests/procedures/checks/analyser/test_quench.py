from pathlib import Path

import pytest

import spanzero
from calib.emissions.fuels import FUELS
from tests.messages import refused
from tests.procedures.checks.analyser.bounds import (
    R49,
    US,
    assert_condition,
    assert_criterion,
    both_rules,
    logged,
    near,
    step,
)
from tests.sheets import evaluated, figure, has_finding, invalid_for, ppm


def percent(value):
    return f"{value:.12g} %"


def steps(by_co2=0.5, by_water=0.5, co2=10, water=10, cylinder=20):
    """800 ppm of NO, diluted by each gas and then quenched by so many per cent."""
    blend = 800 * (1 - co2 / cylinder) * (1 - by_co2 / 100)
    wet = 800 * (1 - water / 100) * (1 - by_water / 100)
    return [
        step("dry", 800),
        step("co2", blend, contains={"CO2": percent(co2)}),
        step("wet", wet, contains={"H2O": percent(water)}),
    ]


def quench(folder, co2=10, water=10, **keys):
    expected = {"CO2": percent(co2), "H2O": percent(water)}
    usual = {"technology": "CLD", "expected": expected, "co2_span": "20 %", "step": steps()}
    return evaluated(folder, "quench", **usual | keys)


def test_the_example_of_1065_675(tmp_path):
    example = [
        step("dry", 1800.0),
        step("co2", 1515.2, contains={"CO2": "2.98 %"}),
        step("wet", 1739.6, contains={"H2O": "0.030 mol/mol"}),
    ]
    gases = {"co2_span": "6.1 %", "no_span": "3001.6 ppm", "full_scale": "2000 ppm"}
    result = quench(tmp_path, 3.2, 3, step=example, rules=US, **gases)
    assert result.verdict == "pass"
    assert figure(result, "h2o_quench") == pytest.approx(-0.36655, abs=5e-6)
    assert figure(result, "co2_quench") == pytest.approx(-1.4020171, abs=5e-8)
    # The printed sum is that of its rounded terms.
    assert figure(result, "combined") == pytest.approx(-1.7685671, abs=2.4e-6)


@both_rules
@pytest.mark.parametrize(("sign", "bound"), [("<=", 2), (">=", -2)])
def test_the_sum_may_be_two_per_cent(tmp_path, rules, sign, bound):
    assert_criterion(lambda x: quench(tmp_path, step=steps(x / 2, x / 2), rules=rules), sign, bound)


@pytest.mark.parametrize(("rules", "co2", "water"), [(R49, 0.5, 0.6), (US, -0.6, -0.6)])
def test_the_rule_set_chooses_the_sign_and_the_scaling(tmp_path, rules, co2, water):
    result = quench(tmp_path, 12, 12, rules=rules, **logged(steps()))
    assert figure(result, "co2_quench") == pytest.approx(co2)
    assert figure(result, "h2o_quench") == pytest.approx(water)


@pytest.mark.parametrize(("rules", "co2", "water"), [(R49, 80, 5), (US, 150, 75)])
def test_conditions(tmp_path, rules, co2, water):
    def run(keys=None, **changes):
        return quench(tmp_path, step=steps(**changes), rules=rules, **keys or {})

    for sign, bound in ((">=", 35), ("<=", 65)):
        assert_condition(lambda x: run(co2=x / 5), sign, bound, "quench.blend-ratio", step=2)
    assert_condition(
        lambda x: run({"co2_span": percent(x / 10)}, co2=x / 20, cylinder=x / 10),
        ">=",
        co2,
        "quench.co2-too-weak",
        key="co2_span",
    )
    assert_condition(lambda x: run(water=x / 10), ">=", water, "quench.water-too-weak", step=3)


@both_rules
def test_a_low_expected_level_is_a_finding(tmp_path, rules):
    most = FUELS["diesel-B7"].stoichiometric_exhaust()["H2O"] / 1e4
    for of_exhaust, passes in near(">=", 60):
        result = quench(tmp_path, water=most * of_exhaust / 100, fuels=["diesel-B7"], rules=rules)
        assert has_finding(result, "expected.below-exhaust", "H2O") != passes


def test_only_r49_exempts_a_dry_measurement_from_water(tmp_path):
    assert quench(tmp_path, step=steps()[:2], dryer="cooler").verdict == "pass"
    assert invalid_for(quench(tmp_path, step=steps()[:2]), "step.gas-missing", '"wet"')
    result = quench(tmp_path, step=steps()[:2], dryer="cooler", rules=US)
    assert invalid_for(result, "step.gas-missing", '"wet"')


def test_behind_a_dryer_the_us_rules_do_not_scale_water(tmp_path):
    result = quench(tmp_path, water=0.5, step=steps(0.5, 2, water=1), dryer="cooler", rules=US)
    assert (result.verdict, figure(result, "h2o_quench")) == ("fail", pytest.approx(-2))


@pytest.mark.parametrize("dryer", ["cooler", "membrane"])
def test_the_us_gas_is_as_wet_as_the_dryers_outlet(tmp_path, dryer):
    def run(water):
        return quench(tmp_path, water=1, step=steps(water=water), dryer=dryer, rules=US)

    assert_condition(run, ">=", 1, "quench.water-too-weak", "1065.370(e)(5)")


@both_rules
def test_only_hydrogen_is_exempt_from_co2(tmp_path, rules):
    keys = {"co2": 0, "step": steps()[::2], "rules": rules}
    assert quench(tmp_path, fuels=["hydrogen"], **keys).verdict == "pass"
    assert quench(tmp_path, fuels=["hydrogen"], dryer="cooler", **keys).verdict == "pass"
    result = quench(tmp_path, fuels=["hydrogen", "diesel-B7"], **keys)
    assert invalid_for(result, "step.gas-missing", '"co2"')
    assert invalid_for(quench(tmp_path, co2=0, rules=rules), "quench.no-co2-expected")
    assert invalid_for(quench(tmp_path, water=0, rules=rules), "quench.no-water-expected")


def test_dry_hydrogen_exhaust_still_needs_the_wet_step(tmp_path):
    result = quench(tmp_path, 0, step=steps()[:1], fuels=["hydrogen"], dryer="cooler")
    assert invalid_for(result, "step.gas-missing", '"wet"')


def test_another_no_gas_behind_the_blend_must_be_read(tmp_path):
    # The blend is of 840 ppm, and loses 5 %. Compared with the dry gas, it would lose 0.25 %.
    other = [steps()[0], step("co2", 399, contains={"CO2": "10 %"}), steps()[2]]
    assert invalid_for(
        quench(tmp_path, step=other, no_span="840 ppm"), "step.gas-missing", '"span"'
    )
    result = quench(tmp_path, step=[*other, step("span", 840)], no_span="840 ppm")
    assert figure(result, "co2_quench") == pytest.approx(5)


def test_an_analyser_that_reads_high_hides_no_quench(tmp_path):
    high = [*steps(3), step("span", 800)]
    assert quench(tmp_path, step=high, no_span="780 ppm", rules=US).verdict == "fail"


def test_water_from_a_dew_point(tmp_path):
    # 1065.645 prints 1.186581 kPa for 9.5 °C.
    wet = step("wet", 800 * (1 - 0.01186581) * 0.99, dew_point="9.5 C", pressure="100 kPa")
    result = quench(tmp_path, water=1.186581, step=[*steps()[:2], wet], rules=US)
    assert figure(result, "h2o_quench") == pytest.approx(-1, abs=1e-4)


def test_terms_that_cancel_are_a_finding(tmp_path):
    assert has_finding(quench(tmp_path, step=steps(3, -2)), "quench.terms-cancel")


def test_what_is_invalid(tmp_path):
    assert invalid_for(quench(tmp_path, compensation_active=False), "analyser.compensation-off")
    assert (
        quench(tmp_path, step=[one | {"reading": ppm(0)} for one in steps()]).verdict == "invalid"
    )
    guarded = quench(tmp_path, reading_uncertainty="0.1 ppm", decision_rule="guard-band")
    assert invalid_for(guarded, "decision.uncertainty-unknown")


@pytest.mark.parametrize(
    ("keys", "code", "expected"),
    [
        ({"technology": "NDUV"}, "rules.no-limit-for-channel", {"mentions": "quench"}),
        ({"expected": {"CO2": "10 %"}}, "quench.expected-gases", {"key": "expected"}),
        ({"co2_span": None}, "quench.co2-span-missing", {"key": "co2_span"}),
        (
            {"step": [step("wet", 700, contains={"CO2": "3 %"})]},
            "quench.wrong-contents",
            {"step": 1, "key": "contains", "mentions": "H2O"},
        ),
        (
            {"step": [step("dry", 700, contains={"H2O": "3 %"})]},
            "quench.wrong-contents",
            {"step": 1, "key": "contains", "mentions": "NO"},
        ),
    ],
)
def test_what_is_refused(tmp_path, keys, code, expected):
    with refused(code, **expected):
        quench(tmp_path, **keys)


def test_the_manuals_sheet(tmp_path):
    page = (Path(__file__).parents[4] / "docs/reference/bench-checks.md").read_text(
        encoding="utf-8"
    )
    sheet = page.partition("```toml")[2].partition("```")[0]
    (tmp_path / "run.toml").write_text(sheet, encoding="utf-8")
    result = spanzero.check(tmp_path / "run.toml").result
    assert (result.verdict, round(figure(result, "combined"), 3)) == ("pass", -1.769)

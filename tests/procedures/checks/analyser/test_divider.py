import pytest

from tests.messages import refused
from tests.procedures.checks.analyser.bounds import assert_condition, assert_criterion, logged, step
from tests.sheets import evaluated, figure, has_finding, invalid_for


def against_gas(error=0.5, check=300, blend=400):
    return [step("check", check, check), step("blend", blend * (1 + error / 100), blend)]


def on_linear_analyser(error=0.5, levels=(200, 400, 600, 800)):
    return [step("span", 900, 900), *(step("blend", x * (1 + error / 100), x) for x in levels)]


def divider(folder, **keys):
    return evaluated(folder, "divider", tested="DIV-1", **keys)


@pytest.mark.parametrize(("steps", "most"), [(against_gas, 2), (on_linear_analyser, 1)])
def test_the_error_of_a_blend(tmp_path, steps, most):
    for sign, bound in (("<=", most), (">=", -most)):
        assert_criterion(lambda x: divider(tmp_path, step=steps(x)), sign, bound)


@pytest.mark.parametrize("gas", ["check", "blend"])
@pytest.mark.parametrize(("sign", "bound"), [(">=", 15), ("<=", 50)])
def test_the_levels_of_the_gases(tmp_path, gas, sign, bound):
    def run(percent):
        return divider(tmp_path, step=against_gas(**{gas: 10 * percent}))

    assert_condition(run, sign, bound, "divider.level", step={"check": 1, "blend": 2}[gas])


@pytest.mark.parametrize("levels", [(200, 400, 600), (200, 400, 600, 600), (200, 400, 600, 900)])
def test_four_different_blends_are_needed(tmp_path, levels):
    result = divider(tmp_path, step=on_linear_analyser(levels=levels))
    assert invalid_for(result, "divider.too-few-blends", " 3 blends")


def test_the_analysers_gain_and_offset_are_corrected(tmp_path):
    def read(true):
        return 1.04 * true + 6

    steps = [step("zero", read(0)), step("check", read(300), 300), step("blend", read(412), 400)]
    result = divider(tmp_path, **logged(steps))
    assert (result.verdict, figure(result, "step_3")) == ("fail", pytest.approx(3))
    assert has_finding(result, "divider.results-in-doubt", "DIV-1")


@pytest.mark.parametrize(
    "steps",
    [against_gas()[:1], against_gas()[1:], [step("check", 0, 300), step("blend", 0, 400)]],
)
def test_what_is_invalid(tmp_path, steps):
    assert divider(tmp_path, step=steps).verdict == "invalid"


def test_a_divider_is_not_compared_with_itself(tmp_path):
    with refused("divider.compared-with-itself", step=1, key="share"):
        divider(tmp_path, step=[step("check", 300, 300, share="30 %"), against_gas()[1]])

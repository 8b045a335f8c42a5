import pytest

from tests.procedures.checks.analyser.bounds import assert_condition, assert_criterion, logged, step
from tests.sheets import evaluated, failed, figure


def steps(methane=5, ethane=99, level=800):
    return [
        step(f"{gas}-{way}", level * (1 - lost / 100))
        for gas, efficiency in (("methane", methane), ("ethane", ethane))
        for way, lost in (("bypass", 0), ("cutter", efficiency))
    ]


def cutter(folder, **keys):
    return evaluated(folder, "cutter", component="CH4", technology="FID", **keys)


@pytest.mark.parametrize(("gas", "sign", "bound"), [("methane", "<=", 15), ("ethane", ">=", 98)])
def test_the_limits(tmp_path, gas, sign, bound):
    assert_criterion(lambda x: cutter(tmp_path, step=steps(**{gas: x})), sign, bound)


@pytest.mark.parametrize(("gas", "sign", "bound"), [("methane", ">=", -5), ("ethane", "<=", 101)])
def test_an_implausible_efficiency_is_invalid(tmp_path, gas, sign, bound):
    assert_condition(
        lambda x: cutter(tmp_path, step=steps(**{gas: x})), sign, bound, "cutter.implausible"
    )


def test_from_a_log_and_with_non_regulatory_limits(tmp_path):
    result = cutter(tmp_path, **logged(steps()))
    assert figure(result, "methane_efficiency") == pytest.approx(5)
    assert figure(result, "ethane_efficiency") == pytest.approx(99)
    assert {criterion.provenance for criterion in result.criteria} == {"ours"}


def test_swapped_gases_fail(tmp_path):
    result = cutter(tmp_path, step=steps(99, 5))
    assert failed(result) == {"methane_efficiency", "ethane_efficiency"}


@pytest.mark.parametrize("given", [steps(level=0), steps(level=-800), steps()[:3], steps()[1:]])
def test_what_is_invalid(tmp_path, given):
    assert cutter(tmp_path, step=given).verdict == "invalid"

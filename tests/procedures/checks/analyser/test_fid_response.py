import pytest

from tests.messages import refused
from tests.procedures.checks.analyser.bounds import (
    US,
    assert_condition,
    assert_criterion,
    logged,
    step,
)
from tests.sheets import evaluated, failed, figure, invalid_for


def steps(level=800, **factors):
    factors = {"methane": 1.05, "propylene": 1, "toluene": 1} | factors
    return [step(gas, level * factor, level) for gas, factor in factors.items()]


def response(folder, **keys):
    keys = {"component": "THC", "technology": "FID", "step": steps()} | keys
    return evaluated(folder, "fid-response", **keys)


@pytest.mark.parametrize(
    ("gas", "least", "most"), [("methane", 1, 1.15), ("propylene", 0.9, 1.1), ("toluene", 0.9, 1.1)]
)
def test_the_range_of_each_factor(tmp_path, gas, least, most):
    for sign, bound in ((">=", least), ("<=", most)):
        assert_criterion(lambda x: response(tmp_path, step=steps(**{gas: x})), sign, bound)


@pytest.mark.parametrize(("sign", "bound"), [(">=", 60), ("<=", 100)])
def test_the_gases_are_high_in_the_range(tmp_path, sign, bound):
    assert_condition(
        lambda x: response(tmp_path, step=steps(10 * x, methane=1)),
        sign,
        bound,
        "fid-response.level",
    )


def test_factors_are_relative_to_propane(tmp_path):
    result = response(tmp_path, **logged(steps(propane=1.06)))
    assert figure(result, "methane") == pytest.approx(1.05 / 1.06)
    assert failed(result) == {"methane"}


def test_a_reading_beyond_the_range_may_be_clipped(tmp_path):
    assert invalid_for(response(tmp_path, step=steps(950, methane=1.1)), "gas.over-range", step=1)
    assert response(tmp_path, step=steps(methane=1.3)).verdict == "fail"


def test_what_is_invalid(tmp_path):
    assert invalid_for(response(tmp_path, step=steps()[:2]), "step.gas-missing", '"toluene"')
    assert response(tmp_path, step=steps(propane=0)).verdict == "invalid"
    negative = steps(propane=-1, methane=-1.05, propylene=-1, toluene=-1)
    assert response(tmp_path, step=negative).verdict == "invalid"


@pytest.mark.parametrize(
    ("keys", "code", "expected"),
    [
        ({"technology": "FTIR"}, "rules.no-limit-for-channel", {"mentions": "fid-response"}),
        ({"rules": US}, "rules.check-not-defined", {"key": "rules", "mentions": "fid-response"}),
        (
            {"step": [step("methane", 800)]},
            "step.reference-missing",
            {"step": 1, "key": "reference"},
        ),
    ],
)
def test_what_is_refused(tmp_path, keys, code, expected):
    with refused(code, **expected):
        response(tmp_path, **keys)

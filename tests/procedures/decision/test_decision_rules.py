import json

import pytest

from spanzero.cli.main import run
from tests.laboratory import drift_step
from tests.procedures.evidence.certificates import checked
from tests.sheets import has_finding, invalid_for, ppm, typed, write_sheet


def zero_error(reading):
    """The limit is 0.3 % of full scale, 3 ppm, and U = 2 sqrt(0.3² + 0.4²) = 1 ppm."""
    steps = typed([0, 800], [reading, 800])
    known = {"reference_uncertainty": "0.4 ppm", "reading_uncertainty": "0.3 ppm"}
    return [step | known for step in steps]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("error", "verdicts"),
    [
        (2, ("pass", "pass", "pass")),
        (2.000001, ("pass", "fail", "conditional-pass")),
        (3, ("pass", "fail", "conditional-pass")),
        (3.000001, ("fail", "fail", "conditional-fail")),
        (4, ("fail", "fail", "conditional-fail")),
        (4.000001, ("fail", "fail", "fail")),
    ],
)
def test_each_rule_at_its_edges(tmp_path, sign, error, verdicts):
    for rule, verdict in zip(("simple", "guard-band", "four-way"), verdicts, strict=True):
        result = checked(tmp_path, "accuracy", step=zero_error(sign * error), decision_rule=rule)
        assert (result.verdict, result.criteria[0].verdict) == (verdict, verdict)
        assert "ILAC-G8" in result.decision_rule


@pytest.mark.parametrize(("drift", "verdict"), [(8.999999, "pass"), (9, "conditional-pass")])
def test_a_strict_limit_has_a_strict_guard_band(tmp_path, drift, verdict):
    """Less than 1 % of full scale, 10 ppm, with U = 1 ppm."""
    step = [
        drift_step("zero", "before", 0, 0) | {"reading_uncertainty": "0.4 ppm"},
        drift_step("span", "before", 60, 800),
        drift_step("zero", "after", 3600, drift),
        drift_step("span", "after", 3660, 800),
    ]
    result = checked(tmp_path, "drift", step=step, test_end=3000, decision_rule="four-way")
    assert result.verdict == verdict


@pytest.mark.parametrize(("error", "verdict"), [(1.5, "pass"), (1.500001, "fail")])
def test_the_guard_factor_widens_the_band(tmp_path, error, verdict):
    keys = {"decision_rule": "guard-band", "guard_factor": 1.5}
    result = checked(tmp_path, "accuracy", step=zero_error(error), **keys)
    assert result.verdict == verdict
    assert "w = 1.5 U" in result.decision_rule


def test_a_point_that_is_not_the_worst_can_decide(tmp_path):
    step = zero_error(1.9)
    step[1] |= {"reading": ppm(809), "reference_uncertainty": "4 ppm"}  # 9 + 8 is over 16.18
    result = checked(tmp_path, "accuracy", step=step, decision_rule="four-way")
    assert (result.criteria[0].value, result.verdict) == (1.9, "conditional-pass")
    assert has_finding(result, "decision.other-point-decides", "step 2")


@pytest.mark.parametrize("rule", ["guard-band", "four-way"])
def test_a_guard_band_without_u_gives_no_pass(tmp_path, rule):
    result = checked(tmp_path, "accuracy", step=typed([800], [800]), decision_rule=rule)
    assert invalid_for(result, "decision.uncertainty-unknown", key="decision_rule")


@pytest.mark.parametrize(
    ("error", "verdict", "status"), [(2.5, "conditional-pass", 5), (3.5, "conditional-fail", 6)]
)
def test_a_conditional_result_is_no_pass_to_a_script(tmp_path, capsys, error, verdict, status):
    sheet = write_sheet(tmp_path, "accuracy", step=zero_error(error), decision_rule="four-way")
    assert run(["check", str(sheet), "--json"]) == status
    printed = capsys.readouterr().out
    assert json.loads(printed)["verdict"] == verdict
    assert '"pass"' not in printed

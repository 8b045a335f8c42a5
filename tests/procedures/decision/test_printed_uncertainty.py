"""How a value and its U are printed, and what the result says about a U that is of little use."""

import pytest

from tests.procedures.evidence.certificates import budget, checked, cylinder, naming
from tests.sheets import around, has_finding, lagged, ppm, typed, window


def error_of(folder, error, expanded):
    """At 800 ppm, where the tolerance is 2 % of the reading: 16 ppm."""
    [step] = typed([800 - error], [800])
    step |= {
        "reference_uncertainty": ppm(0.4 * expanded),
        "reading_uncertainty": ppm(0.3 * expanded),
    }
    return checked(folder, "accuracy", step=[step])


@pytest.mark.parametrize(
    ("error", "expanded", "value", "uncertainty"),
    [
        (1.23456, 0.0304, "1.235", "0.030"),
        (1.23456, 0.996, "1.2", "1.0"),
        (2, 0.25, "2.00", "0.25"),
        (-0.01, 4, "0.0", "4.0"),
        (5.6, 12.3, "6", "12"),
        (514.1, 1566, "500", "1600"),
        (15.96, 4, "15.96", "4.0"),  # 16.0 would be on the limit
        (16.04, 4, "16.04", "4.0"),
    ],
)
def test_the_value_ends_at_the_second_digit_of_u(tmp_path, error, expanded, value, uncertainty):
    """GUM 7.2.6."""
    [criterion] = error_of(tmp_path, error, expanded).criteria
    assert criterion.value == pytest.approx(error)
    assert criterion.value_text == f"{value} ppm"
    assert criterion.uncertainty_text.lstrip("± ").split()[0] == uncertainty


@pytest.mark.parametrize(("expanded", "is_within"), [around(16)[0], around(16)[2]])
def test_a_u_over_the_limit_is_a_finding(tmp_path, expanded, is_within):
    result = error_of(tmp_path, 0, expanded)
    assert result.verdict == "pass"
    assert has_finding(result, "uncertainty.exceeds-limit", "Reference, as typed") != is_within


def test_an_unnamed_zero_gas_is_named_as_the_cause_of_a_large_u(tmp_path):
    # Zero gas may contain 400 ppm of CO2, so U = 2 × 400 / sqrt(3) = 462 ppm.
    step = [{"reference": "0 ppm", "reading": "0 ppm"}, {"share": "100 %", "reading": "1800 ppm"}]
    keys = naming(cylinder("CO2-1", "CO2", "1800 ppm"))
    result = checked(
        tmp_path, "accuracy", step=step, component="CO2", full_scale="2000 ppm", **keys
    )
    assert has_finding(result, "uncertainty.exceeds-limit", ["460 ppm", "6 ppm", "zero_gas"])


@pytest.mark.parametrize(("seconds", "is_complete"), [(119, False), (120, True), (121, True)])
def test_u_is_complete_only_with_two_steady_minutes(tmp_path, seconds, is_complete):
    # The first 3 s of a steady stretch are not used.
    keys = {"trace": lagged([1000], seconds + 3), "step": [{"share": "100 %", **window(0, 60)}]}
    result = checked(tmp_path, "accuracy", **keys, **naming(cylinder()))
    assert budget(result, "worst_error").is_complete == is_complete
    assert any("95 %" in note for note in result.without_uncertainty()) != is_complete


def test_typed_readings_need_no_steady_minutes(tmp_path):
    assert budget(error_of(tmp_path, 0, 1), "worst_error").is_complete

import pytest

from tests.messages import refused
from tests.sheets import around, evaluated, figure, has_finding, invalid_for, typed, verdict


def accuracy(folder, references, readings, **keys):
    return evaluated(folder, "accuracy", step=typed(references, readings), **keys)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("component", "reading", "tolerance"),
    [
        ("NO", 500, 10),  # 2 % of reading
        ("NO", 100, 3),  # 0.3 % of full scale
        ("H2O", 500, 10),
        ("H2O", 100, 3),
        ("NH3", 500, 15),  # 3 % of reading
        ("NH3", 50, 2),  # 2 ppm
    ],
)
def test_tolerance(tmp_path, sign, component, reading, tolerance):
    for error, passes in around(tolerance):
        references = [reading - sign * error, 900]
        result = accuracy(tmp_path, references, [reading, 900], component=component)
        assert result.verdict == verdict(passes)
        assert figure(result, "worst_error") == pytest.approx(sign * error)


def test_the_worst_step_uses_most_of_its_tolerance(tmp_path):
    result = accuracy(tmp_path, [0, 900], [-2.5, 910])
    assert (result.verdict, figure(result, "worst_error")) == ("pass", -2.5)


def test_zero_alone_is_invalid(tmp_path):
    assert invalid_for(accuracy(tmp_path, [0, 0.1], [0, 0.1]), "accuracy.only-zero")


@pytest.mark.parametrize(("component", "least"), [("NO", 6), ("NH3", 4)])
def test_a_reference_is_over_twice_the_tolerance_at_zero(tmp_path, component, least):
    for top, is_too_low in around(least):
        result = accuracy(tmp_path, [0, top], [0, top], component=component)
        assert result.verdict == verdict(not is_too_low, "invalid")
        assert has_finding(result, "accuracy.too-low", f"{least} ppm") == is_too_low


def test_low_levels_alone_are_a_finding(tmp_path):
    assert has_finding(accuracy(tmp_path, [0, 50], [0, 50]), "accuracy.low-levels-only", " 5 %")


def test_a_dew_point_gives_the_reference(tmp_path):
    # At 20 °C water's vapour pressure is 2.3393 kPa, and the enhancement factor adds 0.4 %.
    step = {"dew_point": "20 C", "pressure": "100 kPa", "reading": "2.35 %"}
    result = evaluated(tmp_path, "accuracy", component="H2O", full_scale="5 %", step=[step])
    assert result.points[0].reference == pytest.approx(23_393 * 1.004, abs=5)
    assert result.typed
    with refused("step.dew-point-for-other-gas", step=1, mentions="NO"):
        evaluated(tmp_path, "accuracy", step=[step])

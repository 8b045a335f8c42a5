import math

import numpy as np
import pytest

from tests.procedures.evidence.certificates import blends, checked, cylinder, divider, naming
from tests.sheets import figure, has_finding, invalid_for, ppm, typed


def steps(points):
    return [
        {
            "reference": ppm(x),
            "reference_uncertainty": ppm(u_x),
            "reading": ppm(y),
            "reading_uncertainty": ppm(u_y),
        }
        for x, u_x, y, u_y in points
    ]


def example(shared, number):
    return steps(np.loadtxt(shared / f"data/fits/b_least_{number}_data_cal.txt"))


def test_the_first_example_of_iso_6143(tmp_path, shared):
    samples = [{"reading": ppm(y), "reading_uncertainty": ppm(y / 50)} for y in (0.6, 3)]
    result = checked(tmp_path, "calibration", step=example(shared, 1), samples=samples)
    printed = {"b0": -0.35747, "b1": 24.612, "u_b1": 0.48048, "gamma": 0.568}
    printed |= {"sample_1": 14.409, "u_sample_1": 0.35599}
    assert result.verdict == "pass"
    assert {name: figure(result, name) for name in printed} == pytest.approx(printed, rel=1e-3)
    assert has_finding(result, "calibration.extrapolated", key="samples.2")
    assert not has_finding(result, "calibration.extrapolated", key="samples.1")


def test_a_line_through_the_curved_third_example_fails(tmp_path, shared):
    result = checked(tmp_path, "calibration", step=example(shared, 3))
    assert (result.verdict, figure(result, "gamma")) == ("fail", pytest.approx(6.8352, abs=1e-3))


def test_a_cubic_is_recovered(tmp_path):
    b = [2, 0.9, 2e-4, -1e-7]
    points = [(np.polyval(b[::-1], y), 0.5, y, 0.5) for y in range(100, 801, 100)]
    result = checked(tmp_path, "calibration", step=steps(points), order=3)
    assert [figure(result, f"b{i}") for i in range(4)] == pytest.approx(b, rel=1e-6)


def test_one_cylinder_moves_the_whole_curve_but_does_not_cover_scatter(tmp_path):
    keys = naming(cylinder(), divider("0.01 % of value"))
    readings = np.linspace(0, 1000, 11)
    result = checked(tmp_path, "calibration", step=blends(readings), **keys)
    assert figure(result, "u_b1") == pytest.approx(math.hypot(0.004, 0.3 / 1.1e6**0.5), rel=1e-3)
    readings[8] += 3
    assert checked(tmp_path, "calibration", step=blends(readings), **keys).verdict == "fail"


def test_a_cylinder_read_twice_keeps_its_uncertainty(tmp_path):
    source = [cylinder(f"G{x}", value=ppm(x), uncertainty="2 ppm") for x in (400, 600, 800)]
    step = [
        {"cylinder": f"G{x}", "reading": ppm(y)} for x, y in ((400, 400), (600, 601), (800, 800))
    ]
    keys = {"source": source, "reading_uncertainty": "0.001 ppm"}
    result = checked(tmp_path, "calibration", step=step * 2, **keys)
    assert result.verdict == "pass"
    assert figure(result, "u_b1") == pytest.approx(1 / math.sqrt(2 * 200**2), rel=1e-3)


@pytest.mark.parametrize(
    ("step", "order", "code", "mentions"),
    [
        (
            typed([100, 200, 300], [100, 200, 300]),
            1,
            "calibration.uncertainty-unknown",
            "Reference gas",
        ),
        (
            steps((x, 1, x, 1) for x in (100, 200, 300, 400)),
            2,
            "calibration.too-few-references",
            "5 for order 2",
        ),
        (steps((x, 1, 5, 1) for x in (100, 200, 300)), 1, "calibration.no-fit", ()),
        (steps((x, 1, 400 - x, 1) for x in (100, 200, 300)), 1, "calibration.not-rising", ()),
    ],
)
def test_points_that_support_no_function_are_invalid(tmp_path, step, order, code, mentions):
    assert invalid_for(checked(tmp_path, "calibration", step=step, order=order), code, mentions)

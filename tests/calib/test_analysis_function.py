import csv
import json

import metas_b_least as metas
import numpy as np
import pytest

from calib.calibration import fit_analysis_function
from tests.messages import refused

POLYNOMIALS = {1: metas.b_linear_func, 2: metas.b_second_order_poly, 3: metas.b_third_order_poly}


def data(shared, example, part="cal"):
    return np.loadtxt(shared / f"data/fits/b_least_{example}_data_{part}.txt", ndmin=2)


@pytest.mark.parametrize(
    ("example", "function", "order"),
    [
        ("1", "Linear function", 1),
        ("2", "Linear function", 1),
        ("2", "Second order polynomial", 2),
        ("3", "Linear function", 1),
    ],
)
def test_the_examples_of_iso_6143(shared, example, function, order):
    fit = fit_analysis_function(*data(shared, example).T, order)
    ours = {"sum_sq_weighted_residuals": fit.squares, "gamma_max_weighted_residual": fit.gamma}
    for i, b in enumerate(fit.coefficients):
        ours |= {f"b{i}": b, f"u(b{i})": fit.covariance[i, i] ** 0.5}
        ours |= {f"cov(b{i};b{j})": fit.covariance[i, j] for j in range(order + 1)}
    for i, sample in enumerate(data(shared, example, "meas")):
        ours[f"x{i}"], ours[f"u(x{i})"] = fit.content(*sample)
    with (shared / "data/fits/expected.csv").open(encoding="utf-8") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if (row["example"], row["function"]) == (example, function)
            and not row["quantity"].startswith("cov(x")
        ]
    assert rows
    for row in rows:
        printed = pytest.approx(float(row["value"]), abs=float(row["metas_test_tolerance"]))
        assert ours[row["quantity"]] == printed, row["quantity"]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("example", [2, 3])
def test_each_order_agrees_with_metas(shared, example, order):
    points = data(shared, example)
    b, covariance, residuals = metas.b_least(points, POLYNOMIALS[order])
    fit = fit_analysis_function(*points.T, order)
    assert np.abs((fit.coefficients - b) / np.sqrt(np.diag(covariance))).max() < 1e-3
    assert fit.covariance == pytest.approx(covariance, rel=1e-3, abs=0)
    assert fit.gamma == pytest.approx(np.abs(residuals).max(), rel=1e-3)


@pytest.mark.parametrize("name", ["iso28037_p13", "iso28037_p14", "iso28037_p21"])
def test_the_lines_of_iso_28037(shared, name):
    case = json.loads((shared / "data/fits/line_fits.json").read_text(encoding="utf-8"))[name]
    columns = [case["y"], case["u_y"], case["x"], case.get("u_x", [0] * 6)]
    fit = fit_analysis_function(*np.array(columns, dtype=float), 1)
    ours = [*fit.coefficients, *np.sqrt(np.diag(fit.covariance)), fit.covariance[0, 1], fit.squares]
    names = ("intercept", "slope", "u_intercept", "u_slope", "cov", "chi2")
    assert ours == pytest.approx([case["answer"][key] for key in names], abs=6e-4)


def test_points_that_determine_no_function_are_refused():
    x, u = np.array([1.0, 2.0, 3.0]), np.full(3, 0.1)
    for arguments in ((x, u, np.ones(3), u, 1), (x, u, x, u, 3), (x, 0 * u, x, 0 * u, 1)):
        with refused("fit.underdetermined", error=ValueError):
            fit_analysis_function(*arguments)

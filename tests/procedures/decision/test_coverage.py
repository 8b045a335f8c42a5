"""How often value ± U contains the true value. Run as a module, it prints the manual's table.

To evaluate thousands of sheets would take minutes. So the runs go through the product's scatter and
budget functions with sensitivities worked out by hand, and one test ties those to whole sheets.
These plateaus are too short to show slow noise. `benchmarks.signals` measures the coverage with it.
"""

import math

import numpy as np
import pytest
from scipy import signal

from calib.uncertainty import uncertainty_of_mean
from procedures.decision.budgets import budget_of
from tests.procedures.evidence.certificates import budget, checked, cylinder, divider, lines, naming

FRACTIONS = np.linspace(0, 1, 11)
OF_SLOPE = (FRACTIONS - 0.5) / 1100  # the slope's change with each reading, in 1/ppm
# The divider's standard uncertainties in ppm. Half of each variance is common to all settings.
HALF = 2.5 * FRACTIONS * (FRACTIONS < 1) / math.sqrt(2)


def noise(rng, runs, samples, correlation):
    """Of 1 ppm SD, for each of eleven windows."""
    shocks = rng.normal(size=(runs, 11, samples))
    shocks[..., 1:] *= math.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def expanded(windows, references):
    """U of the slope, the error at the top level, and the difference of two windows."""
    scatter = [uncertainty_of_mean(window) for window in windows]
    slope = [("", abs(c) * u, dof) for c, (u, dof) in zip(OF_SLOPE, scatter, strict=True)]
    error = [("", *scatter[10])]
    if references:
        slope += [("", math.hypot(0.004, OF_SLOPE @ HALF, *(OF_SLOPE * HALF)), math.inf)]
        error += [("", 4.0, math.inf)]
    drift = [("", *scatter[0]), ("", *scatter[1])]
    return [budget_of(parts).expanded for parts in (slope, error, drift)]


def coverage(runs, samples, correlation, references):
    rng, covered = np.random.default_rng(17025), np.zeros(3)
    for windows in noise(rng, runs, samples, correlation):
        means = errors = windows.mean(axis=1)
        if references:
            of_divider = rng.normal() * HALF + rng.normal(0, HALF)
            errors = means + rng.normal(0, 4) * FRACTIONS + of_divider
        off = np.abs([OF_SLOPE @ errors, errors[10], means[1] - means[0]])
        covered += off <= expanded(windows, references)
    return 100 * covered / runs


@pytest.mark.parametrize(
    ("samples", "correlation", "references"), [(30, 0, True), (30, 0.5, False)]
)
def test_the_intervals_cover_the_true_value(samples, correlation, references):
    # Wider than 93 to 97 % by the standard error of so few runs.
    assert coverage(800, samples, correlation, references) == pytest.approx([95] * 3, abs=2.8)


def test_whole_sheets_give_the_simulated_intervals(tmp_path):
    [windows] = noise(np.random.default_rng(1), 1, 30, 0.5)
    slope, error, drift = expanded(windows, references=True)
    spans = [{"from": 30 * n, "to": 30 * n + 30} for n in range(11)]
    steps = [{"share": f"{10 * n} %", **span} for n, span in enumerate(spans)]
    times = np.arange(330.0)
    keys = {"trace": (times, (windows + 1000 * FRACTIONS[:, None]).ravel())}
    keys |= naming(cylinder(), divider()) | {"resolution": "1e-6 ppm"}

    def u_of(procedure, name, **own):
        return budget(checked(tmp_path, procedure, **keys | own), name).expanded

    assert u_of("linearity", "slope", step=steps) == pytest.approx(slope, rel=0.01)
    assert u_of("accuracy", "worst_error", step=steps[10:]) == pytest.approx(error)
    zeros = [
        {"gas": "zero", "when": "before", **spans[0]},
        {"gas": "zero", "when": "after", **spans[1]},
    ]
    # A drift also allows for slow noise that the log could hide, so its U is larger than simulated.
    result = checked(tmp_path, "drift", **keys | {"step": zeros, "test_end": 30})
    scatter = math.hypot(*(uncertainty_of_mean(window)[0] for window in windows[:2]))
    assert lines(result, "zero_drift")["Scatter of the mean"] == pytest.approx(scatter / 10)
    assert lines(result, "zero_drift")["Slow noise"] > 0
    assert budget(result, "zero_drift").expanded >= drift / 10


if __name__ == "__main__":
    print("samples, correlation, references: slope, error, drift")
    cases = [(30, 0), (30, 0.5), (300, 0), (300, 0.9), (30, 0.8), (30, 0.9)]
    for case in [(30, 0, True), (30, 0.9, True), *((*case, False) for case in cases)]:
        print(case, coverage(5000, *case).round(1))

"""The correction function of a channel, by ISO 6143."""

import math
from typing import Literal

import numpy as np

from calib.arrays import Array
from calib.calibration import AnalysisFunction, fit_analysis_function
from calib.decimals import shown
from calib.errors import listed
from devices.keys.fields import Level, Reading, key
from devices.keys.model import Model
from procedures.judgement import Judgement
from procedures.metrology.inputs import READING, Input
from procedures.procedure import Procedure
from procedures.result import Plot
from procedures.steps.display import Scale, either_side, fixed, series
from procedures.steps.levels import EXAMPLE, LevelsSheet, take_levels


class Sample(Model):
    reading: Reading = key("", '"412.3 ppm"')
    reading_uncertainty: Level = key("", '"0.3 ppm"')


class CalibrationSheet(LevelsSheet):
    order: Literal[1, 2, 3] = key("Of the polynomial.", "2", 1)
    samples: tuple[Sample, ...] = key(
        "Readings to correct, each with its standard uncertainty.",
        '[{ reading = "412.3 ppm", reading_uncertainty = "0.3 ppm" }]',
        (),
    )


def judge(sheet: CalibrationSheet, run: Judgement) -> None:
    taken, run.stated = take_levels(sheet, run), True  # gamma is itself a ratio to uncertainties
    x, y = (
        np.array([getattr(point, side) for point in taken]) for side in ("reference", "reading")
    )
    fewest = run.limits[f"calibration.points_{sheet.order}"]
    if not fewest.holds(len(set(x))):
        run.unmet.append(
            f"The number of different references is {len(set(x))}; {fewest.source} needs "
            f"{shown(fewest.number)} for order {sheet.order}. Add levels, or lower the order."
        )
    inputs, run.inputs = run.inputs, []
    if unknown := dict.fromkeys(one.name for one in inputs if not one.known):
        run.unmet.append(
            "The fit weighs each point by its uncertainty, and nothing gives that of: "
            f"{listed(unknown)}. Name the references, or give reference_uncertainty and "
            "reading_uncertainty."
        )
    if unknown or not np.isfinite(y).all():
        return

    def moves(one: Input, what: str) -> Array:
        return np.array([one.shifts.get((point.number, what), 0.0) for point in taken])

    own, common = (
        [one for one in inputs if (len(one.shifts) > 1) == shared] for shared in (False, True)
    )
    u_x, u_y = (
        np.sqrt(sum((moves(one, what) ** 2 for one in own), 0 * x))
        for what in (sheet.component, READING)
    )
    try:
        fit = fit_analysis_function(x, u_x, y, u_y, sheet.order)
        # An error that points share does not scatter them. It moves the whole curve.
        shifts = [
            fit_analysis_function(
                x + moves(one, sheet.component), u_x, y, u_y, sheet.order
            ).coefficients
            - fit.coefficients
            for one in common
        ]
    except ValueError as error:
        run.unmet.append(f"No function can be fitted: {error}. Check the points.")
        return
    fit = AnalysisFunction(
        fit.coefficients,
        fit.covariance + sum(np.outer(s, s) for s in shifts),
        fit.squares,
        fit.deviations,
    )
    run.judged_figure(
        "gamma", "Largest weighted deviation (Γ)", fit.gamma, run.limits["calibration.gamma"]
    )
    run.figure("squares", "Sum of squared weighted deviations", fit.squares, "1")
    _show(sheet, fit, x, y, run)


def _show(
    sheet: CalibrationSheet, fit: AnalysisFunction, x: Array, y: Array, run: Judgement
) -> None:
    run.conditions["Function"] = (
        "true = "
        + " + ".join(["b0", "b1 y", "b2 y²", "b3 y³"][: sheet.order + 1])
        + ", with the reading y in ppm"
    )
    for i, b in enumerate(fit.coefficients):
        unit = ["ppm", "1", "1/ppm", "1/ppm²"][i]
        run.figure(f"b{i}", f"b{i}", b, unit)
        run.figure(f"u_b{i}", f"u(b{i})", math.sqrt(fit.covariance[i, i]), unit)
        run.tabled |= {f"b{i}", f"u_b{i}"}
    run.table(
        "Coefficients, with their standard uncertainties and covariances",
        ["", "Value", "u", *(f"with b{i}" for i in range(sheet.order + 1))],
        (
            [f"b{i}", shown(b, 8), shown(math.sqrt(row[i]), 3), *(f"{c:.4e}" for c in row)]
            for i, (b, row) in enumerate(zip(fit.coefficients, fit.covariance, strict=True))
        ),
    )
    scale = Scale(sheet.full_scale)
    run.table(
        "Points",
        [*map(scale.heading, ("Reference", "Reading", "Corrected", "U")), "Weighted deviation"],
        (
            [
                *map(scale.text, (true, read, fit.content(read)[0], 2 * fit.content(read)[1])),
                fixed(deviation, 2),
            ]
            for true, read, deviation in zip(x, y, fit.deviations, strict=True)
        ),
    )
    for number, sample in enumerate(sheet.samples, 1):
        content, u = fit.content(sample.reading, sample.reading_uncertainty)
        run.figure(f"sample_{number}", f"Sample {number}", content, "ppm")
        run.figure(f"u_sample_{number}", "u", u, "ppm")
        if not y.min() <= sample.reading <= y.max():
            run.findings.append(f"Sample {number} lies outside the calibrated readings.")
    levels = np.linspace(y.min(), y.max(), 60)
    contents, u = np.array([fit.content(level) for level in levels]).T
    at = list(levels / scale.factor)
    curve = (
        series("Correction", "line", at, (contents - levels) / scale.factor),
        series("Points", "points", y / scale.factor, (x - y) / scale.factor),
    )
    run.plots += [
        Plot(
            title="The correction",
            x_label=scale.heading("Reading"),
            y_label=scale.heading("True less read"),
            series=curve,
        ),
        Plot(
            title="Its expanded uncertainty (k = 2)",
            x_label=scale.heading("Reading"),
            y_label=scale.heading("U"),
            series=either_side("U", at, list(2 * u / scale.factor)),
        ),
    ]


PROCEDURE = Procedure(
    name="calibration",
    title="Calibration function",
    summary="The correction from reading to true value is fitted by ISO 6143.",
    sheet=CalibrationSheet,
    judge=judge,
    usual_keys=("log", "references", "cylinder", "divider"),
    example=EXAMPLE,
)

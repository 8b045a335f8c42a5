"""The correction function of a channel, by ISO 6143."""

import math
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from numpy.polynomial import polynomial

from calib.arrays import Array
from calib.calibration import AnalysisFunction, fit_analysis_function
from calib.decimals import format_number
from calib.wording import listed
from devices.config.fields import Level, Reading, key
from devices.config.model import Model
from procedures.evaluation.display import Scale, either_side, fixed, series
from procedures.evidence.readings import Taken
from procedures.evidence.traceability import READING
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.result import Plot
from procedures.steps.levels import EXAMPLE, LevelsSheet, LevelStep, take_levels


class Sample(Model):
    reading: Reading = key("", '"412.3 ppm"')
    reading_uncertainty: Level = key("", '"0.3 ppm"')


class CalibrationSheet(LevelsSheet):
    needs_legal_references: ClassVar[bool] = False  # the fit carries whatever they have

    order: Literal[1, 2, 3] = key("Of the polynomial.", "2", 1)
    samples: tuple[Sample, ...] = key(
        "Readings to correct, each with its standard uncertainty.",
        '[{ reading = "412.3 ppm", reading_uncertainty = "0.3 ppm" }]',
        (),
    )


def judge(sheet: CalibrationSheet, run: Judgement) -> None:
    run.stated = True  # gamma is itself a ratio to uncertainties
    run.scope = "how well the function fits the points, and not the analyser's accuracy"
    taken = take_levels(sheet, run)
    x = np.array([point.reference for point in taken])
    y = np.array([point.reading for point in taken])
    fewest = run.limits[f"calibration.points_{sheet.order}"]
    if not fewest.accepts(len(set(x))):
        run.unmet.append(
            f"The number of different references is {len(set(x))}; {fewest.source} needs "
            f"{format_number(fewest.number)} for order {sheet.order}. Add levels, or lower the order."
        )
    if unknown := dict.fromkeys(one.name for one in run.inputs if not one.known):
        run.unmet.append(
            "The fit weighs each point by its uncertainty, and nothing gives that of: "
            f"{listed(unknown)}. Name the references, or give reference_uncertainty and "
            "reading_uncertainty."
        )
    if unknown or not np.isfinite(y).all():
        return
    try:
        fit = _fit(sheet, taken, x, y, run)
    except ValueError as error:
        run.unmet.append(f"No function can be fitted: {error}. Check the points.")
        return
    levels = np.linspace(y.min(), y.max(), 200)
    slopes = polynomial.polyval(levels, polynomial.polyder(fit.coefficients))
    if slopes.min() <= 0:
        run.unmet.append(
            "The function does not rise with the reading throughout. Check the points, or lower "
            "the order."
        )
    run.judged_figure(
        "gamma", "Largest weighted deviation (Γ)", fit.gamma, run.limits["calibration.gamma"]
    )
    run.figure("squares", "Sum of squared weighted deviations", fit.squares, "1")
    _show(sheet, fit, x, y, run)


def _fit(
    sheet: CalibrationSheet, taken: list[Taken[LevelStep]], x: Array, y: Array, run: Judgement
) -> AnalysisFunction:
    """An error that several levels share does not scatter them. It moves the whole curve."""
    variance_x, variance_y = np.zeros(len(x)), np.zeros(len(x))
    covariance_x = np.zeros((len(x), len(x)))
    for one in run.inputs:
        of_x = np.array([one.shifts.get((p.number, sheet.component), 0.0) for p in taken])
        of_y = np.array([one.shifts.get((p.number, READING), 0.0) for p in taken])
        variance_y += of_y**2
        covariance_x += np.outer(of_x, of_x)
        if len(set(x[of_x != 0])) == 1:
            variance_x += of_x**2
    fit = fit_analysis_function(x, np.sqrt(variance_x), y, np.sqrt(variance_y), sheet.order)
    not_in_weights = covariance_x - np.diag(variance_x)
    shared = fit.sensitivity @ not_in_weights @ fit.sensitivity.T
    return replace(fit, covariance=fit.covariance + shared)


def _show(
    sheet: CalibrationSheet, fit: AnalysisFunction, x: Array, y: Array, run: Judgement
) -> None:
    terms = ["b0", "b1 y", "b2 y²", "b3 y³"][: sheet.order + 1]
    run.conditions["Function"] = f"true = {' + '.join(terms)}, with the reading y in ppm"
    for i, b in enumerate(fit.coefficients):
        unit = ["ppm", "1", "1/ppm", "1/ppm²"][i]
        run.figure(f"b{i}", f"b{i}", b, unit)
        run.figure(f"u_b{i}", f"u(b{i})", math.sqrt(fit.covariance[i, i]), unit)
        run.tabled |= {f"b{i}", f"u_b{i}"}
    run.table(
        "Coefficients, with their standard uncertainties and covariances",
        ["", "Value", "u", *(f"with b{i}" for i in range(sheet.order + 1))],
        (
            [
                f"b{i}",
                format_number(b, 8),
                format_number(math.sqrt(row[i]), 3),
                *(f"{c:.4e}" for c in row),
            ]
            for i, (b, row) in enumerate(zip(fit.coefficients, fit.covariance, strict=True))
        ),
    )
    scale = Scale(sheet.full_scale)
    rows = []
    for true, read, deviation in zip(x, y, fit.deviations, strict=True):
        corrected, u = fit.content(read)
        rows.append([*map(scale.text, (true, read, corrected, 2 * u)), fixed(deviation, 2)])
    headings = map(scale.heading, ("Reference", "Reading", "Corrected", "U"))
    run.table("Points", [*headings, "Weighted deviation"], rows)
    rows = []
    for number, sample in enumerate(sheet.samples, 1):
        content, u = fit.content(sample.reading, sample.reading_uncertainty)
        run.figure(f"sample_{number}", f"Sample {number}", content, "ppm")
        run.figure(f"u_sample_{number}", f"u(sample {number})", u, "ppm")
        run.tabled |= {f"sample_{number}", f"u_sample_{number}"}
        rows.append([str(number), *map(scale.text, (sample.reading, content, 2 * u))])
        if not y.min() <= sample.reading <= y.max():
            run.findings.append(f"Sample {number} lies outside the calibrated readings.")
    run.table("Samples", ["Sample", *map(scale.heading, ("Reading", "Corrected", "U"))], rows)
    levels = np.linspace(y.min(), y.max(), 60)
    contents, band = np.array([fit.content(level) for level in levels]).T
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
            series=either_side("U", at, list(2 * band / scale.factor)),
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

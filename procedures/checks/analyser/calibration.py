"""The analysis function of a channel, by ISO 6143."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from numpy.polynomial import polynomial

from calib.arrays import Array
from calib.calibration import AnalysisFunction, fit_analysis_function
from calib.decimals import format_number
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from calib.wording import listed
from devices.config.fields import (
    Level,
    Reading,
    key,
)
from devices.config.model import Model
from procedures.display import Scale, either_side, fixed, series
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import READING
from procedures.evidence.files import SheetFiles
from procedures.evidence.levels import LEVEL_REQUIREMENTS, Levels, read_levels
from procedures.evidence.limitations import ROUNDED
from procedures.procedure import Method, Procedure
from procedures.result import Plot
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.levels import EXAMPLE, LevelsSheet

_REQUIRES = LEVEL_REQUIREMENTS | Requirements(
    limits={
        "calibration.gamma": "1",
        "calibration.points_1": "1",
        "calibration.points_2": "1",
        "calibration.points_3": "1",
    }
)
_TERMS = ("b0", "b1 y", "b2 y²", "b3 y³")
_UNITS = ("ppm", "1", "1/ppm", "1/ppm²")


class Sample(Model):
    reading: Reading = key("The analyser's reading of the sample.", '"412.3 ppm"')
    reading_uncertainty: Level = key("The standard uncertainty of that reading.", '"0.3 ppm"')


class CalibrationSheet(LevelsSheet):
    needs_legal_references: ClassVar[bool] = False  # the fit carries any uncertainty through

    order: Literal[1, 2, 3] = key("The order of the polynomial: 1, 2 or 3.", "2", 1)
    samples: tuple[Sample, ...] = key(
        "Readings to correct with the function, each with its standard uncertainty.",
        '[{ reading = "412.3 ppm", reading_uncertainty = "0.3 ppm" }]',
        (),
    )


def evaluate(sheet: CalibrationSheet, levels: Levels, limits: LimitSet) -> Outcome:
    """Fit the true value x as a polynomial of the reading y, both in ppm (ISO 6143).

    Each point is weighted by the uncertainties of both its reference and its reading.
    Criterion: Γ, the largest deviation of a point from the function, in standard uncertainties.
    Invalid with under 3, 5 or 7 different references for order 1, 2 or 3, if an uncertainty is
    not known, or if the function does not rise over all the readings.
    """
    outcome = Outcome(
        has_uncertainty=False,  # Γ is itself a ratio to uncertainties
        scope="how well the function fits the points, and not the analyser's accuracy",
    )
    x = np.array([point.reference for point in levels.points])
    y = np.array([point.reading for point in levels.points])
    outcome.findings += _check_count(len(set(x)), sheet.order, limits)
    unknown = dict.fromkeys(source.name for source in levels.error_sources if not source.is_known)
    if unknown:
        outcome.findings.append(
            invalid(
                "The fit weights each point by its uncertainty, but these uncertainties are not "
                f"known: {listed(unknown)}.",
                "Name the references, or give reference_uncertainty and reading_uncertainty.",
                code="calibration.uncertainty-unknown",
            )
        )
    if unknown or not np.isfinite(y).all():
        return outcome
    try:
        fit = _fit(sheet, levels, x, y)
    except ValueError as error:  # an InputError, or numpy's LinAlgError
        reason = error.cause if isinstance(error, InputError) else f"{error}."
        cause, remedy = (
            f"No function can be fitted. {reason}",
            "Check the points, or lower the order.",
        )
        outcome.findings.append(invalid(cause, remedy, code="calibration.no-fit"))
        return outcome
    outcome.findings += _check_rising(fit, y)
    label = "Largest weighted deviation (Γ)"
    outcome.add_criterion("gamma", label, fit.gamma, limits["calibration.gamma"])
    outcome.add_figure("squares", "Sum of squared weighted deviations", fit.squares, "1")
    _show_coefficients(outcome, fit)
    _show_points(outcome, sheet, fit, x, y)
    _show_samples(outcome, sheet, fit, y)
    return outcome


def _fit(sheet: CalibrationSheet, levels: Levels, x: Array, y: Array) -> AnalysisFunction:
    """An error that several levels share does not scatter them. It moves the whole curve."""
    variance_x, variance_y = np.zeros(len(x)), np.zeros(len(x))
    covariance_x = np.zeros((len(x), len(x)))
    for source in levels.error_sources:
        u_x, u_y = (
            np.array([source.perturbation.get((p.number, quantity), 0.0) for p in levels.points])
            for quantity in (sheet.component, READING)
        )
        variance_y += u_y**2
        covariance_x += np.outer(u_x, u_x)
        if len(set(x[u_x != 0])) == 1:
            variance_x += u_x**2
    fit = fit_analysis_function(x, np.sqrt(variance_x), y, np.sqrt(variance_y), sheet.order)
    not_in_weights = covariance_x - np.diag(variance_x)
    shared = fit.sensitivity @ not_in_weights @ fit.sensitivity.T
    return replace(fit, covariance=fit.covariance + shared)


def _check_count(references: int, order: int, limits: LimitSet) -> Iterator[Finding]:
    fewest = limits[f"calibration.points_{order}"]
    if not fewest.accepts(references):
        yield invalid(
            f"The number of different references is {references}; {fewest.source} requires "
            f"{format_number(fewest.number)} for order {order}.",
            "Add levels, or lower the order.",
            code="calibration.too-few-references",
        )


def _check_rising(fit: AnalysisFunction, y: Array) -> Iterator[Finding]:
    readings = np.linspace(y.min(), y.max(), 200)
    if polynomial.polyval(readings, polynomial.polyder(fit.coefficients)).min() <= 0:
        yield invalid(
            "The function does not rise over the whole range of the readings.",
            "Check the points, or lower the order.",
            code="calibration.not-rising",
        )


def _show_coefficients(outcome: Outcome, fit: AnalysisFunction) -> None:
    count, rows = len(fit.coefficients), []
    outcome.conditions["Function"] = (
        f"true = {' + '.join(_TERMS[:count])}, with the reading y in ppm"
    )
    for i, (b, covariances) in enumerate(zip(fit.coefficients, fit.covariance, strict=True)):
        u = math.sqrt(covariances[i])
        outcome.add_figure(f"b{i}", f"b{i}", b, _UNITS[i], in_table=True)
        outcome.add_figure(f"u_b{i}", f"u(b{i})", u, _UNITS[i], in_table=True)
        cells = [f"{covariance:.4e}" for covariance in covariances]
        rows.append([f"b{i}", format_number(b, 8), format_number(u, 3), *cells])
    outcome.add_table(
        "Coefficients, with their standard uncertainties and covariances",
        ["", "Value", "u", *(f"with b{i}" for i in range(count))],
        rows,
    )


def _show_points(
    outcome: Outcome, sheet: CalibrationSheet, fit: AnalysisFunction, x: Array, y: Array
) -> None:
    scale, rows = Scale(sheet.full_scale), []
    for reference, reading, deviation in zip(x, y, fit.deviations, strict=True):
        corrected, u = fit.content(reading)
        rows.append([*map(scale.text, (reference, reading, corrected, 2 * u)), fixed(deviation, 2)])
    headings = map(scale.heading, ("Reference", "Reading", "Corrected", "U"))
    outcome.add_table("Points", [*headings, "Weighted deviation"], rows)

    readings = np.linspace(y.min(), y.max(), 60)
    corrected_values, band = np.array([fit.content(reading) for reading in readings]).T
    axis = list(readings / scale.factor)
    outcome.plots += [
        Plot(
            title="The correction",
            x_label=scale.heading("Reading"),
            y_label=scale.heading("True value − reading"),
            series=(
                series("Correction", "line", axis, (corrected_values - readings) / scale.factor),
                series("Points", "points", y / scale.factor, (x - y) / scale.factor),
            ),
        ),
        Plot(
            title="Expanded uncertainty of the correction (k = 2)",
            x_label=scale.heading("Reading"),
            y_label=scale.heading("U"),
            series=either_side("U", axis, list(2 * band / scale.factor)),
        ),
    ]


def _show_samples(
    outcome: Outcome, sheet: CalibrationSheet, fit: AnalysisFunction, y: Array
) -> None:
    scale, rows = Scale(sheet.full_scale), []
    for number, sample in enumerate(sheet.samples, 1):
        corrected, u = fit.content(sample.reading, sample.reading_uncertainty)
        outcome.add_figure(f"sample_{number}", f"Sample {number}", corrected, "ppm", in_table=True)
        outcome.add_figure(f"u_sample_{number}", f"u(sample {number})", u, "ppm", in_table=True)
        rows.append([str(number), *map(scale.text, (sample.reading, corrected, 2 * u))])
        if not y.min() <= sample.reading <= y.max():
            outcome.findings.append(
                remark(
                    f"Sample {number} is outside the calibrated range, so it is extrapolated.",
                    "Add a reference beyond it.",
                    code="calibration.extrapolated",
                    key=f"samples.{number}",
                )
            )
    headings = map(scale.heading, ("Reading", "Corrected", "U"))
    outcome.add_table("Samples", ["Sample", *headings], rows)


def _read_levels(sheet: CalibrationSheet, files: SheetFiles, limits: LimitSet) -> Levels:
    """The fit's weights already allow for rounding, so it does not widen the range of Γ too."""
    levels = read_levels(sheet, files, limits)
    return levels.with_points(
        replace(
            point,
            limitations=tuple(one for one in point.limitations if one.finding.code != ROUNDED),
        )
        for point in levels.points
    )


PROCEDURE = Procedure(
    name="calibration",
    title="Calibration function",
    summary="The correction from the reading to the true value is fitted by ISO 6143.",
    sheet=CalibrationSheet,
    gather=_read_levels,
    methods={"standard": Method(evaluate, _REQUIRES)},
    usual_keys=("log", "references", "cylinder", "divider"),
    example=EXAMPLE,
)

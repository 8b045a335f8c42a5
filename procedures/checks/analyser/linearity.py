"""Linearity of a gas analyser: UN R49 Annex 4, 9.2.1 and Table 7, and 40 CFR 1065.307."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import ClassVar

import numpy as np

from calib.decimals import compare, format_number
from calib.messages import Finding, invalid, remark
from calib.regression import Line, fit_line, intercept_term, relative_see
from calib.units import concentration_text
from devices.config.fields import PositiveLevel, key
from procedures.display import Scale, fixed, residual_plot
from procedures.evaluation.outcome import Outcome
from procedures.evidence.levels import LEVEL_REQUIREMENTS, Levels, is_zero_gas, read_levels
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.levels import EXAMPLE, LevelsSheet

_REQUIRES = LEVEL_REQUIREMENTS | Requirements(
    limits={
        "linearity.slope": "1",
        "linearity.intercept_term": "% max",
        "linearity.see": "% max",
        "linearity.r2": "1",
        "linearity.references": "1",
        "linearity.same_reference": "% max",
        "linearity.top": "% FS",
        "linearity.spacing": "% max",
    }
)


class LinearitySheet(LevelsSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("highest_expected",)

    highest_expected: PositiveLevel | None = key(
        "The highest concentration expected in a test. The default is 80 % of full scale.",
        '"700 ppm"',
        None,
    )


def evaluate_r49(sheet: LinearitySheet, levels: Levels, limits: LimitSet) -> Outcome:
    """Regress the readings y on the references x, in ppm (UN R49 Annex 4, 9.2.1 and Table 7).

    Criteria, for the line y = a1 x + a0, where "max" is the highest reference:
      slope a1; intercept term |x_min (a1 - 1) + a0| / max, in %; SEE / max, in %; r².
    The limits are those under [limits.linearity] in the rule file.
    Invalid with under 10 different references, or with no zero among them.
    Also invalid, by non-regulatory guards, if max is below the highest concentration expected in a
    test, or if two neighbouring references are more than a third of max apart.
    """
    outcome = _regress(sheet, levels, limits)
    references = _different_references(levels, limits)
    outcome.findings += _check_count(references, limits)
    if not is_zero_gas(references[0], limits):
        purity, clause = limits["gas.zero_purity"], limits["linearity.references"]
        outcome.findings.append(
            invalid(
                f"No reference is zero gas ({purity.text()} of {sheet.component}), which "
                f"{clause.source} requires.",
                "Add a zero point.",
                code="linearity.no-zero",
            )
        )
    outcome.findings += _check_coverage(sheet, levels, references, limits)
    return outcome


def evaluate_cfr(sheet: LinearitySheet, levels: Levels, limits: LimitSet) -> Outcome:
    """Regress the readings y on the references x, in ppm (40 CFR 1065.307 and its Table 1).

    The criteria and conditions are those of `evaluate_r49`, except that a zero point is only
    recommended. Without one, the distance from zero to the lowest reference counts as a gap.
    """
    outcome = _regress(sheet, levels, limits)
    references = _different_references(levels, limits)
    outcome.findings += _check_count(references, limits)
    if not is_zero_gas(references[0], limits):
        outcome.findings.append(
            remark(
                "No reference is zero gas, which the regulation recommends.",
                "Include a zero point in the next run.",
                code="linearity.zero-recommended",
            )
        )
        references = [0.0, *references]
    outcome.findings += _check_coverage(sheet, levels, references, limits)
    return outcome


def _regress(sheet: LinearitySheet, levels: Levels, limits: LimitSet) -> Outcome:
    measured = [point for point in levels.points if math.isfinite(point.reading)]
    x = np.array([point.reference for point in measured])
    y = np.array([point.reading for point in measured])
    line = fit_line(x, y)
    x_min, maximum = (float(x.min()), float(x.max())) if x.any() else (math.nan, math.nan)

    outcome = Outcome()
    outcome.add_criterion("slope", "Slope", line.slope, limits["linearity.slope"])
    outcome.add_figure("intercept", "Intercept", line.intercept, "ppm")
    outcome.add_criterion(
        "intercept_term",
        "Intercept term",
        intercept_term(line, x_min, maximum),
        limits["linearity.intercept_term"],
    )
    see = relative_see(line, maximum)
    outcome.add_criterion("see", "Standard error (SEE)", see, limits["linearity.see"])
    outcome.add_criterion("r2", "r²", line.r2, limits["linearity.r2"])
    _show_points(outcome, sheet, levels, line, maximum, limits["linearity.see"].number)
    return outcome


def _different_references(levels: Levels, limits: LimitSet) -> list[float]:
    """In rising order. All zero gases count as one, and so do references that are nearly equal."""
    references = sorted(point.reference for point in levels.points)
    maximum, same = references[-1], limits["linearity.same_reference"]
    different = references[:1]
    for reference in references:
        if is_zero_gas(reference, limits) or not maximum:
            continue
        if not same.accepts(100 * (reference - different[-1]) / maximum):
            different.append(reference)
    return different


def _check_count(references: list[float], limits: LimitSet) -> Iterator[Finding]:
    fewest = limits["linearity.references"]
    if not fewest.accepts(len(references)):
        yield invalid(
            f"The number of different references is {len(references)}; {fewest.source} requires "
            f"{format_number(fewest.number)}.",
            "Add levels.",
            code="linearity.too-few-references",
        )


def _check_coverage(
    sheet: LinearitySheet, levels: Levels, references: list[float], limits: LimitSet
) -> Iterator[Finding]:
    """The references reach the concentrations of a test, and leave no wide gap."""
    maximum = max(point.reference for point in levels.points)
    default = limits["linearity.top"].number * sheet.full_scale / 100
    expected = sheet.highest_expected or default
    if compare(maximum, expected) < 0:
        yield invalid(
            f"The highest reference, {concentration_text(maximum)}, is below the "
            f"{concentration_text(expected)} expected in a test.",
            "Add higher levels."
            if sheet.highest_expected
            else "Add higher levels, or give highest_expected if a test stays lower.",
            code="linearity.range-not-covered",
        )
    elif compare(maximum, default) < 0:
        yield remark(
            f"Linearity is verified only up to {concentration_text(maximum)}, which is "
            f"{format_number(sheet.percent_fs(maximum), 3)} % of full scale.",
            "Do not use this range above that concentration.",
            code="linearity.part-of-range",
        )
    spacing = limits["linearity.spacing"]
    for low, high in pairwise(references):
        if not spacing.accepts(100 * (high - low) / maximum):
            yield invalid(
                f"There is no reference between {concentration_text(low)} and "
                f"{concentration_text(high)}; {spacing.source} allows a gap of "
                f"{format_number(spacing.number, 3)} % of the highest reference.",
                "Add a level in that gap.",
                code="linearity.gap",
            )


def _show_points(
    outcome: Outcome, sheet: LinearitySheet, levels: Levels, line: Line, maximum: float, see: float
) -> None:
    scale, points = Scale(sheet.full_scale), levels.points
    residuals = [
        100 * (p.reading - line.slope * p.reference - line.intercept) / maximum for p in points
    ]
    headings = map(scale.heading, ("Reference", "Reading", "Error"))
    outcome.add_table(
        "Points",
        ["Step", "Window", "Gas", *headings, "Residual (% max)"],
        (
            [
                str(point.number),
                point.window_text,
                point.step.gas_name,
                *map(scale.text, (point.reference, point.reading, point.reading - point.reference)),
                fixed(residual, 3),
            ]
            for point, residual in zip(points, residuals, strict=True)
        ),
    )
    if math.isfinite(line.slope):
        x = [point.reference / scale.factor for point in points]
        outcome.plots.append(residual_plot(scale.heading("Reference"), x, residuals, see))


def guide(planner: Planner, target: Target) -> None:
    """Zero gas, span gas, and the levels between them from the highest down."""
    limits = planner.limits(target)
    if "highest_expected" in planner.bench.stated.get("linearity", {}):
        span = planner.span_gas(target)
    else:
        span = planner.span_gas(target, limits["linearity.top"].number)
    lower_levels = planner.supply.levels_below(span, target.component)
    if not limits["linearity.references"].accepts(len(lower_levels) + 2):
        raise MissingEquipment(
            "The bench cannot make nine levels up to the span gas.",
            "Add a gas divider or a humidity generator to the bench file.",
            code="equipment.too-few-levels",
        )
    tolerance = limits["linearity.intercept_term"].number * span.contains[target.component] / 100
    stages = [planner.record_zero(target, tolerance), planner.record_span(target, tolerance)]
    stages += [planner.record_level(target, gas, tolerance) for gas in lower_levels]
    planner.add_sheet(target, [DraftStep(stage=stage) for stage in stages])


PROCEDURE = Procedure(
    name="linearity",
    title="Linearity",
    summary="The readings at ten or more levels, including zero, are regressed on the references.",
    sheet=LinearitySheet,
    gather=read_levels,
    methods={
        "zero-required": Method(evaluate_r49, _REQUIRES),
        "zero-advised": Method(evaluate_cfr, _REQUIRES),
    },
    guide=guide,
    usual_keys=("log", "references"),
    example=EXAMPLE,
    redirects={"quantity": "sensor-linearity"},
)

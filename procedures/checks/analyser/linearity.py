"""Linearity verification: UN R49 Annex 4, 9.2.1 and Table 7, and 40 CFR 1065.307."""

import math
from itertools import pairwise
from typing import ClassVar

import numpy as np

from calib.decimals import compare, format_number
from calib.regression import Line
from calib.units import concentration_text
from devices.config.fields import PositiveLevel, key
from procedures.evaluation.display import Scale, fixed
from procedures.evidence.readings import Taken
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.steps.levels import EXAMPLE, LevelsSheet, LevelStep, is_zero, take_levels
from procedures.steps.line import judge_line, residual_plot


class LinearitySheet(LevelsSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("highest_expected",)

    highest_expected: PositiveLevel | None = key(
        "The highest concentration expected in a test; else 80 % of full scale.", '"700 ppm"', None
    )


def judge(sheet: LinearitySheet, run: Judgement) -> None:
    taken = take_levels(sheet, run)
    _check_coverage(sheet, sorted(point.reference for point in taken), run)
    read = [point for point in taken if math.isfinite(point.reading)]
    x = np.array([point.reference for point in read])
    line, top = judge_line(x, np.array([point.reading for point in read]), "ppm", "linearity", run)
    _show(sheet, taken, line, top, run)


def _check_coverage(sheet: LinearitySheet, references: list[float], run: Judgement) -> None:
    top = references[-1]
    fewest, same = run.limits["linearity.references"], run.limits["linearity.same_reference"]
    needs_zero = run.limits.method("linearity") != "zero-advised"
    distinct = references[:1]
    for reference in references:
        if (
            top
            and not is_zero(reference, run)
            and not same.accepts(100 * (reference - distinct[-1]) / top)
        ):
            distinct.append(reference)
    if not fewest.accepts(len(distinct)):
        run.unmet.append(
            f"The number of different references is {len(distinct)}; {fewest.source} needs "
            f"{format_number(fewest.number)}{', zero among them' * needs_zero}. Add levels."
        )
    if not (needs_zero or is_zero(references[0], run)):
        run.findings.append("No reference is zero gas, which the rules advise.")
        distinct.insert(0, 0.0)  # the gap down to zero still counts
    elif not is_zero(references[0], run):
        purity = run.limits["gas.zero_purity"]
        run.unmet.append(
            f"No reference is zero gas ({purity.text()} {sheet.component}), which "
            f"{fewest.source} needs. Add a zero point."
        )
    usual = run.limits["linearity.top"].number * sheet.full_scale / 100
    expected = sheet.highest_expected or usual
    if compare(top, expected) < 0:
        run.unmet.append(
            f"The highest reference, {concentration_text(top)}, is below the "
            f"{concentration_text(expected)} expected in a test. Add higher levels"
            + ("." if sheet.highest_expected else ", or give highest_expected if less is expected.")
        )
    elif compare(top, usual) < 0:
        run.findings.append(
            f"Linearity is verified only up to {concentration_text(top)}, "
            f"{format_number(sheet.percent(top), 3)} % of full scale."
        )
    spacing = run.limits["linearity.spacing"]
    run.unmet += [
        f"No reference lies between {concentration_text(low)} and {concentration_text(high)}; "
        f"{spacing.source} allows {format_number(spacing.number, 3)} % of the highest. Add a level there."
        for low, high in pairwise(distinct)
        if not spacing.accepts(100 * (high - low) / top)
    ]


def _show(
    sheet: LinearitySheet, taken: list[Taken[LevelStep]], line: Line, top: float, run: Judgement
) -> None:
    scale = Scale(sheet.full_scale)
    residuals = [100 * (p.reading - line.slope * p.reference - line.intercept) / top for p in taken]
    run.table(
        "Points",
        [
            "Step",
            "Window",
            "Gas",
            *map(scale.heading, ("Reference", "Reading", "Error")),
            "Residual (% max)",
        ],
        (
            [
                str(point.number),
                point.source,
                point.step.gas_name,
                *map(scale.text, (point.reference, point.reading, point.reading - point.reference)),
                fixed(residual, 3),
            ]
            for point, residual in zip(taken, residuals, strict=True)
        ),
    )
    if math.isfinite(line.slope):
        see = run.limits["linearity.see"].number
        levels = [point.reference / scale.factor for point in taken]
        run.plots.append(residual_plot(scale.heading("Reference"), levels, residuals, see))


def guide(planner: Planner, target: Target) -> None:
    limits = planner.limits(target)
    stated = planner.bench.stated.get("linearity", {})
    span = planner.span(
        target, 10 if "highest_expected" in stated else limits["linearity.top"].number
    )
    ladder = planner.supply.ladder(span, target.component)
    if not limits["linearity.references"].accepts(len(ladder) + 2):
        raise MissingEquipment(
            "it needs a divider, or a generator, that gives nine levels up to the span gas"
        )
    tolerance = limits["linearity.intercept_term"].number * span.contains[target.component] / 100
    stages = [planner.zero(target, tolerance), planner.on_span(target, tolerance)]
    stages += [planner.below_span(target, gas, tolerance) for gas in ladder]
    planner.sheet(target, [DraftStep(stage=stage) for stage in stages])


PROCEDURE = Procedure(
    name="linearity",
    title="Linearity",
    summary="Readings at ten levels or more, zero among them, are regressed on the references.",
    sheet=LinearitySheet,
    judge=judge,
    guide=guide,
    usual_keys=("log", "references"),
    example=EXAMPLE,
    redirects={"quantity": "sensor-linearity"},
)

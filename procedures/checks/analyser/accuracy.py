"""Accuracy: UN R49 Annex 4, 9.3.1.2, A.9.4.2.2 and Appendix 7, and 40 CFR 1065.305."""

import math

import numpy as np

from calib.decimals import format_number
from devices.live.gas import ZERO, Gas
from procedures.evaluation.display import Scale, either_side, fixed, series
from procedures.evidence.readings import Taken
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.result import Plot
from procedures.rules.limit_set import LimitSet
from procedures.sheets.tolerance import Tolerance
from procedures.steps.levels import EXAMPLE, LevelsSheet, LevelStep, is_zero, take_levels
from procedures.steps.repeats import check_one_gas, check_repeats


def tolerance(limits: LimitSet) -> Tolerance:
    share, floor = limits["accuracy.of_reading"].number, limits["accuracy.floor"]
    if floor.unit == "ppm":
        return Tolerance(of_reading=share, ppm=floor.number)
    return Tolerance(of_reading=share, of_full_scale=floor.number)


def judge(sheet: LevelsSheet, run: Judgement) -> None:
    taken = take_levels(sheet, run)
    if all(is_zero(point.reference, run) for point in taken):
        run.unmet.append("Only zero gas was tried. Add at least one calibration gas.")
    if run.limits.method("accuracy") == "mean-of-repeats":
        _judge_mean(sheet, taken, run)
    else:
        _judge_each(sheet, taken, run)


def _judge_mean(sheet: LevelsSheet, taken: list[Taken[LevelStep]], run: Judgement) -> None:
    limit = run.limits["accuracy.of_reference"]
    check_repeats(sheet, taken, run.limits["accuracy.repeats"], run)
    check_one_gas(taken, None, run)
    errors = np.array([point.reading - point.reference for point in taken])
    reference = np.mean([point.reference for point in taken])
    run.figure("mean_error", "Mean error", errors.mean(), "ppm")
    share = 100 * errors.mean() / reference
    run.judged_figure("accuracy", "Accuracy (the mean error)", share, limit, either_sign=True)
    scale = Scale(sheet.full_scale)
    run.table(
        "Repeats",
        ["Step", "Window", *map(scale.heading, ("Reference", "Reading", "Error"))],
        (
            [str(p.number), p.source, *map(scale.text, (p.reference, p.reading, error))]
            for p, error in zip(taken, errors, strict=True)
        ),
    )


def _judge_each(sheet: LevelsSheet, taken: list[Taken[LevelStep]], run: Judgement) -> None:
    allowance = tolerance(run.limits)
    run.conditions["Tolerance"] = f"{allowance}, whichever is larger"
    errors = [point.reading - point.reference for point in taken]
    allowed = [allowance.at(point.reading, sheet.full_scale) for point in taken]
    used = [
        abs(error) / limit if limit else math.inf
        for error, limit in zip(errors, allowed, strict=True)
    ]

    if read := [i for i, error in enumerate(errors) if math.isfinite(error)]:
        worst = max(read, key=lambda i: (used[i], errors[i]))
        by_share = allowance.of_reading * abs(taken[worst].reading) / 100 >= allowed[worst]
        clause = run.limits["accuracy.of_reading" if by_share else "accuracy.floor"]
        each = run.aside()
        for i in read:
            step = f"step {taken[i].number}"
            each.criterion(step, step, errors[i], clause.up_to(allowed[i], "ppm"), either_sign=True)
        run.each_point["worst_error"] = each.criteria
        run.judged_figure(
            "worst_error",
            f"Worst error (step {taken[worst].number})",
            errors[worst],
            clause.up_to(allowed[worst], "ppm"),
            either_sign=True,
        )
    top = max(point.reference for point in taken)
    if 0 < sheet.percent(top) < run.limits["gas.span"].bounds[0]:
        run.findings.append(
            f"Accuracy was tried only up to {format_number(sheet.percent(top), 3)} % of full scale."
        )

    scale = Scale(sheet.full_scale)
    run.table(
        "Points",
        [
            "Step",
            "Window",
            "Gas",
            *map(scale.heading, ("Reference", "Reading", "Error")),
            "Tolerance used (%)",
        ],
        (
            [
                str(point.number),
                point.source,
                point.step.gas_name,
                *map(scale.text, (point.reference, point.reading, error)),
                fixed(100 * share, 1),
            ]
            for point, error, share in zip(taken, errors, used, strict=True)
        ),
    )
    levels = np.linspace(0, max(top, sheet.full_scale), 41)
    bounds = [allowance.at(level, sheet.full_scale) / scale.factor for level in levels]
    readings = [point.reading / scale.factor for point in taken]
    run.plots.append(
        Plot(
            title="Errors and their tolerance",
            x_label=scale.heading("Reading"),
            y_label=scale.heading("Error"),
            series=(
                series("Error", "points", readings, np.array(errors) / scale.factor),
                *either_side("Tolerance", list(levels / scale.factor), bounds),
            ),
        )
    )


def guide(planner: Planner, target: Target) -> None:
    """Beside a linearity run, every one of its points counts; alone, two lower levels do."""
    span, limits = planner.span(target), planner.limits(target)
    if limits.method("accuracy") == "mean-of-repeats":
        allowed = limits["accuracy.of_reference"].number * span.contains[target.component] / 100
        repeats = range(math.ceil(limits["accuracy.repeats"].number))
        planner.sheet(
            target, [DraftStep(stage=planner.on_span(target, allowed, n)) for n in repeats]
        )
        return
    allowance = tolerance(limits)
    ladder = planner.supply.ladder(span, target.component)
    if all((other.check, other.range) != ("linearity", target.range) for other in planner.targets):
        ladder = ladder[len(ladder) // 2 :: 3]

    def at(gas: Gas) -> float:
        return allowance.at(gas.contains.get(target.component, 0.0), target.full_scale)

    stages = [planner.zero(target, at(ZERO)), planner.on_span(target, at(span))]
    stages += [planner.below_span(target, gas, at(gas)) for gas in ladder]
    planner.sheet(target, [DraftStep(stage=stage) for stage in stages])


PROCEDURE = Procedure(
    name="accuracy",
    title="Accuracy",
    summary="Each reading is compared with its reference.",
    sheet=LevelsSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log", "references"),
    example=EXAMPLE,
)

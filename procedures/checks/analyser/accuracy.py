"""Accuracy: UN R49 Annex 4, 9.3.1.2, A.9.4.2.2 and Appendix 7, and 40 CFR 1065.305."""

import math
from collections.abc import Iterator

import numpy as np

from calib.decimals import compare, format_number
from calib.messages import Finding, invalid, remark
from calib.performance import relative_error
from calib.units import concentration_text
from devices.live.gas import ZERO, Gas
from procedures.display import Scale, either_side, fixed, series
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evaluation.repeats import REPEAT_REQUIREMENTS, check_one_gas, check_repeats
from procedures.evidence.levels import LEVEL_REQUIREMENTS, Levels, is_zero_gas, read_levels
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure, by_method
from procedures.result import Plot
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.levels import EXAMPLE, LevelsSheet
from procedures.sheets.tolerance import Tolerance

_R49 = LEVEL_REQUIREMENTS | Requirements(
    limits={
        "accuracy.of_reading": "% of reading",
        "accuracy.floor": ("% FS", "ppm"),
        "gas.span": "% FS",
    }
)
_CFR = (
    LEVEL_REQUIREMENTS
    | REPEAT_REQUIREMENTS
    | Requirements(limits={"accuracy.of_reference": "%", "accuracy.repeats": "1"})
)


def evaluate_r49(sheet: LevelsSheet, levels: Levels, limits: LimitSet) -> Outcome:
    """Compare each reading with its reference (UN R49 Annex 4, 9.3.1.2, A.9.4.2.2, Appendix 7).

    Criterion: error = reading - reference, in ppm, at the step that uses most of its tolerance.
    The tolerance is a percentage of the reading, or a floor if that is larger.
    Invalid unless a reference is over twice the tolerance at zero, which is a non-regulatory guard.
    """
    allowed, points = tolerance(limits), levels.points
    outcome = Outcome(conditions={"Tolerance": f"{allowed}, whichever is larger"})
    outcome.findings += _check_response(sheet, levels, allowed, limits)
    errors = [point.reading - point.reference for point in points]
    tolerances = [allowed.at(point.reading, sheet.full_scale) for point in points]
    used = [
        abs(error) / own if own else math.inf for error, own in zip(errors, tolerances, strict=True)
    ]
    measured = [index for index, error in enumerate(errors) if math.isfinite(error)]
    if measured:
        worst = max(measured, key=lambda index: (used[index], errors[index]))
        is_above_floor = allowed.of_reading * abs(points[worst].reading) / 100 >= tolerances[worst]
        clause = limits["accuracy.of_reading" if is_above_floor else "accuracy.floor"]

        def comparison(index: int) -> Comparison:
            name, limit = f"step {points[index].number}", clause.up_to(tolerances[index], "ppm")
            return Comparison(name, name, errors[index], limit, either_sign=True)

        outcome.add_criterion(
            "worst_error",
            f"Worst error (step {points[worst].number})",
            errors[worst],
            comparison(worst).limit,
            either_sign=True,
            points=[comparison(index) for index in measured],
        )
    outcome.findings += _check_level(sheet, levels, limits)
    _show_errors(outcome, sheet, levels, allowed, used)
    return outcome


def evaluate_cfr(sheet: LevelsSheet, levels: Levels, limits: LimitSet) -> Outcome:
    """Compare the mean of repeated readings with their reference (40 CFR 1065.305(d)).

    Criterion: mean(reading - reference) / reference, in %. Its limit, in 1065.205, is recommended.
    Invalid with under 10 repeats, with different references, with only zero gas, or if the log
    shows no other gas between two repeats.
    """
    points, outcome = levels.points, Outcome()
    outcome.findings += _check_not_only_zero(levels, limits)
    outcome.findings += check_repeats(sheet, points, limits["accuracy.repeats"], limits)
    outcome.findings += check_one_gas(points, None)
    errors = np.array([point.reading - point.reference for point in points])
    reference = np.array([point.reference for point in points]).mean()
    outcome.add_figure("mean_error", "Mean error", errors.mean(), "ppm")
    outcome.add_criterion(
        "accuracy",
        "Accuracy (the mean error)",
        relative_error(errors.mean(), reference),
        limits["accuracy.of_reference"],
        either_sign=True,
    )
    scale = Scale(sheet.full_scale)
    outcome.add_table(
        "Repeats",
        ["Step", "Window", *map(scale.heading, ("Reference", "Reading", "Error"))],
        (
            [str(p.number), p.window_text, *map(scale.text, (p.reference, p.reading, error))]
            for p, error in zip(points, errors, strict=True)
        ),
    )
    return outcome


def tolerance(limits: LimitSet) -> Tolerance:
    """The legal tolerance of a single reading."""
    of_reading, floor = limits["accuracy.of_reading"].number, limits["accuracy.floor"]
    if floor.unit == "ppm":
        return Tolerance(of_reading=of_reading, ppm=floor.number)
    return Tolerance(of_reading=of_reading, of_full_scale=floor.number)


def _check_not_only_zero(levels: Levels, limits: LimitSet) -> Iterator[Finding]:
    if all(is_zero_gas(point.reference, limits) for point in levels.points):
        yield invalid(
            "Only zero gas was measured.",
            "Add at least one calibration gas.",
            code="accuracy.only-zero",
        )


def _check_response(
    sheet: LevelsSheet, levels: Levels, allowed: Tolerance, limits: LimitSet
) -> list[Finding]:
    """Up to twice the tolerance at zero, one constant reading would pass on every gas."""
    only_zero = list(_check_not_only_zero(levels, limits))
    highest = max(point.reference for point in levels.points)
    least = 2 * allowed.at(0, sheet.full_scale)
    if only_zero or compare(highest, least) > 0:
        return only_zero
    finding = invalid(
        f"The highest reference, {concentration_text(highest)}, is so low that an analyser that "
        "does not respond could pass.",
        f"Add a gas with more than {concentration_text(least, 3)}.",
        code="accuracy.too-low",
    )
    return [finding]


def _check_level(sheet: LevelsSheet, levels: Levels, limits: LimitSet) -> Iterator[Finding]:
    highest = sheet.percent_fs(max(point.reference for point in levels.points))
    if 0 < highest < limits["gas.span"].number:
        yield remark(
            f"Accuracy was checked only up to {format_number(highest, 3)} % of full scale.",
            "Add a gas near the top of the range.",
            code="accuracy.low-levels-only",
        )


def _show_errors(
    outcome: Outcome, sheet: LevelsSheet, levels: Levels, allowed: Tolerance, used: list[float]
) -> None:
    scale, points = Scale(sheet.full_scale), levels.points
    readings = np.array([point.reading for point in points])
    errors = readings - [point.reference for point in points]
    headings = map(scale.heading, ("Reference", "Reading", "Error"))
    outcome.add_table(
        "Points",
        ["Step", "Window", "Gas", *headings, "Tolerance used (%)"],
        (
            [
                str(point.number),
                point.window_text,
                point.step.gas_name,
                *map(scale.text, (point.reference, point.reading, error)),
                fixed(100 * fraction, 1),
            ]
            for point, error, fraction in zip(points, errors, used, strict=True)
        ),
    )
    x = np.linspace(0, max(sheet.full_scale, *(point.reference for point in points)), 41)
    bounds = [allowed.at(level, sheet.full_scale) / scale.factor for level in x]
    outcome.plots.append(
        Plot(
            title="Errors and their tolerance",
            x_label=scale.heading("Reading"),
            y_label=scale.heading("Error"),
            series=(
                series("Error", "points", readings / scale.factor, errors / scale.factor),
                *either_side("Tolerance", list(x / scale.factor), bounds),
            ),
        )
    )


def guide_r49(planner: Planner, target: Target) -> None:
    """Every point of a linearity check in the same run, or else two levels below the span gas."""
    span, allowed = planner.span_gas(target), tolerance(planner.limits(target))
    lower_levels = planner.supply.levels_below(span, target.component)
    if all((other.check, other.range) != ("linearity", target.range) for other in planner.targets):
        lower_levels = lower_levels[len(lower_levels) // 2 :: 3]

    def at(gas: Gas) -> float:
        return allowed.at(gas.contains.get(target.component, 0.0), target.full_scale)

    stages = [planner.record_zero(target, at(ZERO)), planner.record_span(target, at(span))]
    stages += [planner.record_level(target, gas, at(gas)) for gas in lower_levels]
    planner.add_sheet(target, [DraftStep(stage=stage) for stage in stages])


def guide_cfr(planner: Planner, target: Target) -> None:
    """Repeats of the span gas."""
    span, limits = planner.span_gas(target), planner.limits(target)
    allowed = limits["accuracy.of_reference"].number * span.contains[target.component] / 100
    repeats = range(math.ceil(limits["accuracy.repeats"].number))
    planner.add_sheet(
        target, [DraftStep(stage=planner.record_span(target, allowed, n)) for n in repeats]
    )


PROCEDURE = Procedure(
    name="accuracy",
    title="Accuracy",
    summary="Each reading is compared with its reference.",
    sheet=LevelsSheet,
    gather=read_levels,
    methods={
        "each-point": Method(evaluate_r49, _R49),
        "mean-of-repeats": Method(evaluate_cfr, _CFR),
    },
    guide=by_method({"each-point": guide_r49, "mean-of-repeats": guide_cfr}),
    usual_keys=("log", "references"),
    example=EXAMPLE,
)

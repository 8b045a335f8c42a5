"""Linearity of instruments that measure no gas: UN R49 Annex 4, Table 7, and 40 CFR 1065.307."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from calib.decimals import FLOAT_NOISE, compare, format_number
from calib.messages import Finding, invalid, remark
from calib.regression import Line as FittedLine
from calib.regression import fit_line, intercept_term, relative_see
from calib.sensors import QUANTITIES
from procedures.checks.analyser.sensor_linearity_evidence import (
    SENSOR_REQUIREMENTS,
    SensorLevel,
    SensorLevels,
    SensorSheet,
    read_sensor_levels,
)
from procedures.display import fixed, residual_plot
from procedures.evaluation.outcome import Outcome
from procedures.evaluation.validity import (
    require,
)
from procedures.planning.plan import DraftStep, Question
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements

_REQUIRES = SENSOR_REQUIREMENTS | Requirements(
    limits={
        "sensor-linearity.slope": "1",
        "sensor-linearity.intercept_term": "% max",
        "sensor-linearity.see": "% max",
        "sensor-linearity.r2": "1",
        "sensor-linearity.references": "levels",
        "sensor-linearity.same_reference": "% of the span",
        "sensor-linearity.spacing": "% of the span",
    },
    optional_limits={
        "sensor-linearity.zero": "% max",
        "sensor-linearity.stated_maximum": "",
        "sensor-linearity.unstated_maximum": "% of expected",
    },
)
# What 40 CFR 1065.307(e)(3) calls "max". The engines are those that are expected to be tested.
_FUEL_RATE = "the maximum fuel rate of the lowest-power engine"
_MAXIMA = {
    "torque": "the peak torque of the lowest-torque engine",
    "fuel-flow": _FUEL_RATE,
    "def-flow": f"a tenth of {_FUEL_RATE} that uses DEF",
    "fuel-scale": f"{_FUEL_RATE} times the shortest test interval",
    "def-scale": f"a tenth of {_FUEL_RATE} times the shortest test interval",
    "air-flow": "the maximum intake air flow of the lowest-power engine",
    "exhaust-flow": "the maximum exhaust flow of the lowest-power engine",
    "electrical-power": "the maximum power of the lowest-power engine",
    "current": "the maximum current on the lowest-power engine",
    "voltage": "the lowest peak voltage of any engine",
    "pm-balance": "the typical mass of a PM filter",
}


def evaluate(sheet: SensorSheet, evidence: SensorLevels, limits: LimitSet) -> Outcome:
    """Regress the readings y on the references x (UN R49 Annex 4, Table 7; 40 CFR 1065.307).

    Criteria, for the line y = a1 x + a0, where x_min is the reference nearest to zero and "max"
    is the magnitude of the one furthest from zero:
      slope a1; intercept term |x_min (a1 - 1) + a0| / max, in %; SEE / max, in %; r².
    Under 1065.307(e)(3), "max" of some quantities is the sheet's maximum, such as the peak torque
    of the weakest engine. Without it, a pass must be true for a quarter of highest_expected.
    Invalid with too few different references, if they do not cover the values expected in a test,
    or with no zero where the rules require one. A non-regulatory guard limits the widest gap.
    """
    measured = [one for one in evidence.levels if math.isfinite(one.reference + one.reading)]
    x = np.array([level.reference for level in measured])
    line = fit_line(x, np.array([level.reading for level in measured]))
    x_min, maximum = math.nan, math.nan
    if x.any():
        x_min, maximum = float(x[abs(x).argmin()]), float(abs(x).max())
    definition = _definition_of_maximum(sheet.quantity, limits)
    if definition and evidence.maximum:
        maximum = evidence.maximum

    outcome, see_limit = Outcome(), limits["sensor-linearity.see"]
    outcome.add_criterion("slope", "Slope", line.slope, limits["sensor-linearity.slope"])
    outcome.add_figure("intercept", "Intercept", line.intercept, evidence.unit)
    outcome.add_criterion(
        "intercept_term",
        "Intercept term",
        intercept_term(line, x_min, maximum),
        limits["sensor-linearity.intercept_term"],
    )
    outcome.add_criterion("see", "Standard error (SEE)", relative_see(line, maximum), see_limit)
    outcome.add_criterion("r2", "r²", line.r2, limits["sensor-linearity.r2"])
    if measured:
        outcome.findings += _check_references(sorted(x.tolist()), evidence, limits)
    if definition and evidence.maximum:
        outcome.add_figure("maximum", 'The stated "max"', maximum, evidence.unit)
        outcome.findings += _check_stated_maximum(definition, maximum, evidence)
    elif definition and outcome.is_valid and outcome.all_criteria_pass:
        needed = maximum * max(
            outcome.figures[name].value / limits[f"sensor-linearity.{name}"].number
            for name in ("intercept_term", "see")
        )
        outcome.findings += _check_unstated_maximum(definition, needed, evidence, limits)
    _show_points(outcome, evidence, line, maximum, see_limit.number)
    return outcome


def _definition_of_maximum(quantity: str, limits: LimitSet) -> str | None:
    """What "max" is, if the rules do not take the highest reference."""
    stated = limits.find("sensor-linearity.stated_maximum")
    if stated is None or quantity not in stated.one_of:
        return None
    return _MAXIMA.get(quantity, 'the value of "max"')


def _largest_expected(evidence: SensorLevels) -> float:
    return max(abs(evidence.lowest_expected), abs(evidence.highest_expected))


def _check_stated_maximum(
    definition: str, maximum: float, evidence: SensorLevels
) -> Iterator[Finding]:
    if compare(maximum, _largest_expected(evidence)) > 0:
        yield remark(
            "The maximum is above every value expected in a test, which widens the limits.",
            f"Check that it is {definition}.",
            code="sensor-linearity.maximum-above-expected",
            key="maximum",
        )


def _check_unstated_maximum(
    definition: str, needed: float, evidence: SensorLevels, limits: LimitSet
) -> Iterator[Finding]:
    """`needed` is the lowest "max" with which the intercept term and the SEE pass."""
    clause, expected = limits["sensor-linearity.stated_maximum"], _largest_expected(evidence)
    if needed < FLOAT_NOISE * expected:
        return
    cause = (
        f"Under {clause.source}, the intercept term and the SEE refer to {definition}, which is "
        f"not given. They pass only if it is at least {format_number(needed)} {evidence.unit}."
    )
    remedy, assumed = "Give it as maximum.", limits.find("sensor-linearity.unstated_maximum")
    if assumed and assumed.accepts(100 * needed / expected):
        yield remark(cause, remedy, code="sensor-linearity.maximum-assumed", key="maximum")
    else:
        yield invalid(cause, remedy, code="sensor-linearity.maximum-decides", key="maximum")


def _check_references(
    references: list[float], evidence: SensorLevels, limits: LimitSet
) -> Iterator[Finding]:
    """`references` are in rising order."""
    if evidence.lowest_expected >= evidence.highest_expected:
        yield invalid(
            "lowest_expected is not below highest_expected.",
            "Check both values.",
            code="sensor-linearity.expected-range",
            key="lowest_expected",
        )
        return
    first, last = references[0], references[-1]
    same, different = limits["sensor-linearity.same_reference"], [first]
    for reference in references:
        if last > first and not same.accepts(100 * (reference - different[-1]) / (last - first)):
            different.append(reference)
    negligible = same.number * (last - first) / 100
    yield from require(
        limits["sensor-linearity.references"],
        len(different),
        "The run has",
        "Add levels.",
        code="linearity.too-few-references",
    )
    yield from _check_coverage(first, last, negligible, evidence)
    yield from _check_zero(references, limits)
    # No test has values between zero and the next level, as with an engine's idle speed.
    starts_at_zero = len(different) > 2 and abs(first) <= negligible
    if starts_at_zero and different[1] <= evidence.lowest_expected + negligible:
        different = different[1:]
    yield from _check_spacing(different, limits)


def _check_coverage(
    first: float, last: float, negligible: float, evidence: SensorLevels
) -> Iterator[Finding]:
    low, high = evidence.lowest_expected, evidence.highest_expected
    if compare(first - low, negligible) > 0 or compare(high - last, negligible) > 0:
        yield invalid(
            f"The references cover {format_number(first)} to {format_number(last)} "
            f"{evidence.unit}, but a test covers {format_number(low)} to {format_number(high)}.",
            "Add levels.",
            code="linearity.range-not-covered",
        )
    elif 2 * (high - low) < last - first:
        yield remark(
            "A test uses less than half of the range that was checked, so the limits are wide "
            "for its values.",
            "Check the instrument over the range of a test.",
            code="sensor-linearity.range-too-wide",
        )


def _check_zero(references: list[float], limits: LimitSet) -> Iterator[Finding]:
    zero, sizes = limits.find("sensor-linearity.zero"), [abs(one) for one in references]
    if zero and max(sizes) and not zero.accepts(100 * min(sizes) / max(sizes)):
        cause = f"No reference is zero, which {zero.source} requires."
        yield invalid(cause, "Add a zero point.", code="linearity.no-zero")


def _check_spacing(references: list[float], limits: LimitSet) -> Iterator[Finding]:
    if len(references) > 1:
        widest = max(high - low for low, high in pairwise(references))
        yield from require(
            limits["sensor-linearity.spacing"],
            100 * widest / (references[-1] - references[0]),
            "The widest gap between two references is",
            "Add a level in that gap.",
            code="linearity.gap",
        )


def _show_points(
    outcome: Outcome, evidence: SensorLevels, line: FittedLine, maximum: float, see: float
) -> None:
    def residual(level: SensorLevel) -> float:
        return 100 * (level.reading - line.slope * level.reference - line.intercept) / maximum

    headings = [f"{words} ({evidence.unit})" for words in ("Reference", "Reading")]
    decimals = max(0, 5 - math.ceil(math.log10(maximum))) if math.isfinite(maximum) else 3
    outcome.add_table(
        "Points",
        ["Step", "Window", *headings, "Residual (% max)"],
        (
            [
                str(number),
                level.window_text,
                *(fixed(value, decimals) for value in (level.reference, level.reading)),
                fixed(residual(level), 3),
            ]
            for number, level in enumerate(evidence.levels, 1)
        ),
    )
    if math.isfinite(line.slope):
        drawn = [level for level in evidence.levels if math.isfinite(residual(level))]
        x = [level.reference for level in drawn]
        outcome.plots.append(residual_plot(headings[0], x, [residual(one) for one in drawn], see))


def guide(planner: Planner, target: Target) -> None:
    """The operator sets each level, and types what the standard and the instrument show."""
    limits, kinds = planner.limits(target), QUANTITIES[target.component]
    stated_unit = str(planner.stated(target).get("unit", ""))
    unit = next(filter(None, (kind.unit(stated_unit) for kind in kinds)), kinds[0].base)

    def question(name: str, words: str, near: float) -> Question:
        return Question(key=name, words=words, unit=unit, near=near, least=-1e9)

    def step(level: str, near: float) -> DraftStep:
        stage = planner.ask(
            target,
            f"Set the {target.component} to {level}, and let it settle.",
            question("reference", "The standard's mean over 30 s", near),
            question("reading", "The instrument's mean over the same time", near),
        )
        return DraftStep(stage=stage, gives="nothing")

    asked = [
        question("lowest_expected", "The lowest value in a test", 0),
        question("highest_expected", "The highest value in a test", 100),
    ]
    definition = _definition_of_maximum(target.component, limits)
    if definition and "maximum" not in planner.stated(target):
        words = definition[0].upper() + definition[1:]
        asked.append(Question(key="maximum", words=words, unit=unit, near=100))
    instruction = f"Connect the reference standard for {target.component}."
    expected = planner.ask(target, instruction, *asked)
    gaps = max(5, math.ceil(limits["sensor-linearity.references"].number)) - 1
    steps = [step("zero", 0)] if limits.find("sensor-linearity.zero") else []
    steps.append(step("the lowest value in a test, or slightly below it", 0))
    for percent in (100 * level / gaps for level in range(1, gaps)):
        level = f"about {percent:.0f} % of the way from the lowest to the highest value"
        steps.append(step(level, percent))
    steps.append(step("the highest value in a test, or slightly above it", 100))
    planner.add_sheet(target, steps, answered_in=expected)


PROCEDURE = Procedure(
    name="sensor-linearity",
    title="Linearity of a sensor",
    summary="Flow, temperature, pressure, torque, speed or humidity is regressed on a standard.",
    sheet=SensorSheet,
    gather=read_sensor_levels,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("standard",),
    example='[[step]]\nreference = ""\nreading = ""',
)

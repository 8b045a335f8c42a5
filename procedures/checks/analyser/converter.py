"""The efficiency of a NOx converter: UN R49 Annex 4, 9.3.6, and 40 CFR 1065.378."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from calib.decimals import compare
from calib.efficiencies import converter_efficiency
from calib.messages import Finding, invalid
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, PositiveLevel, key
from devices.live.gas import ZERO
from procedures.evaluation.named_steps import (
    NAMED_STEP_REQUIREMENTS,
    by_gas,
    check_complete,
    reading_of,
    table_of_readings,
)
from procedures.evaluation.outcome import Outcome
from procedures.evaluation.validity import (
    check_span_gas,
    require,
)
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, read_steps
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import NamedStep, Step, example_steps

_REQUIRES = NAMED_STEP_REQUIREMENTS | Requirements(
    limits={
        "converter.efficiency": "%",
        "converter.oxygen": "% of span",
        "converter.unreacted": "% of span",
        "converter.converted": "% of span",
        "converter.modes": "% of span",
        "converter.closing": "% of span",
        "converter.plausible": "%",
    },
    optional_limits={"converter.span": "% FS", "converter.most_unreacted": "% of span"},
)
# Each step, with the fraction of the span gas that it should read, and what the operator does.
# An instruction gives the whole state, so that it is also right if the step is repeated.
_STEPS = {
    "span": (1.0, "Select NO mode, with the ozonator's oxygen and power off."),
    "oxygen": (0.88, "In NO mode, ozonator off: add oxygen until the reading is 10 to 20 % lower."),
    "ozone": (0.2, "In NO mode, switch the ozonator on, and set it to leave 20 % of the span."),
    "ozone-nox": (0.88, "Select NOx mode, with the ozonator on and set as before."),
    "oxygen-nox": (0.88, "In NOx mode, switch the ozonator off. Keep the oxygen flowing."),
    "span-nox": (1.0, "In NOx mode, shut off the oxygen."),
}
_CHECK_ORDER = "Check the order of the steps."


class ConverterStep(NamedStep):
    gas: Annotated[
        Literal["span", "oxygen", "ozone", "ozone-nox", "oxygen-nox", "span-nox"], ANY_CASE
    ] = key(
        'The stage of the check. In NO mode: "span", "oxygen" (c) and "ozone" (d). Then in NOx '
        'mode: "ozone-nox" (a), "oxygen-nox" (b) and "span-nox".',
        '"span"',
    )


class ConverterSheet(ChannelSheet):
    highest_no2: PositiveLevel | None = key(
        "The highest NO2 expected in a test. The ozonator must produce at least this much. Without "
        "it, the ozonator must leave about 20 % of the NO.",
        '"300 ppm"',
        None,
    )
    no_column: str | None = key(
        "The heading of the column for NO mode, if the log has a separate one.", '"NO (ppm)"', None
    )
    step: tuple[ConverterStep, ...] = key("The six readings of the NO span gas.", "", min_length=1)

    def column_of(self, step: Step) -> str | None:
        in_no_mode = isinstance(step, ConverterStep) and not step.gas.endswith("-nox")
        return self.no_column if in_no_mode and self.no_column else self.column


def evaluate(sheet: ConverterSheet, readings: Readings[ConverterStep], limits: LimitSet) -> Outcome:
    """How much NO2 the converter turns back into NO (UN R49 Annex 4, 9.3.6; 40 CFR 1065.378).

    Criterion: E = 1 + (a - b) / (c - d), in %. With the ozonator on and off, a and b are read in
    NOx mode, and d and c in NO mode.
    Invalid if one of the six steps is missing or out of order, if under 10 % of the NO is left
    with ozone, if the last reading is over 5 % above the first, or if less NO2 was produced than
    highest_no2. Without highest_no2, the ozonator must leave about 20 % of the NO, taken as at most
    30 %. Non-regulatory guards also check that each reading is plausible for its step.
    """
    limit, points = limits["converter.efficiency"], by_gas(readings.points)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.findings += check_complete(points, _STEPS)
    span, c, d, a, b, _ = (reading_of(points, gas) for gas in _STEPS)
    efficiency = converter_efficiency(a, b, c, d)
    outcome.add_criterion("efficiency", "Converter efficiency", efficiency, limit)
    outcome.add_figure("no2", "NO2 produced", c - d, "ppm")

    outcome.findings += _check_span(sheet, points, limits)
    outcome.findings += _check_readings(points, limits)
    outcome.findings += require(
        limits["converter.plausible"],
        efficiency,
        "The calculated efficiency is",
        _CHECK_ORDER,
        code="converter.implausible",
    )
    outcome.findings += _check_no2(sheet, c - d, 100 * d / span, limits)
    if not (readings.is_valid and outcome.is_valid):
        outcome.findings[:0] = _check_no_column(sheet, readings)  # the likely cause comes first
    outcome.findings += _check_order(points)
    return outcome


def _check_span(
    sheet: ConverterSheet, points: Mapping[str, MeasuredPoint[ConverterStep]], limits: LimitSet
) -> Iterator[Finding]:
    span = points.get("span")
    if span:
        yield from check_span_gas(span.number, span.reading, span.step.level, sheet, limits)
    level = limits.find("converter.span")
    if level:
        percent = sheet.percent_fs(reading_of(points, "span"))
        remedy = "Use a span gas near 80 % of full scale."
        yield from require(level, percent, "The span gas reads", remedy, code="converter.low-span")


def _check_readings(
    points: Mapping[str, MeasuredPoint[ConverterStep]], limits: LimitSet
) -> Iterator[Finding]:
    span, c, d, _, b, last = (reading_of(points, gas) for gas in _STEPS)
    yield from require(
        limits["converter.oxygen"],
        100 * c / span,
        "With oxygen, the reading is",
        _CHECK_ORDER,
        code="converter.oxygen-dilution",
    )
    yield from require(
        limits["converter.unreacted"],
        100 * d / span,
        "With ozone, the remaining NO is",
        "Turn the ozonator down.",
        code="converter.too-much-ozone",
    )
    yield from require(
        limits["converter.converted"],
        100 * (c - d) / span,
        "The NO2 produced is",
        "Turn the ozonator up.",
        code="converter.too-little-ozone",
    )
    yield from require(
        limits["converter.modes"],
        100 * (b - c) / span,
        "With oxygen, the two modes differ by",
        _CHECK_ORDER,
        code="converter.modes-differ",
    )
    yield from require(
        limits["converter.closing"],
        100 * (last - span) / span,
        "The last reading differs from the first by",
        "Check the span gas.",
        code="converter.last-reading",
    )


def _check_no2(
    sheet: ConverterSheet, no2: float, percent_left: float, limits: LimitSet
) -> Iterator[Finding]:
    """The converter must be loaded as in a test, because its efficiency falls with the load."""
    if not no2 > 0:
        return
    if not sheet.highest_no2:
        most = limits.find("converter.most_unreacted")
        if most:
            yield from require(
                most,
                percent_left,
                "With ozone, the remaining NO is",
                "Turn the ozonator up, or give highest_no2 if a test has no more than "
                f"{concentration_text(no2, 4)} of NO2.",
                code="converter.little-no2",
            )
    elif compare(no2, sheet.highest_no2) < 0:
        yield invalid(
            f"The ozonator produced {concentration_text(no2)} of NO2, less than highest_no2.",
            "Turn it up, or use a gas with a higher concentration.",
            code="converter.below-highest-no2",
        )


def _check_no_column(sheet: ConverterSheet, readings: Readings[ConverterStep]) -> Iterator[Finding]:
    has_no = any(channel.component == "NO" for log in readings.logs for channel in log.channels)
    if has_no and sheet.component != "NO" and not sheet.no_column:
        yield invalid(
            "The log has a column for NO, which was not read.",
            "Give no_column.",
            code="converter.no-column-unread",
            key="no_column",
        )


def _check_order(points: Mapping[str, MeasuredPoint[ConverterStep]]) -> Iterator[Finding]:
    """With a poor converter, "ozone-nox" could be mistaken for "oxygen", and the loss cancel."""
    starts = [points[gas].start for gas in _STEPS if gas in points and points[gas].recording]
    if starts != sorted(starts):
        yield invalid(
            f"The windows are not in the order {', '.join(_STEPS)}.",
            "Check the gas and the times of each step, or repeat the whole run.",
            code="converter.wrong-order",
        )


def guide(planner: Planner, target: Target) -> None:
    """The operator sets the converter tester for each of the six steps."""
    span = planner.manual_span_gas(target, 60)
    level, steps = span.contains[target.component], []
    for gas, (fraction, words) in _STEPS.items():
        source = ZERO
        if gas == "span":
            source = span
            words = f"Connect {span.name} through the converter tester to the sample inlet. {words}"
        steps.append(
            planner.record_manual_step(
                target, gas, words, fraction * level, level / 50, source=source
            )
        )
    planner.add_sheet(target, steps)


PROCEDURE = Procedure(
    name="converter",
    title="NOx converter",
    summary="An ozonator turns NO into NO2, and the converter must turn it back.",
    sheet=ConverterSheet,
    gather=read_steps,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("log",),
    example=example_steps(_STEPS),
)

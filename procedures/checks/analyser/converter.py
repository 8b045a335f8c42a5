"""The efficiency of a NOx converter: UN R49 Annex 4, 9.3.6, and 40 CFR 1065.378."""

from typing import Annotated, Literal

from calib.decimals import compare
from calib.efficiencies import converter_efficiency
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, PositiveLevel, key
from devices.live.gas import ZERO
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet, Step
from procedures.steps.named import NamedStep, example_of, one_each, reading_of, require, take_named

# Each step, with the share of the span gas that it should read, and what the operator does.
# The words give the whole state, so that they are right for a step that is done again.
_STEPS = {
    "span": (1.0, "Choose NO mode, with the ozonator's oxygen and power off."),
    "oxygen": (0.88, "In NO mode, ozonator off: add oxygen until the reading is 10 to 20 % lower."),
    "ozone": (0.2, "In NO mode, switch the ozonator on, and set it to leave 20 % of the span."),
    "ozone-nox": (0.88, "Choose NOx mode, with the ozonator on and set as before."),
    "oxygen-nox": (0.88, "In NOx mode, switch the ozonator off. The oxygen flows as before."),
    "span-nox": (1.0, "In NOx mode, shut off the oxygen."),
}


class ConverterStep(NamedStep):
    gas: Annotated[
        Literal["span", "oxygen", "ozone", "ozone-nox", "oxygen-nox", "span-nox"], ANY_CASE
    ] = key(
        'In NO mode "span", "oxygen" (c) and "ozone" (d). Then in NOx mode "ozone-nox" (a), '
        '"oxygen-nox" (b) and "span-nox".',
        '"span"',
    )


class ConverterSheet(ChannelSheet):
    highest_no2: PositiveLevel | None = key(
        "The most NO2 expected in a test. The ozonator must make as much.", '"300 ppm"', None
    )
    no_column: str | None = key(
        "Where the log has NO mode in a column of its own.", '"NO (ppm)"', None
    )
    step: tuple[ConverterStep, ...] = key("The six readings of NO span gas.", "", min_length=1)

    def column_of(self, step: Step) -> str | None:
        in_no_mode = isinstance(step, ConverterStep) and not step.gas.endswith("-nox")
        return self.no_column if in_no_mode and self.no_column else self.column


def judge(sheet: ConverterSheet, run: Judgement) -> None:
    limits, least = run.limits, run.limits["converter.efficiency"]
    found = one_each(take_named(sheet, sheet.step, run), _STEPS, run)
    span, c, d, a, b, closing = (reading_of(found, gas) for gas in _STEPS)
    if first := found.get("span"):
        check_gas(first.number, "span", span, first.step.level, sheet, run)
    efficiency = converter_efficiency(a, b, c, d)
    run.judged_figure("efficiency", "Converter efficiency", efficiency, least)
    run.figure("no2", "NO2 made", c - d, "ppm")
    gases = "Check the order of the steps."
    for name, value, what, remedy in (
        ("span", sheet.percent(span), "The span gas reads", "Use one near 80 % of the range."),
        ("oxygen", 100 * c / span, "With oxygen, the reading is", gases),
        ("unreacted", 100 * d / span, "With ozone, the NO left is", "Turn the ozonator down."),
        ("converted", 100 * (c - d) / span, "The NO2 made is", "Turn the ozonator up."),
        ("modes", 100 * (b - c) / span, "With oxygen, the two modes differ by", gases),
        ("closing", 100 * (closing - span) / span, "The last step is off by", "Check the gas."),
        ("plausible", efficiency, "The efficiency comes out as", gases),
    ):
        if limit := limits.find(f"converter.{name}"):
            require(limit, value, what, remedy, run)
    _check_no2(sheet, c - d, d, run)
    own_no = any(one.component == "NO" for log in run.logs.values() for one in log.channels)
    if run.unmet and own_no and sheet.component != "NO" and not sheet.no_column:
        run.unmet.insert(0, "The log has a column of NO, which was not read. Give no_column.")
    # A poor converter's "ozone-nox" would pass for "oxygen", and then cancel out.
    starts = [found[gas].start for gas in _STEPS if gas in found and found[gas].recording]
    if starts != sorted(starts):
        run.unmet.append(
            f"The windows are not in the order {', '.join(_STEPS)}. Check each step's gas and "
            "times, or repeat the whole run."
        )


def _check_no2(sheet: ConverterSheet, made: float, left: float, run: Judgement) -> None:
    if not made > 0:
        return
    if sheet.highest_no2 and compare(made, sheet.highest_no2) < 0:
        run.unmet.append(
            f"The ozonator made {concentration_text(made)} of NO2, less than highest_no2. "
            "Turn it up, or use a stronger gas."
        )
    elif not sheet.highest_no2 and made < left:
        run.findings.append(
            "The ozonator left most of the NO, so the converter is verified only up to "
            f"{concentration_text(made, 4)} of NO2."
        )


def guide(planner: Planner, target: Target) -> None:
    span = planner.span_by_hand(target, 60)
    level, steps = span.contains[target.component], []
    for gas, (share, words) in _STEPS.items():
        start = f"Feed {span.name} through the converter tester to the sample inlet. "
        source, words = (span, start + words) if gas == "span" else (ZERO, words)
        steps.append(planner.by_hand(target, gas, words, share * level, level / 50, source=source))
    planner.sheet(target, steps)


PROCEDURE = Procedure(
    name="converter",
    title="NOx converter",
    summary="An ozonator turns NO into NO2, and the converter must turn it back.",
    sheet=ConverterSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example=example_of(_STEPS),
)

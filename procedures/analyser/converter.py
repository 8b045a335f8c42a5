"""The efficiency of a NOx converter: UN R49 Annex 4, 9.3.6, and 40 CFR 1065.378."""

from typing import Annotated, Literal

from calib.efficiencies import converter_efficiency
from devices.keys.fields import ANY_CASE, key
from procedures.guided.planner import Planner, Target
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.steps.named import NamedStep, example_of, one_each, reading_of, require, take_named
from procedures.steps.sheet import ChannelSheet
from procedures.steps.soundness import check_gas

# Each step, with the share of the span gas that it should read, and what the operator does.
_STEPS = {
    "span": (1.0, "Put the analyser in NO mode, with the ozonator's oxygen and power off."),
    "oxygen": (0.88, "Add oxygen until the reading has fallen by 10 to 20 %."),
    "ozone": (0.2, "Switch the ozonator on, and set it so that about 20 % of the span is read."),
    "ozone-nox": (0.88, "Put the analyser in NOx mode. Leave the ozonator on."),
    "oxygen-nox": (0.88, "Switch the ozonator off. Leave the oxygen on."),
    "span-nox": (1.0, "Shut off the oxygen."),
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
    step: tuple[ConverterStep, ...] = key("The six readings of NO span gas.", "", min_length=1)


def judge(sheet: ConverterSheet, run: Judgement) -> None:
    limits, least = run.limits, run.limits["converter.efficiency"]
    found = one_each(take_named(sheet, sheet.step, run), _STEPS, run)
    span, c, d, a, b, closing = (reading_of(found, gas) for gas in _STEPS)
    if first := found.get("span"):
        check_gas(first.number, "span", span, first.step.level, sheet, run)
    efficiency = converter_efficiency(a, b, c, d)
    run.judged_figure("efficiency", "Converter efficiency", efficiency, least)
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


def guide(planner: Planner, target: Target) -> None:
    span = planner.span(target, 60)
    level = span.contains[target.component]
    start = f"Feed {span.name} through the converter tester to the sample inlet. "
    steps = [
        planner.by_hand(target, gas, start * (gas == "span") + words, share * level, 0.02 * level)
        for gas, (share, words) in _STEPS.items()
    ]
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

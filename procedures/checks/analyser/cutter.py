"""The efficiencies of a non-methane cutter: UN R49 Annex 4, 9.3.8."""

from typing import Annotated, Literal

from calib.efficiencies import cutter_efficiency
from devices.config.fields import ANY_CASE, key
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
from procedures.evidence.readings import (
    Readings,
    read_steps,
)
from procedures.planning.planner import Planner, Target
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import NamedStep, example_steps

_REQUIRES = NAMED_STEP_REQUIREMENTS | Requirements(
    limits={"cutter.methane": "%", "cutter.ethane": "%", "cutter.plausible": "%"}
)
_GASES = ("methane", "ethane")
_STEPS = [f"{gas}-{path}" for gas in _GASES for path in ("bypass", "cutter")]


class CutterStep(NamedStep):
    gas: Annotated[
        Literal["methane-bypass", "methane-cutter", "ethane-bypass", "ethane-cutter"], ANY_CASE
    ] = key(
        'The gas and its path: "methane-bypass", "methane-cutter", "ethane-bypass" or '
        '"ethane-cutter".',
        '"methane-bypass"',
    )


class CutterSheet(ChannelSheet):
    step: tuple[CutterStep, ...] = key(
        "The readings of each gas, bypassing the cutter and through it.", "", min_length=1
    )


def evaluate(sheet: CutterSheet, readings: Readings[CutterStep], limits: LimitSet) -> Outcome:
    """How much methane and ethane the cutter removes (UN R49 Annex 4, 9.3.8).

    Criteria, for each gas: E = 1 - reading through the cutter / reading in bypass, in %.
    R49 uses both efficiencies in 8.6.2 and does not limit them, so the limits are non-regulatory.
    Invalid if one of the four steps is missing, or if an efficiency is not plausible.
    """
    points = by_gas(readings.points)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.findings += check_complete(points, _STEPS)
    for gas in _GASES:
        limit, bypass = limits[f"cutter.{gas}"], points.get(f"{gas}-bypass")
        if bypass:  # its reference is not compared, because an FID reads methane up to 15 % high
            outcome.findings += check_span_gas(bypass.number, bypass.reading, None, sheet, limits)
        efficiency = cutter_efficiency(
            reading_of(points, f"{gas}-cutter"), reading_of(points, f"{gas}-bypass")
        )
        outcome.add_criterion(f"{gas}_efficiency", f"{gas.title()} efficiency", efficiency, limit)
        outcome.findings += require(
            limits["cutter.plausible"],
            efficiency,
            f"The calculated {gas} efficiency is",
            "Check the steps and the analyser's zero.",
            code="cutter.implausible",
        )
    return outcome


def guide(planner: Planner, target: Target) -> None:
    """The operator connects each gas, first bypassing the cutter and then through it."""
    steps = []
    for gas, penetration in zip(_GASES, (0.97, 0.01), strict=True):
        # An FID reads methane up to 15 % high, which must stay within the range.
        cylinder = planner.reserved_gases(target, gas, 11, 85)[0]
        level = cylinder.contains[target.component]
        connect, tolerance = f"Connect {cylinder.source} to the sample inlet", level / 100
        bypass, through = f"{connect}, bypassing the cutter.", f"{connect}, through the cutter."
        steps += [
            planner.record_manual_step(
                target, f"{gas}-bypass", bypass, level, tolerance, source=cylinder
            ),
            planner.record_manual_step(
                target, f"{gas}-cutter", through, penetration * level, tolerance
            ),
        ]
    planner.add_sheet(target, steps)


PROCEDURE = Procedure(
    name="cutter",
    title="Non-methane cutter",
    summary="Methane and ethane are read bypassing the cutter and through it.",
    sheet=CutterSheet,
    gather=read_steps,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("log",),
    example=example_steps(_STEPS),
)

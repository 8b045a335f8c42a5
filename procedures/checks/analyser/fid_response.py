"""An FID's response factors: UN R49 Annex 4, 9.3.7.2."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from devices.config.fields import ANY_CASE, key
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet
from procedures.steps.named import (
    NamedStep,
    check_on_scale,
    example_of,
    needs_reference,
    one_each,
    require,
    take_named,
)

_JUDGED = ("methane", "propylene", "toluene")


class HydrocarbonStep(NamedStep):
    gas: Annotated[Literal["propane", "methane", "propylene", "toluene"], ANY_CASE] = key(
        '"propane", "methane", "propylene" or "toluene", with its reference in ppmC.', '"methane"'
    )

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        needs_reference(self)
        return self


class ResponseFactorSheet(ChannelSheet):
    step: tuple[HydrocarbonStep, ...] = key(
        "One for each gas. Without propane, the FID is taken as spanned on it.", "", min_length=1
    )


def judge(sheet: ResponseFactorSheet, run: Judgement) -> None:
    limits = {gas: run.limits[f"fid-response.{gas}"] for gas in _JUDGED}
    found = one_each(take_named(sheet, sheet.step, run), _JUDGED, run)
    for point in found.values():
        share, what = sheet.percent(point.reference), f"The gas of step {point.number} is"
        require(run.limits["fid-response.level"], share, what, "Use one near 80 %, in ppmC.", run)
    base = 1.0
    if propane := found.get("propane"):
        check_gas(propane.number, "span", propane.reading, propane.reference, sheet, run)
        base = propane.reading / propane.reference
    run.conditions["Propane's factor"] = "measured" if propane else "taken as 1, from the span"
    for gas in (gas for gas in _JUDGED if gas in found):
        factor = found[gas].reading / found[gas].reference / base
        run.judged_figure(gas, f"Response to {gas}", factor, limits[gas])
        if limits[gas].accepts(factor):
            check_on_scale(found[gas], sheet, run)


def guide(planner: Planner, target: Target) -> None:
    least = planner.limits(target)["fid-response.level"].number
    gases = {"propane": planner.span(target, least)}
    # A weaker gas leaves room under full scale for a factor above 1.
    gases |= {gas: planner.reserved(target, gas, least)[-1] for gas in _JUDGED}
    tolerance = 0.02 * target.full_scale
    planner.sheet(target, [planner.flowing(target, *pair, tolerance) for pair in gases.items()])


PROCEDURE = Procedure(
    name="fid-response",
    title="FID response factors",
    summary="An FID's response to methane, propylene and toluene is compared with propane's.",
    sheet=ResponseFactorSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example=example_of(("propane", *_JUDGED), "reference"),
)

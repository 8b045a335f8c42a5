"""The response factors of an FID: UN R49 Annex 4, 9.3.7.2."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from calib.efficiencies import response_factor
from devices.config.fields import ANY_CASE, key
from procedures.evaluation.named_steps import (
    NAMED_STEP_REQUIREMENTS,
    by_gas,
    check_complete,
    table_of_readings,
)
from procedures.evaluation.outcome import Outcome
from procedures.evaluation.validity import (
    check_not_over_range,
    check_zero_or_span,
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
    limits={
        "fid-response.methane": "1",
        "fid-response.propylene": "1",
        "fid-response.toluene": "1",
        "fid-response.level": "% FS",
    }
)
_HYDROCARBONS = ("methane", "propylene", "toluene")


class HydrocarbonStep(NamedStep):
    gas: Annotated[Literal["propane", "methane", "propylene", "toluene"], ANY_CASE] = key(
        'The gas that flowed: "propane", "methane", "propylene" or "toluene". Its reference is in '
        "ppmC.",
        '"methane"',
    )

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        self.require_reference()
        return self


class ResponseFactorSheet(ChannelSheet):
    step: tuple[HydrocarbonStep, ...] = key(
        "One step for each gas. Without a propane step, the FID is assumed to be spanned with "
        "propane.",
        "",
        min_length=1,
    )


def evaluate(
    sheet: ResponseFactorSheet, readings: Readings[HydrocarbonStep], limits: LimitSet
) -> Outcome:
    """The response to three hydrocarbons, relative to propane (UN R49 Annex 4, 9.3.7.2).

    Criteria, for methane, propylene and toluene: (reading / reference) / the same for propane.
    Invalid if one of them is missing. Also invalid, by non-regulatory guards, if a gas is outside
    60 to 100 % of full scale, or if a passing reading is above full scale.
    """
    allowed = {gas: limits[f"fid-response.{gas}"] for gas in _HYDROCARBONS}
    points = by_gas(readings.points)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.findings += check_complete(points, _HYDROCARBONS)
    for point in readings.points:
        outcome.findings += require(
            limits["fid-response.level"],
            sheet.percent_fs(point.reference),
            "The gas is at",
            "Use a gas near 80 % of full scale, and give its reference in ppmC.",
            code="fid-response.level",
            step=point.number,
        )
    propane, propane_factor = points.get("propane"), 1.0
    if propane:
        outcome.findings += check_zero_or_span(propane, sheet, limits)
        propane_factor = response_factor(propane.reading, propane.reference)
    outcome.conditions["Propane's factor"] = "measured" if propane else "taken as 1, from the span"
    for gas, limit in allowed.items():
        if gas in points:
            factor = response_factor(points[gas].reading, points[gas].reference, propane_factor)
            outcome.add_criterion(gas, f"Response to {gas}", factor, limit)
            if limit.accepts(factor):
                outcome.findings += check_not_over_range(points[gas], sheet, limits)
    return outcome


def guide(planner: Planner, target: Target) -> None:
    """The span gas as propane, then the cylinder that is reserved for each hydrocarbon."""
    least = planner.limits(target)["fid-response.level"].number
    gases = {"propane": planner.span_gas(target, least)}
    # The weakest gas leaves room below full scale for a factor above 1.
    gases |= {gas: planner.reserved_gases(target, gas, least)[-1] for gas in _HYDROCARBONS}
    tolerance = 0.02 * target.full_scale
    steps = [planner.record_step(target, name, gas, tolerance) for name, gas in gases.items()]
    planner.add_sheet(target, steps)


PROCEDURE = Procedure(
    name="fid-response",
    title="FID response factors",
    summary="An FID's response to methane, propylene and toluene is compared with that to propane.",
    sheet=ResponseFactorSheet,
    gather=read_steps,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("log",),
    example=example_steps(("propane", *_HYDROCARBONS), "reference"),
)

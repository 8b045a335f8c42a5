"""The accuracy of a gas divider: UN R49 Annex 4, 9.3.3.3."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import model_validator

from calib.decimals import format_number
from calib.efficiencies import divider_error
from calib.errors import InputError
from calib.messages import Finding, remark
from devices.config.fields import ANY_CASE, Line, key
from devices.live.gas import ZERO
from procedures.evaluation.named_steps import (
    NAMED_STEP_REQUIREMENTS,
    by_gas,
    check_complete,
    table_of_readings,
)
from procedures.evaluation.outcome import Outcome
from procedures.evaluation.validity import (
    check_zero_or_span,
    require,
)
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, read_steps
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import NamedStep, example_steps

_REQUIRES = NAMED_STEP_REQUIREMENTS | Requirements(
    limits={
        "divider.against_gas": "%",
        "divider.on_linear_analyser": "%",
        "divider.level": "% FS",
        "divider.blends": "blends",
    }
)


class DividerStep(NamedStep):
    gas: Annotated[Literal["blend", "check", "span", "zero"], ANY_CASE] = key(
        'The gas that flowed. A "blend" has its nominal value as reference. It is compared with a '
        'certified "check" gas or, on an inherently linear analyser, with the undivided "span" '
        'gas. A "zero" reading is subtracted.',
        '"blend"',
    )

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if self.gas != "zero":
            self.require_reference()
        if self.gas in ("check", "span") and self.share not in (None, 100):
            raise InputError(
                f'A divided "{self.gas}" gas would compare the divider with itself.',
                "Use an undivided gas.",
                code="divider.compared-with-itself",
                key="share",
            )
        return self


class DividerSheet(ChannelSheet):
    tested: Line = key("The name or serial number of the divider under test.", '"DIV-1"')
    step: tuple[DividerStep, ...] = key(
        "The blends, and the gas with which they are compared.", "", min_length=1
    )


def evaluate(sheet: DividerSheet, readings: Readings[DividerStep], limits: LimitSet) -> Outcome:
    """Compare each blend with a certified gas, or with the undivided gas (R49 Annex 4, 9.3.3.3).

    Criterion, for each blend: `divider_error`, in % of its nominal value.
    With a certified "check" gas, the run is invalid if a gas is outside 15 to 50 % of full scale.
    On a linear analyser, a non-regulatory guard requires four different blends.
    """
    blends, has_check_gas = readings.on_gas("blend"), bool(readings.on_gas("check"))
    others = by_gas(point for point in readings.points if point.step.gas != "blend")
    standard_gas = "check" if has_check_gas else "span"
    standard = others.get(standard_gas)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.findings += check_complete(others, [standard_gas])
    for point in others.values():
        outcome.findings += check_zero_or_span(point, sheet, limits)
    if has_check_gas:
        limit = limits["divider.against_gas"]
        outcome.findings += _check_levels(sheet, [*blends, others["check"]], limits)
    else:
        limit = limits["divider.on_linear_analyser"]
        outcome.findings += _check_count(blends, standard, limits)

    zero = others["zero"].reading if "zero" in others else 0.0
    for blend in blends:
        error = math.nan
        if standard:
            error = divider_error(
                blend.reading - zero, blend.reference, standard.reading - zero, standard.reference
            )
        level = format_number(sheet.percent_fs(blend.reference), 3)
        label = f"Blend of {level} % FS (step {blend.number})"
        outcome.add_criterion(f"step_{blend.number}", label, error, limit, either_sign=True)
    outcome.conditions["Divider"] = sheet.tested
    outcome.conditions["Compared with"] = (
        "a certified gas" if has_check_gas else "the undivided gas"
    )
    if readings.is_valid and outcome.is_valid and not outcome.all_criteria_pass:
        outcome.findings.append(
            remark(
                f"Results that were measured with {sheet.tested} are in doubt.",
                "Withdraw the divider from the references.",
                code="divider.results-in-doubt",
            )
        )
    return outcome


def _check_levels(
    sheet: DividerSheet, points: Sequence[MeasuredPoint[DividerStep]], limits: LimitSet
) -> Iterator[Finding]:
    for point in points:
        yield from require(
            limits["divider.level"],
            sheet.percent_fs(point.reference),
            "The gas is at",
            "Use another gas or range.",
            code="divider.level",
            step=point.number,
        )


def _check_count(
    blends: Sequence[MeasuredPoint[DividerStep]],
    span: MeasuredPoint[DividerStep] | None,
    limits: LimitSet,
) -> Iterator[Finding]:
    undivided = span.reference if span else math.inf
    settings = len({blend.reference for blend in blends if blend.reference < undivided})
    return require(
        limits["divider.blends"],
        settings,
        "The run has",
        "Add blends.",
        code="divider.too-few-blends",
    )


def guide(planner: Planner, target: Target) -> None:
    """Zero gas, the certified gas, and the blend that is nearest to it."""
    divider = planner.bench.divider
    if divider is None:
        raise MissingEquipment(
            "The bench has no gas divider.",
            "Add it to the bench file.",
            code="equipment.no-divider",
        )
    level, span = planner.limits(target)["divider.level"], planner.span_gas(target)
    if not span.cylinder:
        raise MissingEquipment(
            f"The bench has no cylinder of {target.component} to divide.",
            "Add one to the bench file.",
            code="equipment.no-cylinder-to-divide",
        )
    check_gas = planner.reserved_gases(target, "divider", *level.bounds)[0]
    blends = [
        gas
        for gas in planner.supply.levels_below(span, target.component)
        if level.accepts(100 * gas.contains[target.component] / target.full_scale)
    ]
    if not blends:
        raise MissingEquipment(
            f"No setting of the divider gives {level.text()}.",
            "Check the divider's steps and the cylinder in the bench file.",
            code="equipment.no-divider-setting",
        )
    certified = check_gas.contains[target.component]
    blend = min(blends, key=lambda gas: abs(gas.contains[target.component] - certified))
    gases = {"zero": ZERO, "check": check_gas, "blend": blend}
    steps = [planner.record_step(target, name, gas, certified / 100) for name, gas in gases.items()]
    planner.add_sheet(target, steps, {"tested": divider.reference or "the bench's divider"})


PROCEDURE = Procedure(
    name="divider",
    title="Gas divider",
    summary="A divider's blends are compared with a certified gas, or read on a linear analyser.",
    sheet=DividerSheet,
    gather=read_steps,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("log",),
    example=example_steps(("check", "blend"), "reference"),
)

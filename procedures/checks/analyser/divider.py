"""The accuracy of a gas divider: UN R49 Annex 4, 9.3.3.3."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from calib.decimals import format_number
from calib.errors import InputError
from devices.config.fields import ANY_CASE, Line, key
from devices.live.gas import ZERO
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet
from procedures.steps.named import (
    NamedStep,
    example_of,
    needs_reference,
    one_each,
    require,
    take_named,
)


class DividerStep(NamedStep):
    gas: Annotated[Literal["blend", "check", "span", "zero"], ANY_CASE] = key(
        'A "blend", whose reference is its nominal value. It is compared with a certified "check" '
        'gas or, on an analyser that is linear by nature, with the undivided "span" gas. A "zero" '
        "reading is subtracted.",
        '"blend"',
    )

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if self.gas != "zero":
            needs_reference(self)
        if self.gas in ("check", "span") and self.share not in (None, 100):
            raise InputError(
                f'a divided "{self.gas}" gas would compare the divider with itself. Use a whole '
                "one."
            )
        return self


class DividerSheet(ChannelSheet):
    tested: Line = key("The divider's name or serial number.", '"DIV-1"')
    step: tuple[DividerStep, ...] = key("The blends, and what they are held to.", "", min_length=1)


def judge(sheet: DividerSheet, run: Judgement) -> None:
    by_gas = any(step.gas == "check" for step in sheet.step)
    anchor_gas, limits = "check" if by_gas else "span", run.limits
    limit = limits["divider.against_gas" if by_gas else "divider.on_linear_analyser"]
    taken = take_named(sheet, sheet.step, run)
    blends = [point for point in taken if point.step.gas == "blend"]
    found = one_each([point for point in taken if point not in blends], [anchor_gas], run)
    for point in found.values():
        kind = "zero" if point.step.gas == "zero" else "span"
        check_gas(point.number, kind, point.reading, point.step.level, sheet, run)
    if by_gas:
        for point in (*blends, found["check"]):
            share, what = sheet.percent(point.reference), f"Step {point.number} lies at"
            require(limits["divider.level"], share, what, "Choose another gas or range.", run)
    else:
        whole = found["span"].reference if "span" in found else math.inf
        settings = len({point.reference for point in blends if point.reference < whole})
        require(limits["divider.blends"], settings, "The run has", "Add more.", run)
    zero = found["zero"].reading if "zero" in found else 0.0
    anchor = found.get(anchor_gas)
    per_reading = anchor.reference / (anchor.reading - zero) if anchor else math.nan
    for point in blends:
        error = 100 * ((point.reading - zero) * per_reading / point.reference - 1)
        label = f"Blend of {format_number(sheet.percent(point.reference), 3)} % FS (step {point.number})"
        run.judged_figure(f"step_{point.number}", label, error, limit, either_sign=True)
    run.conditions["Divider"] = sheet.tested
    run.conditions["Compared with"] = "a certified gas" if by_gas else "the undivided gas"
    if not run.unmet and not all(criterion.holds for criterion in run.criteria):
        run.findings.append(
            f"Results that rest on {sheet.tested} are in doubt. Withdraw it from the references."
        )


def guide(planner: Planner, target: Target) -> None:
    if not (divider := planner.bench.divider):
        raise MissingEquipment("it needs a divider")
    level, span = planner.limits(target)["divider.level"], planner.span(target)
    if not span.cylinder:
        raise MissingEquipment(f"it needs a cylinder of {target.component} to divide")
    check = planner.reserved(target, "divider", *level.bounds)[0]
    ladder = [
        gas
        for gas in planner.supply.ladder(span, target.component)
        if level.accepts(100 * gas.contains[target.component] / target.full_scale)
    ]
    if not ladder:
        raise MissingEquipment(f"it needs a setting of the divider that gives {level.text()}")
    wanted = check.contains[target.component]
    blend = min(ladder, key=lambda gas: abs(gas.contains[target.component] - wanted))
    gases = {"zero": ZERO, "check": check, "blend": blend}
    steps = [planner.flowing(target, *pair, wanted / 100) for pair in gases.items()]
    planner.sheet(target, steps, {"tested": divider.reference or "the bench's divider"})


PROCEDURE = Procedure(
    name="divider",
    title="Gas divider",
    summary="A divider's blends are compared with a certified gas, or read on a linear analyser.",
    sheet=DividerSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example=example_of(("check", "blend"), "reference"),
)

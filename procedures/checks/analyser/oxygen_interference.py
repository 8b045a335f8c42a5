"""The interference of oxygen on an FID: UN R49 Annex 4, 9.3.7.3."""

import math
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import model_validator

from calib.decimals import format_number
from calib.efficiencies import oxygen_interference
from calib.errors import InputError
from devices.config.fields import ANY_CASE, Percentage, key
from devices.live.gas import ZERO, Gas
from procedures.evidence.readings import Taken
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.rules.limit import Limit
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

_GROUP, _BLENDS = "oxygen-interference", ("low", "high")


class OxygenStep(NamedStep):
    gas: Annotated[Literal["zero", "span", "test"], ANY_CASE] = key(
        '"zero"; or "span" or "test", each with its reference in ppmC and its oxygen.', '"test"'
    )
    oxygen: Percentage | None = key("In the blend.", '"10 %"', None)

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if self.gas != "zero":
            needs_reference(self)
            if self.oxygen is None:
                raise InputError('oxygen is not given. Write it like oxygen = "10 %".')
        return self

    @property
    def gas_name(self) -> str:
        return self.gas if self.oxygen is None else f"{self.gas}, {format_number(self.oxygen)} % O2"


class OxygenSheet(ChannelSheet):
    ignition: Annotated[Literal["compression", "positive"], ANY_CASE] = key(
        '"compression" spans on 21 % oxygen, and "positive" on none.', '"compression"'
    )
    step: tuple[OxygenStep, ...] = key(
        "Zero gas, the span blend, the blends of 5 % and 10 % oxygen, and zero gas again.",
        "",
        min_length=1,
    )


def judge(sheet: OxygenSheet, run: Judgement) -> None:
    limit = run.limits[f"{_GROUP}.interference"]
    taken = take_named(sheet, sheet.step, run)
    tests = [point for point in taken if point.step.gas == "test"]
    span = one_each([p for p in taken if p.step.gas == "span"], ["span"], run).get("span")
    _check_gases(sheet, taken, run)
    for name in _BLENDS:
        blend = run.limits[f"{_GROUP}.{name}"]
        if not any(blend.accepts(point.step.oxygen or 0) for point in tests):
            run.unmet.append(f"No test gas holds {blend.text()} ({blend.source}). Add one.")
    for point in tests if span else ():
        assert span
        error = oxygen_interference(point.reading, point.reference, span.reading, span.reference)
        label = (
            f"Interference at {format_number(point.step.oxygen or 0)} % O2 (step {point.number})"
        )
        run.judged_figure(f"step_{point.number}", label, error, limit, either_sign=True)
        if limit.accepts(abs(error)):
            check_on_scale(point, sheet, run)
    run.conditions["Ignition"] = sheet.ignition


def _check_gases(sheet: OxygenSheet, taken: list[Taken[OxygenStep]], run: Judgement) -> None:
    def limit(name: str) -> Limit:
        return run.limits[f"{_GROUP}.{name}"]

    for point in taken:
        step, place = point.step, f"Step {point.number}"
        if step.gas != "test":
            check_gas(point.number, step.gas, point.reading, step.level, sheet, run)
        if step.gas == "span":
            what = f"{place}, the span gas, holds"
            require(limit(sheet.ignition), step.oxygen or 0, what, "Check ignition.", run)
        if step.gas != "zero":
            require(limit("propane"), point.reference, f"{place} holds", "Use another gas.", run)
            share = sheet.percent(point.reference)
            require(limit("level"), share, f"{place} lies at", "Use a lower range.", run)
    in_time = sorted(taken, key=lambda p: p.start) if all(p.recording for p in taken) else taken
    if len(taken) < 2 or (in_time[0].step.gas, in_time[-1].step.gas) != ("zero", "zero"):
        run.unmet.append("The run does not begin and end on zero gas. Add those steps.")
        return
    zeros = [point.reading for point in taken if point.step.gas == "zero"]
    moved = sheet.percent(max(zeros) - min(zeros)) if all(map(math.isfinite, zeros)) else math.nan
    require(limit("zero"), moved, "The zero moved by", "Repeat the run.", run)


def guide(planner: Planner, target: Target) -> None:
    ignition = str(planner.stated(target).get("ignition")).strip().lower()
    if ignition not in ("compression", "positive"):
        raise MissingEquipment(
            f'it needs ignition = "compression" or "positive" in the bench file, under '
            f"[stated.{_GROUP}]"
        )
    *lower, highest = planner.ranges(target)
    for on_range in lower:
        with suppress(MissingEquipment):
            return _guide_on(planner, on_range, ignition)
    return _guide_on(planner, highest, ignition)


def _guide_on(planner: Planner, target: Target, ignition: str) -> None:
    limits = planner.limits(target)
    propane, level = limits[f"{_GROUP}.propane"], limits[f"{_GROUP}.level"]
    blends = planner.reserved(target, "oxygen", level.number)
    blends = [gas for gas in blends if propane.accepts(gas.contains[target.component])]

    def oxygen(gas: Gas) -> float:
        return gas.contains.get("O2", 0) / 1e4

    def holding(name: str) -> Gas:
        wanted = limits[f"{_GROUP}.{name}"]
        if gas := next((gas for gas in blends if wanted.accepts(oxygen(gas))), None):
            return gas
        raise MissingEquipment(
            f'it needs a cylinder with use = "oxygen" that holds {wanted.text()} and '
            f"{propane.text()} of {target.component}"
        )

    gases = [("span", holding(ignition)), *(("test", holding(name)) for name in _BLENDS)]
    steps = []
    for name, gas in [("zero", ZERO), *gases, ("zero", ZERO)]:
        steps.append(planner.flowing(target, name, gas, 0.005 * target.full_scale))
        steps[-1].keys |= {} if name == "zero" else {"oxygen": f"{oxygen(gas):g} %"}
    planner.sheet(target, steps)


PROCEDURE = Procedure(
    name="oxygen-interference",
    title="Oxygen interference",
    summary="An FID reads propane in blends that hold different amounts of oxygen.",
    sheet=OxygenSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example="\n".join(
        [
            example_of(["zero"]),
            example_of(["span", "test", "test"], "reference", "oxygen"),
            example_of(["zero"]),
        ]
    ),
)

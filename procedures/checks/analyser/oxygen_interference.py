"""The interference of oxygen on an FID: UN R49 Annex 4, 9.3.7.3."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import model_validator

from calib.decimals import format_number
from calib.efficiencies import oxygen_interference
from calib.errors import InputError
from calib.messages import Finding, invalid
from devices.config.fields import ANY_CASE, Percentage, key
from devices.live.gas import ZERO, Gas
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
        "oxygen-interference.interference": "%",
        "oxygen-interference.compression": "% O2",
        "oxygen-interference.positive": "% O2",
        "oxygen-interference.low": "% O2",
        "oxygen-interference.high": "% O2",
        "oxygen-interference.propane": "ppm",
        "oxygen-interference.level": "% FS",
        "oxygen-interference.zero": "% FS",
    }
)
_TEST_BLENDS = ("low", "high")


class OxygenStep(NamedStep):
    gas: Annotated[Literal["zero", "span", "test"], ANY_CASE] = key(
        'The gas that flowed: "zero", "span" or "test". The last two need oxygen, and a reference '
        "in ppmC.",
        '"test"',
    )
    oxygen: Percentage | None = key("The oxygen in the blend.", '"10 %"', None)

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if self.gas != "zero":
            self.require_reference()
            if self.oxygen is None:
                raise InputError(
                    "The oxygen in the blend is missing.",
                    'Give oxygen, such as "10 %".',
                    code="oxygen-interference.oxygen-missing",
                    key="oxygen",
                )
        return self

    @property
    def gas_name(self) -> str:
        return self.gas if self.oxygen is None else f"{self.gas}, {format_number(self.oxygen)} % O2"


class OxygenSheet(ChannelSheet):
    ignition: Annotated[Literal["compression", "positive"], ANY_CASE] = key(
        'The type of engine. For "compression" ignition the span gas has 21 % oxygen, and for '
        '"positive" ignition it has none.',
        '"compression"',
    )
    step: tuple[OxygenStep, ...] = key(
        "Zero gas, the span blend, the blends with 5 % and 10 % oxygen, and zero gas again.",
        "",
        min_length=1,
    )


def evaluate(sheet: OxygenSheet, readings: Readings[OxygenStep], limits: LimitSet) -> Outcome:
    """The change of an FID's response to propane with oxygen (UN R49 Annex 4, 9.3.7.3).

    Criterion, for each test blend: (reference - span-corrected reading) / reference, in %.
    Invalid without the blends that 9.3.3.4 prescribes, with a gas under 50 % of full scale, if
    the run does not start and end on zero gas, or if the zero changed by over 1 % of full scale.
    """
    limit, tests = limits["oxygen-interference.interference"], readings.on_gas("test")
    spans = by_gas(readings.on_gas("span"))
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.conditions["Ignition"] = sheet.ignition
    outcome.findings += check_complete(spans, ["span"])
    for point in readings.points:
        outcome.findings += _check_gas(sheet, point, limits)
    outcome.findings += _check_zeros(sheet, readings, limits)
    outcome.findings += _check_blends(tests, limits)
    if "span" not in spans:
        return outcome
    span = spans["span"]
    for point in tests:
        error = oxygen_interference(point.reading, point.reference, span.reading, span.reference)
        oxygen = format_number(point.step.oxygen or 0)
        label = f"Interference at {oxygen} % O2 (step {point.number})"
        outcome.add_criterion(f"step_{point.number}", label, error, limit, either_sign=True)
        if limit.accepts(abs(error)):
            outcome.findings += check_not_over_range(point, sheet, limits)
    return outcome


def _check_gas(
    sheet: OxygenSheet, point: MeasuredPoint[OxygenStep], limits: LimitSet
) -> Iterator[Finding]:
    gas = point.step.gas
    if gas != "test":
        yield from check_zero_or_span(point, sheet, limits)
    if gas == "span":
        yield from require(
            limits[f"oxygen-interference.{sheet.ignition}"],
            point.step.oxygen or 0,
            "The span gas contains",
            "Check ignition.",
            code="oxygen-interference.span-oxygen",
            step=point.number,
        )
    if gas != "zero":
        yield from require(
            limits["oxygen-interference.propane"],
            point.reference,
            "The propane in the gas is",
            "Use another gas.",
            code="oxygen-interference.propane",
            step=point.number,
        )
        yield from require(
            limits["oxygen-interference.level"],
            sheet.percent_fs(point.reference),
            "The gas is at",
            "Use a lower range.",
            code="oxygen-interference.level",
            step=point.number,
        )


def _check_zeros(
    sheet: OxygenSheet, readings: Readings[OxygenStep], limits: LimitSet
) -> Iterator[Finding]:
    points = list(readings.points)
    if all(point.recording for point in points):
        points.sort(key=lambda point: point.start)
    if len(points) < 2 or (points[0].step.gas, points[-1].step.gas) != ("zero", "zero"):
        yield invalid(
            "The run does not start and end on zero gas.",
            "Add those steps.",
            code="oxygen-interference.zero-missing",
        )
        return
    zeros = [point.reading for point in readings.on_gas("zero")]
    change = max(zeros) - min(zeros) if all(map(math.isfinite, zeros)) else math.nan
    yield from require(
        limits["oxygen-interference.zero"],
        sheet.percent_fs(change),
        "The zero reading changed by",
        "Repeat the run.",
        code="oxygen-interference.zero-drift",
    )


def _check_blends(
    tests: Sequence[MeasuredPoint[OxygenStep]], limits: LimitSet
) -> Iterator[Finding]:
    for name in _TEST_BLENDS:
        oxygen = limits[f"oxygen-interference.{name}"]
        if not any(oxygen.accepts(point.step.oxygen or 0) for point in tests):
            yield invalid(
                f"No test gas contains {oxygen.text()}, which {oxygen.source} requires.",
                "Add that gas.",
                code="oxygen-interference.blend-missing",
            )


def guide(planner: Planner, target: Target) -> None:
    """On the lowest range for which the bench has the blends."""
    ignition = str(planner.stated(target).get("ignition")).strip().lower()
    if ignition not in ("compression", "positive"):
        raise MissingEquipment(
            "The bench file does not state the type of ignition.",
            'Give ignition = "compression" or "positive" under [stated.oxygen-interference].',
            code="equipment.ignition-missing",
        )
    *lower, highest = planner.ranges(target)
    for on_range in lower:
        with suppress(MissingEquipment):
            return _guide_on_range(planner, on_range, ignition)
    return _guide_on_range(planner, highest, ignition)


def _guide_on_range(planner: Planner, target: Target, ignition: str) -> None:
    limits = planner.limits(target)
    propane, level = limits["oxygen-interference.propane"], limits["oxygen-interference.level"]
    reserved = planner.reserved_gases(target, "oxygen", level.number)
    blends = [gas for gas in reserved if propane.accepts(gas.contains[target.component])]

    def blend_for(name: str) -> Gas:
        oxygen = limits[f"oxygen-interference.{name}"]
        for gas in blends:
            if oxygen.accepts(_oxygen_percent(gas)):
                return gas
        raise MissingEquipment(
            f"The bench has no blend with {oxygen.text()} and {propane.text()} of "
            f"{target.component}.",
            'Add such a cylinder to the bench file, with use = "oxygen".',
            code="equipment.no-oxygen-blend",
        )

    gases = [("span", blend_for(ignition)), *(("test", blend_for(name)) for name in _TEST_BLENDS)]
    steps = []
    for name, gas in [("zero", ZERO), *gases, ("zero", ZERO)]:
        step = planner.record_step(target, name, gas, 0.005 * target.full_scale)
        if name != "zero":
            step.keys["oxygen"] = f"{_oxygen_percent(gas):g} %"
        steps.append(step)
    planner.add_sheet(target, steps)


def _oxygen_percent(gas: Gas) -> float:
    return gas.contains.get("O2", 0) / 1e4


PROCEDURE = Procedure(
    name="oxygen-interference",
    title="Oxygen interference",
    summary="An FID reads propane in blends that contain different amounts of oxygen.",
    sheet=OxygenSheet,
    gather=read_steps,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("log",),
    example="\n".join(
        [
            example_steps(["zero"]),
            example_steps(["span", "test", "test"], "reference", "oxygen"),
            example_steps(["zero"]),
        ]
    ),
)

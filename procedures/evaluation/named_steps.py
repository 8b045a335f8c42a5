"""For checks in which each step has one role, named by its key `gas`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from calib.errors import InputError
from calib.messages import Finding, invalid
from calib.wording import listed, quoted
from procedures.display import Scale, table_of
from procedures.evaluation.validity import GAS_REQUIREMENTS
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import READING_REQUIREMENTS, Readings
from procedures.result import Table
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import NamedStep

S = TypeVar("S", bound=NamedStep)

NAMED_STEP_REQUIREMENTS = READING_REQUIREMENTS | GAS_REQUIREMENTS


def by_gas(points: Iterable[MeasuredPoint[S]]) -> dict[str, MeasuredPoint[S]]:
    """Refuses two steps with the same role, because the better one could be chosen."""
    found: dict[str, MeasuredPoint[S]] = {}
    for point in points:
        first = found.setdefault(point.step.gas, point)
        if first is not point:
            raise InputError(
                f'Step {first.number} is also "{point.step.gas}".',
                "Remove one of the two steps, or make two sheets.",
                code="step.duplicate-gas",
                step=point.number,
                key="gas",
            )
    return found


def check_complete(found: Mapping[str, object], required: Iterable[str]) -> Iterator[Finding]:
    """Each required role has its step."""
    missing = [quoted(gas) for gas in required if gas not in found]
    if missing:
        yield invalid(
            f"No step has the gas {listed(missing, 'or')}.",
            "Add each missing step.",
            code="step.gas-missing",
        )


def reading_of(found: Mapping[str, MeasuredPoint[S]], gas: str) -> float:
    """NaN if the step is missing."""
    return found[gas].reading if gas in found else math.nan


def table_of_readings(sheet: ChannelSheet, readings: Readings[S]) -> Table:
    scale = Scale(sheet.full_scale)
    return table_of(
        "Readings",
        ["Step", "Window", "Gas", scale.heading("Reference"), scale.heading("Reading")],
        (
            [
                str(point.number),
                point.window_text,
                point.step.gas_name,
                scale.text(point.reference),
                scale.text(point.reading),
            ]
            for point in readings.points
        ),
    )

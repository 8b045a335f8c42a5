"""Checks whose steps each play one part, which the key `gas` names."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from calib.decimals import format_against, format_number
from calib.errors import InputError
from calib.wording import listed
from procedures.evaluation.display import Scale
from procedures.evidence.readings import Taken, take_readings
from procedures.judgement import Judgement
from procedures.rules.limit import Limit
from procedures.sheets.channel import ChannelSheet, Step


class NamedStep(Step):
    gas: str

    @property
    def gas_name(self) -> str:
        return self.gas


S = TypeVar("S", bound=NamedStep)


def example_of(gases: Iterable[str], *keys: str) -> str:
    blanks = "".join(f'{key} = ""\n' for key in (*keys, "from", "to"))
    return "\n".join(f'[[step]]\ngas = "{gas}"\n{blanks}' for gas in gases)


def take_named(sheet: ChannelSheet, steps: Sequence[S], run: Judgement) -> list[Taken[S]]:
    """Also tables them. The readings are numpy's, so that dividing by zero gives no figure."""
    taken = take_readings(sheet, steps, run)
    scale = Scale(sheet.full_scale)
    run.table(
        "Readings",
        ["Step", "Window", "Gas", *map(scale.heading, ("Reference", "Reading"))],
        (
            [str(p.number), p.source, p.step.gas_name, *map(scale.text, (p.reference, p.reading))]
            for p in taken
        ),
    )
    return [replace(point, reading=np.float64(point.reading)) for point in taken]


def one_each(
    taken: Sequence[Taken[S]], needed: Iterable[str], run: Judgement
) -> dict[str, Taken[S]]:
    """By gas. With two of a kind, the better could be picked."""
    found: dict[str, Taken[S]] = {}
    for point in taken:
        if first := found.get(point.step.gas):
            raise InputError(
                f'step {point.number}: step {first.number} is "{point.step.gas}" too. '
                "Keep one, or make two sheets."
            )
        found[point.step.gas] = point
    if absent := [f'"{gas}"' for gas in needed if gas not in found]:
        run.unmet.append(f"No step has gas = {listed(absent, 'or')}. Add each that is missing.")
    return found


def reading_of(found: dict[str, Taken[S]], gas: str) -> float:
    return found[gas].reading if gas in found else math.nan


def require(limit: Limit, value: float, what: str, remedy: str, run: Judgement) -> None:
    """A condition of the run. `what` leads up to the value; one that is NaN is told elsewhere."""
    if not math.isnan(value) and not limit.accepts(value):
        number = (
            format_against(value, *limit.bounds) if math.isfinite(value) else format_number(value)
        )
        run.unmet.append(
            f"{what} {number} {limit.unit}; {limit.source} needs {limit.text()}. {remedy}"
        )


def check_on_scale(point: Taken[S], sheet: ChannelSheet, run: Judgement) -> None:
    """A reading beyond the range may be clipped, and so be nearer to its limit than it is."""
    span = run.limits["gas.span"]
    within = span.model_copy(update={"at_least": None, "above": None})
    what = f"Step {point.number} reads"
    require(within, sheet.percent(point.reading), what, "Use a weaker gas.", run)


def needs_reference(step: Step) -> None:
    if step.reference is None or step.reference == 0:
        raise InputError('reference is not given, or is zero. Write it like reference = "350 ppm".')

"""The conditions for repeats of one gas, with another gas between them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from calib.decimals import compare, format_number
from calib.messages import Finding, invalid
from calib.traces.plateaus import stretches
from calib.wording import listed
from procedures.evidence.points import MeasuredPoint
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import Step

REPEAT_REQUIREMENTS = Requirements(
    limits={"repeatability.other_gas": "% FS", "repeatability.other_gas_time": "s"}
)


def check_repeats(
    sheet: ChannelSheet, points: Sequence[MeasuredPoint[Step]], fewest: Limit, limits: LimitSet
) -> Iterator[Finding]:
    """There are enough repeats, and the log shows another gas between each two."""
    if not fewest.accepts(len(points)):
        yield invalid(
            f"The number of repeats is {len(points)}; {fewest.source} requires "
            f"{format_number(fewest.number)}.",
            "Add repeats.",
            code="repeats.too-few",
        )
    distance = limits["repeatability.other_gas"].number * sheet.full_scale / 100
    duration = limits["repeatability.other_gas_time"]
    logged = sorted((point for point in points if point.recording), key=lambda point: point.start)
    unseparated = [
        f"{first.number} and {second.number}"
        for first, second in pairwise(logged)
        if not _has_other_gas_between(first, second, distance, duration)
    ]
    if unseparated:
        more = ", and more" if len(unseparated) > 3 else ""
        yield invalid(
            f"The log shows no other gas between steps {listed(unseparated[:3], 'or')}{more}, so "
            "they are one response and not repeats.",
            "Switch to another gas between repeats.",
            code="repeats.no-gas-between",
        )


def check_one_gas(points: Sequence[MeasuredPoint[Step]], stated: float | None) -> Iterator[Finding]:
    """All repeats have the same reference. `stated` is the sheet's, if it has one."""
    levels = [level for level in (stated, *(p.step.level for p in points)) if level is not None]
    # A generator's dew point varies a little between repeats. A cylinder's value does not.
    allowed_ratio = 1.01 if any(point.step.water is not None for point in points) else 1
    if levels and compare(max(levels), min(levels) * allowed_ratio) > 0:
        yield invalid(
            "The steps have different references.",
            "Repeat only one gas.",
            code="repeats.different-gases",
        )


def _has_other_gas_between(
    first: MeasuredPoint[Step], second: MeasuredPoint[Step], distance: float, duration: Limit
) -> bool:
    """Whether the signal stays more than `distance` ppm from both readings for long enough."""
    assert first.recording
    trace = first.recording.trace
    between = trace.window(first.end, second.start).values
    is_away = np.minimum(abs(between - first.reading), abs(between - second.reading)) > distance
    return any(
        duration.accepts((last - start) * trace.period) for start, last in stretches(is_away)
    )

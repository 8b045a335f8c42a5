"""Repeats of one gas, with another gas between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from calib.decimals import compare, format_number
from calib.traces.plateaus import stretches
from calib.wording import listed
from procedures.evidence.readings import Taken
from procedures.judgement import Judgement
from procedures.rules.limit import Limit
from procedures.sheets.channel import ChannelSheet


def check_repeats(
    sheet: ChannelSheet, taken: Sequence[Taken[Any]], fewest: Limit, run: Judgement
) -> None:
    if not fewest.accepts(len(taken)):
        run.unmet.append(
            f"The number of repeats is {len(taken)}; {fewest.source} needs "
            f"{format_number(fewest.number)}. Add repeats."
        )
    _check_interrupted(sheet, taken, run)


def check_one_gas(taken: Sequence[Taken[Any]], stated: float | None, run: Judgement) -> None:
    levels = [level for level in (stated, *(p.step.level for p in taken)) if level is not None]
    # A generator's dew point wanders a little between repeats; a cylinder's label does not.
    generated = any(point.step.water is not None for point in taken)
    if levels and compare(max(levels), min(levels) * (1.01 if generated else 1)) > 0:
        run.unmet.append("The steps have different references. Repeat one gas only.")


def _check_interrupted(sheet: ChannelSheet, taken: Sequence[Taken[Any]], run: Judgement) -> None:
    away = run.limits["repeatability.other_gas"]
    lasting = run.limits["repeatability.other_gas_time"]
    unbroken = []
    for first, second in pairwise(sorted((p for p in taken if p.recording), key=lambda p: p.start)):
        assert first.recording
        between = first.recording.trace.window(first.end, second.start)
        distance = np.minimum(
            abs(between.values - first.reading), abs(between.values - second.reading)
        )
        other = stretches(distance > away.number * sheet.full_scale / 100)
        period = first.recording.trace.period
        if not any(lasting.accepts((last - start) * period) for start, last in other):
            unbroken.append(f"{first.number} and {second.number}")
    if unbroken:
        run.unmet.append(
            f"The log shows no other gas between steps {listed(unbroken[:3], 'or')}"
            f"{', and more' * (len(unbroken) > 3)}, so they are one response and not repeats. "
            "Switch to another gas between repeats."
        )

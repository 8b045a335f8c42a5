"""Windows for the steps that give none, taken from the plateaus of the log in order."""

from collections.abc import Sequence
from itertools import pairwise

from calib.errors import InputError
from calib.traces.plateaus import Plateau, find_plateaus
from calib.units import concentration_text
from calib.wording import counted
from procedures.evidence.recording import Interval, Recording
from procedures.sheets.steps import Step

FOUND_IN_LOG = {"Windows": "found in the log: the settled end of each plateau"}
"""The condition that a result states for such windows."""


def intervals_on_plateaus(
    steps: Sequence[Step | None], recording: Recording, full_scale: float, seconds: float | None
) -> list[Interval]:
    """The last `seconds` of each plateau, or else its later half. A step of None skips one."""
    levels = [step.level for step in steps if step and step.level is not None]
    changes = [abs(second - first) for first, second in pairwise(levels) if first != second]
    plateaus = find_plateaus(recording.trace, min([*changes, 0.04 * full_scale]))
    if len(plateaus) != len(steps):
        raise InputError(
            f"The sheet lists {counted(len(steps), 'level')}, but {recording.log.name} has "
            f"{counted(len(plateaus), 'plateau')}.{_listing(plateaus, recording)}",
            'List one level for each plateau ("skip" in references ignores one), or give each '
            "step its from and to.",
            code="window.plateau-count",
        )
    return [
        Interval(number, *plateau.settled_end(recording.trace, seconds or _later_half(plateau)))
        for number, (step, plateau) in enumerate(zip(steps, plateaus, strict=True), 1)
        if step
    ]


def _later_half(plateau: Plateau) -> float:
    """In seconds, and at least 30."""
    return max(30.0, (plateau.end - plateau.start) / 2)


def _listing(plateaus: Sequence[Plateau], recording: Recording) -> str:
    return "".join(
        f"\n  {number}. {recording.text(plateau.start, plateau.end)}: "
        f"{concentration_text(recording.trace.window(plateau.start, plateau.end).mean, 4)}"
        for number, plateau in enumerate(plateaus[:60], 1)
    )

"""A reading for each step: typed, from its window, or from a plateau of the log."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Generic, TypeVar

from calib.errors import InputError
from calib.traces.plateaus import Plateau, find_plateaus
from calib.traces.trace import Trace
from calib.units import concentration_text
from calib.wording import counted, named
from procedures.evaluation.display import trace_plot
from procedures.evidence.recording import Recording
from procedures.evidence.traceability import READING, Backing, Shifts
from procedures.evidence.windows import Span, check_steady, check_windows
from procedures.judgement import Judgement
from procedures.result import Point
from procedures.rules.limit import Limit
from procedures.sheets.channel import WATER_METHODS, ChannelSheet, Step

S = TypeVar("S", bound=Step)


@dataclass(frozen=True)
class Taken(Generic[S]):
    """One step with its reading in ppm, which is NaN if its window is empty."""

    number: int
    step: S
    reading: float
    recording: Recording | None = None
    start: float = math.nan
    end: float = math.nan

    @property
    def reference(self) -> float:
        return math.nan if self.step.level is None else self.step.level

    @property
    def window(self) -> Trace | None:
        return self.recording.trace.window(self.start, self.end) if self.recording else None

    @property
    def source(self) -> str:
        return self.recording.text(self.start, self.end) if self.recording else "typed in"

    def point(self) -> Point:
        def known(value: float) -> float | None:
            return value if math.isfinite(value) else None

        window = self.window
        return Point(
            step=self.number,
            gas=self.step.gas_name,
            reference=self.step.level,
            reading=known(self.reading),
            sd=known(window.sd) if window else None,
            samples=len(window) if window else 0,
            start=known(self.start),
            end=known(self.end),
            typed=window is None,
        )


def take_readings(
    sheet: ChannelSheet, steps: Sequence[S | None], run: Judgement, length: Limit | None = None
) -> list[Taken[S]]:
    """A step of None passes over a plateau.

    A `length` of its own marks a run that is not a mean.
    """
    if run.nudges is not None:
        return [_nudged(point, run.nudges, sheet.component) for point in run.taken]
    method = run.limits.method("water")
    numbered = {number: step.with_water_by(method) for number, step in enumerate(steps, 1) if step}
    if any(step.water is not None for step in numbered.values()):
        run.conditions["Vapour pressure"] = WATER_METHODS[method]
    for number, step in numbered.items():
        if step.water is not None and step.level is not None and sheet.component != "H2O":
            raise InputError(
                f"step {number}: a dew or frost point gives water, not {sheet.component}. "
                "Give reference."
            )
    taken = {
        n: Taken(n, step, step.reading) for n, step in numbered.items() if step.reading is not None
    }
    if logged := {n: step for n, step in numbered.items() if step.reading is None}:
        recording = open_recording(sheet, run, next(iter(logged)))
        least = length or run.limits["window.length"]
        if all(step.start is None for step in numbered.values()) and not taken:
            spans = _on_plateaus(steps, recording, sheet, None if length else least.number)
            run.conditions["Windows"] = "found in the log: the settled end of each plateau"
        else:
            spans = [_span(number, step, recording) for number, step in logged.items()]
        for column in dict.fromkeys(map(sheet.column_of, logged.values())):
            own = [span for span in spans if sheet.column_of(logged[span[0]]) == column]
            read = recording if column == sheet.column else _beside(sheet, column, run)
            check_windows(read, own, least, run)
            for number, start, end in own:
                window = read.trace.window(start, end)
                taken[number] = Taken(number, logged[number], window.mean, read, start, end)
                if length is None:
                    check_steady(number, window, sheet, run)
            run.plots += trace_plot(sheet, read.trace, own)
    in_order = [taken[number] for number in sorted(taken)]
    run.taken = in_order
    backed = Backing(sheet, run).trace(in_order)
    run.points += [
        point.point().model_copy(update={"backed_by": backed[point.number]}) for point in in_order
    ]
    if typed := [point.number for point in in_order if point.recording is None]:
        steps_typed = named("step", typed)
        run.conditions["Readings"] = (
            f"typed in, not taken from a log{f': {steps_typed}' * bool(logged)}"
        )
    return in_order


def _nudged(point: Taken[S], nudges: Shifts, component: str) -> Taken[S]:
    amounts = {
        gas: ppm + nudges.get((point.number, gas), 0.0)
        for gas, ppm in point.step.amounts(component).items()
    }
    reading = point.reading + nudges.get((point.number, READING), 0.0)
    return replace(point, step=point.step.holding(amounts, component), reading=reading)


def open_recording(sheet: ChannelSheet, run: Judgement, number: int) -> Recording:
    if sheet.log is None:
        raise InputError(
            f'step {number} has no typed reading, and the sheet names no log. Give log = "run.csv".'
        )
    return Recording.of_channel(sheet, sheet.log, run)


def _beside(sheet: ChannelSheet, column: str | None, run: Judgement) -> Recording:
    """A second column of the sheet's log."""
    assert sheet.log
    run.conditions["Log"] += f' and "{column}"'
    return Recording.of_channel(sheet.model_copy(update={"column": column}), sheet.log, run.aside())


def _span(number: int, step: Step, recording: Recording) -> Span:
    if step.start is None:
        raise InputError(
            f"step {number} has no window and no reading, but other steps have. Give from and to."
        )
    return number, *recording.bounds(step, f"step {number}")


def _on_plateaus(
    steps: Sequence[Step | None], recording: Recording, sheet: ChannelSheet, seconds: float | None
) -> list[Span]:
    levels = [step.level for step in steps if step and step.level is not None]
    changes = [abs(b - a) for a, b in pairwise(levels) if a != b]
    trace = recording.trace
    plateaus = find_plateaus(trace, min([*changes, 0.04 * sheet.full_scale]))
    if len(plateaus) != len(steps):
        raise InputError(
            f"the sheet lists {counted(len(steps), 'level')}, but {recording.log.name} has "
            f"{counted(len(plateaus), 'plateau')}.{plateau_list(plateaus, recording)}\n"
            'List one level for each plateau ("skip" in references passes over one), '
            "or give each step its from and to."
        )
    return [
        (number, *plateau.settled_end(trace, seconds or _half(plateau)))
        for number, (step, plateau) in enumerate(zip(steps, plateaus, strict=True), 1)
        if step
    ]


def _half(plateau: Plateau) -> float:
    """The later half of a long plateau, and at least its last 30 s."""
    return max(30.0, (plateau.end - plateau.start) / 2)


def plateau_list(plateaus: Sequence[Plateau], recording: Recording) -> str:
    return "".join(
        f"\n  {number}. {recording.text(plateau.start, plateau.end)}: "
        f"{concentration_text(recording.trace.window(plateau.start, plateau.end).mean, 4)}"
        for number, plateau in enumerate(plateaus[:60], 1)
    )

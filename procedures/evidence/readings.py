"""The evidence of a check on gases: a reading for each step, typed or from the log."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from calib.errors import InputError
from calib.messages import Finding, invalid
from calib.signals.summary import SignalSummary
from calib.signals.tails import seems_to_creep
from calib.wording import named
from procedures.evidence.certificates import CERTIFICATE_REQUIREMENTS
from procedures.evidence.evidence import Evidence, Limitation, Perturbation
from procedures.evidence.files import SheetFiles
from procedures.evidence.limitations import limitations_of_mean, rounded
from procedures.evidence.plateaus import FOUND_IN_LOG, intervals_on_plateaus
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.recording import Interval, Recording
from procedures.evidence.slow_noise import hides_slow_noise, slow_noise_sources
from procedures.evidence.traceability import traceability_of
from procedures.evidence.windows import (
    WINDOW_REQUIREMENTS,
    check_windows,
    plot_windows,
)
from procedures.result import Point
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import Step
from procedures.sheets.water import WATER_METHODS, WATER_REQUIREMENTS

S = TypeVar("S", bound=Step)

READING_REQUIREMENTS = WINDOW_REQUIREMENTS | CERTIFICATE_REQUIREMENTS | WATER_REQUIREMENTS
_CONFIRMING = 20.0  # s


@dataclass(frozen=True, kw_only=True)
class Readings(Evidence, Generic[S]):
    """The measured points of one channel."""

    component: str
    points: tuple[MeasuredPoint[S], ...] = ()
    """In the order of the steps."""

    def on_gas(self, gas: str) -> list[MeasuredPoint[S]]:
        """The points of the steps whose key `gas` has this value."""
        return [point for point in self.points if getattr(point.step, "gas", None) == gas]

    def limitations(self) -> dict[int, Sequence[Limitation]]:
        return {point.number: point.limitations for point in self.points if point.limitations}

    def with_points(self, points: Iterable[MeasuredPoint[S]]) -> Self:
        return replace(self, points=tuple(points))

    def result_points(self) -> tuple[Point, ...]:
        return tuple(point.result_point() for point in self.points)

    def perturbed(self, perturbation: Perturbation) -> Self:
        points = tuple(point.perturbed(perturbation, self.component) for point in self.points)
        return replace(self, points=points)


def read_steps(sheet: ChannelSheet, files: SheetFiles, limits: LimitSet) -> Readings[Any]:
    """The evidence of a sheet that lists its steps under `step`."""
    return take_readings(sheet, sheet.steps(), files, limits)


def take_readings(
    sheet: ChannelSheet,
    steps: Sequence[S | None],
    files: SheetFiles,
    limits: LimitSet,
    window_length: Limit | None = None,
) -> Readings[S]:
    """Read each step, check its window, and trace its reference. A step of None skips a plateau.

    A `window_length` replaces the usual one, for a check whose figure is not the mean.
    """
    method = limits.method("water")
    numbered = {n: step.with_water_method(method) for n, step in enumerate(steps, 1) if step}
    _refuse_water_for_other_gas(numbered, sheet.component)
    typed = [
        MeasuredPoint(number, step, np.float64(step.reading), limitations=_of_typed(number, sheet))
        for number, step in numbered.items()
        if step.reading is not None
    ]
    logged: Readings[S] = Readings(component=sheet.component)
    if len(typed) < len(numbered):
        logged = _from_log(sheet, steps, numbered, files, limits, window_length)
    points = sorted([*typed, *logged.points], key=lambda point: point.number)

    conditions = {}
    if any(step.water is not None for step in numbered.values()):
        conditions["Vapour pressure"] = WATER_METHODS[method]
    conditions |= logged.conditions
    if typed:
        conditions["Readings"] = "typed in, not taken from a log"
        if logged.points:
            conditions["Readings"] += f": {named('step', [point.number for point in typed])}"

    traced = traceability_of(sheet, points, limits)
    return replace(
        logged,
        points=tuple(replace(one, traceable_to=traced.by_step[one.number]) for one in points),
        references=traced.references,
        error_sources=(*traced.error_sources, *slow_noise_sources(points)),
        hides_slow_noise=hides_slow_noise(points),
        findings=(*logged.findings, *traced.findings),
        conditions=conditions,
    )


def open_recording(sheet: ChannelSheet, files: SheetFiles) -> Recording:
    """The sheet's channel."""
    if sheet.log is None:
        raise InputError(
            "The sheet names no log, but not all of its readings are typed.",
            "Give log.",
            code="sheet.log-missing",
            key="log",
        )
    return Recording.of_channel(sheet, files.log(sheet.log), sheet.column)


def _refuse_water_for_other_gas(steps: Mapping[int, Step], component: str) -> None:
    for number, step in steps.items():
        if step.water is not None and step.level is not None and component != "H2O":
            raise InputError(
                f"A dew or frost point gives a concentration of water, not of {component}.",
                "Give reference.",
                code="step.dew-point-for-other-gas",
                step=number,
            )


def _from_log(
    sheet: ChannelSheet,
    all_steps: Sequence[S | None],
    numbered: Mapping[int, S],
    files: SheetFiles,
    limits: LimitSet,
    window_length: Limit | None,
) -> Readings[S]:
    """The steps that have no typed reading."""
    steps = {number: step for number, step in numbered.items() if step.reading is None}
    main = open_recording(sheet, files)
    length = window_length or limits["window.length"]
    conditions = {"Log": f'{sheet.log}, column "{main.heading}"'}
    if all(step.start is None and step.reading is None for step in numbered.values()):
        seconds = None if window_length else length.number
        intervals = intervals_on_plateaus(all_steps, main, sheet.full_scale, seconds)
        conditions |= FOUND_IN_LOG
    else:
        intervals = [_given_interval(number, step, main) for number, step in steps.items()]

    points, findings, plots = [], list(main.findings), []
    signals: list[SignalSummary] = []
    for column in dict.fromkeys(map(sheet.column_of, steps.values())):
        recording = main
        if column != sheet.column:
            recording = Recording.of_channel(sheet, main.log, column)
            conditions["Log"] += f' and "{column}"'
        own = [one for one in intervals if sheet.column_of(steps[one.step]) == column]
        findings += check_windows(recording, own, length, limits)
        for number, start, end in own:
            window = recording.trace.window(start, end)
            reading = np.float64(window.mean)
            point = MeasuredPoint(number, steps[number], reading, recording, start, end)
            points.append(_with_limitations(point, intervals, sheet))
        findings += _check_not_set_point(
            recording, [p for p in points if p.recording is recording], sheet
        )
        signals += recording.summaries
        plots += plot_windows(sheet, recording.trace, own)
    return Readings(
        component=sheet.component,
        points=tuple(points),
        files=(main.log,),
        findings=tuple(findings),
        conditions=conditions,
        plots=tuple(plots),
        signals=tuple(signals),
    )


def _with_limitations(
    point: MeasuredPoint[S], intervals: Sequence[Interval], sheet: ChannelSheet
) -> MeasuredPoint[S]:
    assert point.signal
    before = max((one.end for one in intervals if one.end <= point.start), default=-math.inf)
    after = min((one.start for one in intervals if one.start >= point.end), default=math.inf)
    # The signal outside the window belongs to the same gas only if a change of gas would show.
    # But if the window seems to creep, the seconds before it can confirm that.
    context = before, after
    if not point.step.shows_in_signal:
        creeps = point.window is not None and seems_to_creep(point.window)
        context = max(before, point.start - _CONFIRMING) if creeps else point.start, point.end
    found = limitations_of_mean(point.signal, point.interval, context, sheet.full_scale)
    return replace(point, limitations=tuple(found))


def _of_typed(step: int, sheet: ChannelSheet) -> tuple[Limitation, ...]:
    digit = sheet.resolution
    return (Limitation(rounded(step, digit), -digit / 2, digit / 2),) if digit else ()


def _check_not_set_point(
    recording: Recording, points: Sequence[MeasuredPoint[Step]], sheet: ChannelSheet
) -> Iterator[Finding]:
    """A set point has no noise, and either jumps between its levels or equals each reference."""
    signal, windows = recording.signal, [point.window for point in points if point.window]
    if not (signal and signal.digit and windows) or any(np.ptp(one.values) for one in windows):
        return
    errors = [abs(p.reading - p.reference) for p in points if p.reference > 0 and p.window]
    is_exact = bool(errors) and max(errors) <= 1e-4 * sheet.full_scale
    is_too_exact = is_exact and len(errors) >= 3 and signal.digit <= 2e-4 * sheet.full_scale
    if is_too_exact or (signal.is_stepwise and (is_exact or not sheet.resolution)):
        yield invalid(
            f'The column "{recording.heading}" has no noise and follows the gas perfectly, so it '
            "is a set point and not a reading.",
            "Select the analyser's own column. If this is it, log more digits.",
            code="signal.set-point",
            key="column",
        )


def _given_interval(number: int, step: Step, recording: Recording) -> Interval:
    if step.start is None:
        raise InputError(
            "This step has neither a window nor a reading, but other steps have.",
            "Give from and to.",
            code="window.missing",
            step=number,
        )
    return recording.interval(number, step)

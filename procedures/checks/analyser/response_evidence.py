"""The sheet of a response check, and the gas changes that its log shows."""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from calib.errors import InputError, located
from calib.performance import ResponseTimes, response_times
from calib.traces.edges import Edge, measure_edge
from calib.traces.trace import INSTANT, Trace
from calib.units import RATE
from devices.config.fields import Duration, FileName, key, positive
from procedures.evidence.certificates import CERTIFICATE_REQUIREMENTS
from procedures.evidence.evidence import Evidence
from procedures.evidence.files import SheetFiles
from procedures.evidence.recording import Interval, Recording
from procedures.evidence.traceability import traceability_of
from procedures.evidence.windows import WINDOW_REQUIREMENTS, check_windows
from procedures.result import Point
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import Moment
from procedures.sheets.steps import Window

CHANGE_REQUIREMENTS = (
    WINDOW_REQUIREMENTS
    | CERTIFICATE_REQUIREMENTS
    | Requirements(limits={"response.final_mean": "s"})
)


Rate = Annotated[float, BeforeValidator(RATE.parse), AfterValidator(positive)]


class ResponseStep(Window):
    start: Moment = key(
        "The start of the window, a few seconds before the gas change.", '"10:00:50"', alias="from"
    )
    end: Moment = key(
        "The end of the window, at least 10 s after the signal has settled.",
        '"10:01:45"',
        alias="to",
    )
    switch: Moment | None = key(
        "The time t0 at which the gas changed at the inlet of the probe.", '"10:01:00"', None
    )


class ResponseSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("test_rate",)

    log: FileName = key("The analyser's log file.", '"run.csv"')
    switch_uncertainty: Duration | None = key(
        "The standard uncertainty of the time of the gas change.", '"0.1 s"', None
    )
    test_rate: Rate | None = key(
        "For 40 CFR 1065: the update or recording rate in a test, if it is lower than in this log.",
        '"1 Hz"',
        None,
    )
    step: tuple[ResponseStep, ...] = key(
        "One step for each gas change, rising or falling. UN R49 needs a change of at least 60 % "
        "of full scale; 40 CFR 1065 needs seven in each direction.",
        "",
        min_length=1,
    )


@dataclass(frozen=True)
class GasChange:
    """One step response. Times are in seconds from the log's first row."""

    interval: Interval
    window: Trace
    switch: float
    """NaN if the sheet gives none."""
    edge: Edge

    @property
    def step(self) -> int:
        return self.interval.step

    @property
    def times(self) -> ResponseTimes:
        return response_times(self.switch, self.edge.t10, self.edge.t50, self.edge.t90)

    @property
    def slowness(self) -> float:
        """For sorting: the rise time, with an unknown one as the slowest."""
        rise_time = self.times.rise_time
        return math.inf if math.isnan(rise_time) else rise_time

    def rise_time_between_updates(self, update_rate: float) -> float:
        """t90 - t10, interpolated between the analyser's updates and not between logged rows."""
        edge, window = self.edge, self.window
        if not (edge.t10 < edge.t90 and update_rate * window.period < 0.9):
            return self.times.rise_time
        crossed = np.array([edge.t10, edge.t90])
        seen = window.time[np.searchsorted(window.time, crossed - INSTANT)]
        t10, t90 = seen - (seen - crossed) / (update_rate * window.period)
        return float(t90 - t10)


@dataclass(frozen=True, kw_only=True)
class GasChanges(Evidence):
    recording: Recording
    changes: tuple[GasChange, ...]

    def result_points(self) -> tuple[Point, ...]:
        ids = tuple(reference.id for reference in self.references)
        return tuple(
            Point(
                step=change.step,
                gas="",
                samples=len(change.window),
                start=change.interval.start,
                end=change.interval.end,
                backed_by=ids,
            )
            for change in self.changes
        )

    def update_rate(self) -> float:
        """In Hz. A logger that is faster than the analyser repeats values, which the edges show.

        It uses the mean interval, because 4 Hz logged at 5 Hz has a median of 5 Hz.
        """
        intervals = [seconds for change in self.changes for seconds in _update_intervals(change)]
        return nominal_rate(1 / fmean(intervals)) if intervals else math.nan


def read_gas_changes(sheet: ResponseSheet, files: SheetFiles, limits: LimitSet) -> GasChanges:
    recording = Recording.of_channel(sheet, files.log(sheet.log), sheet.column)
    intervals = [recording.interval(number, step) for number, step in enumerate(sheet.step, 1)]
    traced = traceability_of(sheet, [], limits)
    window_findings = check_windows(recording, intervals, None, limits)
    mean_over = limits["response.final_mean"].number
    return GasChanges(
        recording=recording,
        changes=tuple(
            _gas_change(step, interval, recording, mean_over)
            for step, interval in zip(sheet.step, intervals, strict=True)
        ),
        files=(recording.log,),
        signals=recording.summaries,
        references=traced.references,
        findings=(*recording.findings, *window_findings, *traced.findings),
        conditions={"Log": f'{sheet.log}, column "{recording.heading}"'},
    )


def nominal_rate(hertz: float) -> float:
    """The clause means the nominal frequency, so a rate within 1 % of a whole one is rounded."""
    return float(round(hertz)) if math.isclose(hertz, round(hertz), rel_tol=0.01) else hertz


def _gas_change(
    step: ResponseStep, interval: Interval, recording: Recording, mean_over: float
) -> GasChange:
    with located(step=interval.step, key="switch"):
        switch = None if step.switch is None else recording.seconds(step.switch)
        if switch is not None and not interval.start <= switch < interval.end:
            raise InputError(
                "The gas change is outside the window.",
                "Check from, switch and to.",
                code="response.switch-outside-window",
            )
    window = recording.trace.window(interval.start, interval.end)
    edge = measure_edge(window, switch, mean_over)
    return GasChange(interval, window, math.nan if switch is None else switch, edge)


def _update_intervals(change: GasChange) -> list[float]:
    window, edge = change.window, change.edge
    if not edge.t10 < edge.t90:
        return []
    is_new = np.diff(window.values) != 0
    updated, values = window.time[1:][is_new], window.values[1:][is_new]
    first, last = np.searchsorted(updated, [edge.t10, edge.t90])
    # The tail counts too, while it moves so fast that each update must differ from the last.
    while last + 1 < len(updated) and abs(values[last + 1] - values[last]) > 0.005 * edge.size:
        if updated[last + 1] - updated[last] > edge.t90 - edge.t10:
            break
        last += 1
    return list(np.diff(updated[first : max(last + 1, first + 2)]))

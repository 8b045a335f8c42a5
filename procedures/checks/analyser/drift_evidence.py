"""The sheet of a drift check, and its readings with their times relative to the emission test."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator

from calib.errors import InputError, located
from calib.messages import remark
from devices.config.fields import ANY_CASE, Duration, Reading, key
from devices.config.model import Model
from procedures.evidence.files import SheetFiles
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, take_readings
from procedures.evidence.recording import Recording
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import Moment, PerGas
from procedures.sheets.steps import PLATEAUS, Step
from procedures.sheets.tolerance import FixedTolerance

_DAY = 86_400  # s


class DriftStep(Step):
    gas: Annotated[Literal["zero", "span"], ANY_CASE] = key(
        'The gas that flowed: "zero" or "span".', '"zero"'
    )
    when: Annotated[Literal["before", "after"], ANY_CASE] = key(
        'Whether it was read "before" or "after" the emission test.', '"before"'
    )
    at: Moment | None = key("The time of a typed reading.", '"09:52:00"', None)

    @model_validator(mode="after")
    def _is_timed(self) -> Self:
        if (self.reading is None) != (self.at is None):
            raise InputError(
                "A typed reading and its time are only valid together.",
                "Give both reading and at.",
                code="drift.reading-without-time",
                key="at" if self.at is None else "reading",
            )
        return self

    @property
    def gas_name(self) -> str:
        return f"{self.gas}, {self.when}"


class Exemption(Model):
    """The manufacturer's specification, by which A.9.3.4.2 exempts an H2O analyser."""

    zero_drift: FixedTolerance = key("The specified zero drift.", '"0.5 % FS"')
    span_drift: FixedTolerance = key("The specified span drift.", '"1 % FS"')
    interval: Duration = key("The time for which that drift is specified.", '"8 h"')
    test_duration: Duration = key("The duration of the emission test.", '"30 min"')


class DriftSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("test_mean", "test_peak", "standard_mean")

    test_end: Moment | None = key("When the emission test ended.", '"09:40:00"', None)
    exemption: Exemption | None = key(
        "For H2O, in place of test_end and steps: the manufacturer's specification, which can "
        "exempt the analyser from the measurement (A.9.3.4.2).",
        '{ zero_drift = "0.5 % FS", span_drift = "1 % FS", interval = "8 h", test_duration = "1 '
        'h" }',
        None,
    )
    test_mean: Reading | None = key(
        "For 40 CFR 1065: the flow-weighted mean concentration of the test, not drift-corrected.",
        '"435 ppm"',
        None,
    )
    test_peak: Reading | None = key(
        "For 40 CFR 1065: the highest reading in the test.", '"910 ppm"', None
    )
    standard_mean: PerGas | None = key(
        "For 40 CFR 1065: the mean concentration that would just meet the emission standard.",
        '"500 ppm"',
        None,
    )
    step: tuple[DriftStep, ...] = key(
        f"Zero gas and span gas, each before and after the test. {PLATEAUS}", "", ()
    )

    @model_validator(mode="after")
    def _is_measured_or_exempt(self) -> Self:
        if bool(self.step) == bool(self.exemption):
            raise InputError(
                "The sheet must have either steps or an exemption.",
                "Give the four steps or, for H2O, an exemption, but not both.",
                code="drift.steps-or-exemption",
                key="step",
            )
        if self.step and self.test_end is None:
            raise InputError(
                "The end of the emission test is missing.",
                'Give test_end, such as "09:40:00".',
                code="drift.test-end-missing",
                key="test_end",
            )
        return self


class SinceTestEnd(NamedTuple):
    """When a step started and ended, in seconds after the end of the test."""

    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class DriftReadings(Readings[DriftStep]):
    """The readings of zero and span gas. There are none if the sheet claims an exemption."""

    times: Mapping[int, SinceTestEnd]
    """By the number of the step."""

    def taken(self, gas: str, when: str) -> list[MeasuredPoint[DriftStep]]:
        """The points on one gas, "before" or "after" the test."""
        return [point for point in self.on_gas(gas) if point.step.when == when]


def read_drift(sheet: DriftSheet, files: SheetFiles, limits: LimitSet) -> DriftReadings:
    if sheet.exemption:
        return DriftReadings(component=sheet.component, times={})
    readings = take_readings(sheet, sheet.step, files, limits)
    test_end = sheet.test_end
    assert test_end is not None
    recording = next((point.recording for point in readings.points if point.recording), None)
    times, findings = {}, []
    for point in readings.points:
        at = point.step.at
        # The log's clock converts between seconds and clock times, if the sheet mixes them.
        if at is None or (recording and isinstance(at, float) != isinstance(test_end, float)):
            assert recording
            times[point.number] = _by_the_log(point, test_end, recording)
        else:
            with located(step=point.number, key="at"):
                seconds, passes_midnight = _seconds_between(test_end, at)
            times[point.number] = SinceTestEnd(seconds, seconds)
            if passes_midnight:
                findings.append(_MIDNIGHT)
    return DriftReadings(**vars(readings), times=times).with_findings(findings)


_MIDNIGHT = remark(
    "The clock times are assumed to pass midnight.",
    "Give dates with the times to make this certain.",
    code="drift.passes-midnight",
)


def _by_the_log(
    point: MeasuredPoint[DriftStep], test_end: float | time | datetime, recording: Recording
) -> SinceTestEnd:
    with located(key="test_end"):
        origin = recording.seconds(test_end)
    if point.step.at is None:
        return SinceTestEnd(point.start - origin, point.end - origin)
    with located(step=point.number, key="at"):
        at = recording.seconds(point.step.at)
    return SinceTestEnd(at - origin, at - origin)


def _seconds_between(
    first: float | time | datetime, second: float | time | datetime
) -> tuple[float, bool]:
    """Also whether two clock times were assumed to be on different days."""
    if isinstance(first, float) and isinstance(second, float):
        return second - first, False
    if isinstance(first, float) or isinstance(second, float):
        raise InputError(
            "Seconds and clock times cannot be compared without a log.",
            "Give at and test_end both as seconds, or both as clock times.",
            code="drift.mixed-times",
        )
    if isinstance(first, datetime) and isinstance(second, datetime):
        if not (first.tzinfo and second.tzinfo):
            first, second = first.replace(tzinfo=None), second.replace(tzinfo=None)
        return (second - first).total_seconds(), False
    difference = _seconds_of_day(second) - _seconds_of_day(first)
    return (difference + _DAY / 2) % _DAY - _DAY / 2, abs(difference) > _DAY / 2


def _seconds_of_day(moment: time | datetime) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6

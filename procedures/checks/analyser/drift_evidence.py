"""The sheet of a drift check, and its readings with their times relative to the emission test."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from calib.errors import InputError, located
from calib.messages import remark
from calib.signals.signal import Signal
from calib.signals.steady import Stretch
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, Duration, Reading, key
from devices.config.model import Model
from procedures.evidence.evidence import Limitation
from procedures.evidence.files import SheetFiles
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, take_readings
from procedures.evidence.recording import Recording
from procedures.evidence.slow_noise import SLOW_NOISE, slow_noise_sources
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import Moment, PerGas
from procedures.sheets.steps import PLATEAUS, Step
from procedures.sheets.tolerance import FixedTolerance

_DAY = 86_400  # s
_SAME_GAS = 0.1  # of full scale; a reading this near to another can be of the same gas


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
    points = [_with_earlier_reading(point, readings, times, sheet) for point in readings.points]
    # Drift is itself a slow change, so wander that the log is too short to show counts here too.
    sources = [source for source in readings.error_sources if source.name != SLOW_NOISE]
    sources += slow_noise_sources(points, also_unseen=True)
    if readings.hides_slow_noise:
        findings.append(_SLOW_NOISE_UNSEEN)
    readings = replace(readings, points=tuple(points), error_sources=tuple(sources))
    return DriftReadings(**vars(readings), times=times).with_findings(findings)


_MIDNIGHT = remark(
    "The clock times are assumed to pass midnight.",
    "Give dates with the times to make this certain.",
    code="drift.passes-midnight",
)


_SLOW_NOISE_UNSEEN = remark(
    "The log has no steady signal of 2 min, so it cannot tell slow noise from drift.",
    "For a reliable uncertainty, log zero or span gas for 2 min or more.",
    code="drift.slow-noise-unseen",
)


def _with_earlier_reading(
    point: MeasuredPoint[DriftStep],
    readings: Readings[DriftStep],
    times: Mapping[int, SinceTestEnd],
    sheet: DriftSheet,
) -> MeasuredPoint[DriftStep]:
    """An "after" reading is in doubt if the same gas read differently since the end of the test."""
    signal = point.signal
    if point.step.when != "after" or signal is None or not math.isfinite(point.reading):
        return point
    test_end = point.start - times[point.number].start
    own = signal.stretch_of(point.start, point.end)
    since_test = [
        stretch
        for stretch in signal.steady
        if test_end - 5 <= stretch.start and stretch.end <= point.start + 5 and stretch is not own
    ]
    earlier = [
        stretch
        for stretch in since_test
        if 3 * stretch.noise < abs(stretch.level - point.reading) < _SAME_GAS * sheet.full_scale
    ]
    if not earlier:
        return point
    stretch = max(earlier, key=lambda one: abs(one.level - point.reading))
    assert point.recording
    finding = remark(
        f"After the test, the log reads {concentration_text(stretch.level, 4)} from "
        f"{point.recording.text(round(stretch.start), round(stretch.end))}, before this window. "
        "The analyser may have been adjusted in between.",
        "Use the first readings after the test, before any adjustment.",
        code="drift.adjusted",
        step=point.number,
    )
    change = stretch.level - point.reading
    if point.step.gas == "zero" and not _is_zero_gas(stretch, since_test, signal, readings, sheet):
        change = 0.0
    doubt = Limitation.one_sided(finding, change, is_notable=True)
    return replace(point, limitations=(*point.limitations, doubt))


def _is_zero_gas(
    stretch: Stretch,
    since_test: Sequence[Stretch],
    signal: Signal,
    readings: Readings[DriftStep],
    sheet: DriftSheet,
) -> bool:
    """A low reading after a test could also be ambient air. These three cannot."""
    zeros = [point.reading for point in readings.on_gas("zero")]
    is_below_zero = stretch.level < min(zeros)
    is_followed_by_span = any(
        other.start > stretch.start
        and abs(other.level - span.reading) < _SAME_GAS * sheet.full_scale
        for other in since_test
        for span in readings.on_gas("span")
    )
    around_end = signal.trace.window(stretch.end - 2, stretch.end + 10).values
    jump = float(np.abs(np.diff(around_end)).max()) if len(around_end) > 1 else 0.0
    ends_in_a_jump = jump > 0.7 * abs(stretch.level - zeros[-1])
    return is_below_zero or is_followed_by_span or ends_in_a_jump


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

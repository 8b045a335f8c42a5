"""The conditions that every window must meet, whatever the procedure."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calib.decimals import format_against, format_number
from calib.messages import Finding, Place, invalid, remark
from calib.signals.timing import logging_period
from calib.traces.trace import INSTANT, Trace
from calib.wording import counted
from procedures.display import Scale, series
from procedures.evidence.recording import Interval, Recording
from procedures.result import Mark, Plot
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet

WINDOW_REQUIREMENTS = Requirements(
    limits={
        "window.length": "s",
        "window.rate": "Hz",
        "window.nominal_rate": "% of the rate",
        "window.missing": "%",
        "window.gap": "s",
    }
)
_NEARBY = 60.0  # s on each side of a window, from which its logging rate is taken
_GUIDED_END = 0.0015  # s


def check_windows(
    recording: Recording, intervals: Sequence[Interval], length: Limit | None, limits: LimitSet
) -> Iterator[Finding]:
    """Each window is covered by the log and, if there is a `length`, long enough. None overlap."""
    for interval in intervals:
        yield from _check_window(recording, interval, length, limits)
    yield from _check_overlap(intervals)
    periods = [_local_period(recording.trace, start, end) for _, start, end in intervals]
    signal = recording.signal
    if signal and signal.update_period > signal.logging_period:
        periods.append(signal.update_period)
    yield from check_rate(max(periods), limits)


def window_fault(
    trace: Trace,
    start: float,
    end: float,
    length: Limit | None,
    limits: LimitSet,
    name: str = "The window",
) -> Finding | None:
    """The first reason why the samples of `trace` from `start` to `end` give no reading."""
    missing, gap = limits["window.missing"], limits["window.gap"]
    window, period = trace.window(start, end), _local_period(trace, start, end)
    seconds = round(end - start, 6)
    # A guided run ends its window just after a sample, which stands for one more period.
    ends_on_sample = len(window) > 0 and end - window.time[-1] < _GUIDED_END
    covered = round(window.time[-1] + period - start, 6) if ends_on_sample else seconds
    if length and not length.accepts(max(seconds, covered)):
        return invalid(
            f"{name} is {format_against(seconds, length.number)} s long; {length.source} requires "
            f"{format_number(length.number)} s.",
            "Widen the window, or repeat the step.",
            code="window.too-short",
        )
    longest = float(np.diff(window.time, prepend=start, append=end).max())
    if not gap.accepts(round(longest - period / 2, 6)) and gap.accepts(period):
        return invalid(
            f"{name} has a gap of {format_against(longest, gap.number)} s; {gap.source} allows "
            f"{format_number(gap.number)} s.",
            "Move the window, or repeat the step.",
            code="window.gap",
        )
    expected = math.floor(seconds / period + 0.01) if period else 0
    if len(window) < 2 or not missing.accepts(100 * (1 - len(window) / max(expected, 1))):
        return invalid(
            f"{name} has {counted(len(window), 'valid sample')} of {max(expected, 2)}; "
            f"{missing.source} allows {format_number(missing.number)} % to be missing.",
            "Move the window, or repeat the step.",
            code="window.too-few-samples",
        )
    return None


def check_rate(period: float, limits: LimitSet) -> Iterator[Finding]:
    """`period` is the longer of the analyser's update period and the logger's, in s."""
    rate, nominal = limits["window.rate"], limits["window.nominal_rate"]
    percent = round(100 / period / rate.number, 1) if period else math.inf
    if percent >= 99.5:
        return
    hertz, required = format_number(1 / period, 3), format_number(rate.number)
    if nominal.accepts(percent):
        yield remark(
            f"The log has new values at {hertz} Hz, which counts as a nominal {required} Hz.",
            "Check that this is the analyser's normal rate.",
            code="signal.nominal-rate",
        )
    else:
        yield invalid(
            f"The log has new values at only {hertz} Hz; {rate.source} requires {required} Hz.",
            "Set the analyser and the logger to a higher rate, and repeat the run.",
            code="signal.slow-rate",
        )


def _local_period(trace: Trace, start: float, end: float) -> float:
    """The logging period near a window. More rows average out jitter, unless the rate changes."""
    own = logging_period(trace.window(start, end).time)
    nearby = logging_period(trace.window(start - _NEARBY, end + _NEARBY).time)
    return nearby if not own or abs(nearby - own) < 0.3 * own else own


def plot_windows(sheet: ChannelSheet, trace: Trace, intervals: Sequence[Interval]) -> list[Plot]:
    """The trace with its windows marked. Empty if there is nothing to draw."""
    first = min(interval.start for interval in intervals)
    last = max(interval.end for interval in intervals)
    margin = max(30.0, (last - first) / 20)
    drawn = trace.window(first - margin, last + margin).thinned(700)
    if len(drawn) < 2:
        return []
    scale = Scale(sheet.full_scale)
    return [
        Plot(
            title="The trace and its windows",
            x_label="Time from the log's first row (s)",
            y_label=scale.heading(sheet.component),
            series=(series("", "line", drawn.time, drawn.values / scale.factor),),
            marks=tuple(
                Mark(label=str(step), start=start, end=end) for step, start, end in intervals
            ),
        )
    ]


def _check_window(
    recording: Recording, interval: Interval, length: Limit | None, limits: LimitSet
) -> Iterator[Finding]:
    step, start, end = interval
    window, log_time = recording.trace.window(start, end), recording.log.time
    name = f"The window {recording.text(start, end)}"
    if not len(window):
        yield invalid(
            f"{name} has no valid sample; the log covers {recording.text(0, float(log_time[-1]))}.",
            "Check the times.",
            code="window.empty",
            step=step,
        )
        return
    fault = window_fault(recording.trace, start, end, length, limits, name)
    if fault:
        yield fault.inside(Place(step=step))
    if recording.signal is None and len(window) > 2 and np.ptp(window.values) == 0:
        yield remark(
            "The signal never changes. It may be frozen, clipped or coarsely rounded.",
            "Check the instrument's output, and log more digits.",
            code="window.constant",
            step=step,
        )
    rows = len(Trace(log_time, log_time).window(start, end))
    if len(window) < rows:
        yield remark(
            f"The window has no valid value in {rows - len(window)} of its {rows} rows.",
            "Check the analyser's status at those times.",
            code="window.rows-without-value",
            step=step,
        )


def _check_overlap(intervals: Sequence[Interval]) -> Iterator[Finding]:
    latest: Interval | None = None
    for interval in sorted(intervals, key=lambda interval: interval.start):
        if latest and interval.start < latest.end - INSTANT:
            first, second = sorted((latest.step, interval.step))
            yield invalid(
                f"The window overlaps that of step {first}.",
                "Give each step its own data.",
                code="window.overlap",
                step=second,
            )
        if latest is None or interval.end > latest.end:
            latest = interval

"""The conditions that every window must meet, whatever the procedure."""

import math
from collections.abc import Iterator, Sequence

from calib.decimals import format_against, format_number
from calib.messages import Finding, Place, invalid, remark
from calib.regression import fit_line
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
        "window.missing": "%",
        "window.gap": "s",
        "window.trend": "% FS",
    }
)


def check_windows(
    recording: Recording, intervals: Sequence[Interval], length: Limit | None, limits: LimitSet
) -> Iterator[Finding]:
    """Each window is covered by the log and, if there is a `length`, long enough. None overlap."""
    for interval in intervals:
        yield from _check_window(recording, interval, length, limits)
    yield from _check_overlap(intervals)


def window_fault(
    window: Trace, length: Limit | None, limits: LimitSet, name: str = "The window"
) -> Finding | None:
    """The first reason why a window's samples are not enough for a reading."""
    rate, missing, gap = limits["window.rate"], limits["window.missing"], limits["window.gap"]
    if length and not length.accepts(window.covered + window.period / 2):
        return invalid(
            f"{name} has {format_against(window.covered, length.number)} s of data; "
            f"{length.source} requires {format_number(length.number)} s.",
            "Widen the window, or repeat the step.",
            code="window.too-short",
        )
    if not gap.accepts(window.longest_gap) and gap.accepts(window.period):
        return invalid(
            f"{name} has a gap of {format_against(window.longest_gap, gap.number)} s; "
            f"{gap.source} allows {format_number(gap.number)} s.",
            "Move the window, or repeat the step.",
            code="window.gap",
        )
    expected = max(window.covered * rate.number, 1)
    if len(window) < 2 or not missing.accepts(100 * (1 - len(window) / expected)):
        return invalid(
            f"{name} has {counted(len(window), 'valid sample')} in "
            f"{format_number(window.covered)} s; {rate.source} requires "
            f"{format_number(rate.number)} Hz, with at most {format_number(missing.number)} % "
            "missing.",
            "Log at a higher rate, and repeat the step.",
            code="window.too-few-samples",
        )
    return None


def check_trend(
    step: int, window: Trace, sheet: ChannelSheet, limits: LimitSet
) -> Iterator[Finding]:
    """A mean is doubtful if the signal is still moving."""
    line = fit_line(window.time, window.values)
    change = line.slope * window.covered
    # Noise alone gives such a change an SD of sqrt(12 / n) SEE. Four times that is significant.
    is_significant = len(window) > 2 and abs(change) > 4 * line.see * math.sqrt(12 / len(window))
    if is_significant and not limits["window.trend"].accepts(sheet.percent_fs(abs(change))):
        yield remark(
            f"The signal changes by {format_number(sheet.percent_fs(change), 2)} % of full scale "
            "across the window, and may not have settled.",
            "Start the window later.",
            code="window.trend",
            step=step,
        )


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
    fault = window_fault(window, length, limits, name)
    if fault:
        yield fault.inside(Place(step=step))
    if len(window) > 2 and window.values.min() == window.values.max():
        yield remark(
            "The signal never changes. It may be frozen, clipped or coarsely rounded.",
            "Check the analyser's output, and log more digits.",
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

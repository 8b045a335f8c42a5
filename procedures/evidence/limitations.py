"""What the log cannot show of a window: how far its true mean or scatter may be from the logged.

Each limitation is a range, with the finding that explains it. No limitation makes a run invalid by
itself. `procedures.decision.ranges` asks whether the range leaves a criterion undecided.
"""

import math
from collections.abc import Iterator

import numpy as np

from calib.decimals import format_number
from calib.messages import Finding, remark
from calib.signals.rails import clipped_noise, clipping_bias
from calib.signals.signal import DITHER, Signal
from calib.traces.trace import Trace
from calib.units import concentration_text
from procedures.evidence.evidence import Limitation
from procedures.evidence.recording import Interval

ROUNDED, NOT_SETTLED = "signal.rounded", "signal.not-settled"
_LONGEST_CONTEXT = 120.0  # s before and after a window
_RANGE_IN_SDS = 5.0  # the largest peak-to-peak value of normal noise in a few windows of 10 s


def limitations_of_mean(
    signal: Signal, interval: Interval, context: tuple[float, float], full_scale: float
) -> Iterator[Limitation]:
    """In ppm. The same gas flowed throughout `context`, unless the signal shows a change."""
    step, start, end = interval
    window = signal.trace.window(start, end)
    if not len(window):
        return
    if is_frozen(signal, start, end):
        yield Limitation(frozen(step), -full_scale, full_scale)
        return
    for rail, direction in rails_in(signal, window):
        bias = min(clipping_bias(window.values, rail), full_scale)
        yield Limitation.one_sided(on_rail(step, rail, direction), direction * bias)
    digit = signal.digit or 0.0
    if digit and not window.sd >= DITHER * digit:
        yield Limitation(rounded(step, digit), -digit / 2, digit / 2)
    low, high = settling_range(signal, start, end, context)
    if low or high:
        yield Limitation(not_settled(step, max(low, high, key=abs)), low, high)


def limitations_of_scatter(
    signal: Signal,
    interval: Interval,
    observed: float,
    full_scale: float,
    longest_rise: float | None,
    *,
    is_range: bool,
) -> Iterator[Limitation]:
    """In ppm, of a window's `observed` peak-to-peak value (`is_range`) or standard deviation.

    A filter is allowed if its rise time is within `longest_rise`, because a test then has it too.
    """
    step, start, end = interval
    window, per_sd = signal.trace.window(start, end), _RANGE_IN_SDS if is_range else 1.0
    if is_frozen(signal, start, end):
        yield Limitation(frozen(step), 0.0, full_scale)
        return
    for rail, direction in rails_in(signal, window):
        noise, hidden = clipped_noise(window.values, rail), full_scale
        if noise:
            # Of the usual ±2.5 SD, only the part on this side of the rail is seen.
            margin = 1 + 2 / math.sqrt(np.count_nonzero(window.values != rail))
            hidden = max(observed * (5 / (2.5 - noise[1]) - 1), 0.0) * margin**2
        yield Limitation(on_rail(step, rail, direction), 0.0, hidden)
    digit = signal.digit or 0.0
    if digit and (is_range or not window.sd >= DITHER * digit):
        error = digit if is_range else digit / 2
        yield Limitation(rounded(step, digit), -min(error, observed), error)
    rise = signal.smoothing
    if rise and longest_rise and rise > longest_rise + signal.update_period / 2:
        # A mean of n updates has 1 / sqrt(n) of the noise, and neighbours differ by sqrt(2) / n.
        updates, n = signal.updates(window).values, rise / 0.8 / signal.update_period
        unfiltered = max(window.sd * math.sqrt(n), float(np.diff(updates).std()) * n / math.sqrt(2))
        finding = remark(
            f"The noise was measured through a filter with a rise time of {format_number(rise, 2)} "
            f"s, which is longer than the {format_number(longest_rise)} s allowed.",
            "Set the filter as in an emission test, and repeat the run.",
            code="signal.smoothed",
        )
        yield Limitation(finding, 0.0, max(0.0, per_sd * unfiltered - observed), is_notable=True)


def settling_range(
    signal: Signal, start: float, end: float, context: tuple[float, float]
) -> tuple[float, float]:
    """The range of (settled value - mean of the window), from the steady signal around it."""
    trace, stretch = signal.trace, signal.stretch_of(start, end)
    first, last, offset = start, end, 0.0
    if stretch:
        first = min(start, max(stretch.start, context[0], start - _LONGEST_CONTEXT))
        last = min(stretch.end, max(end, min(context[1], end + _LONGEST_CONTEXT)))
        if last < end - 3 and last - start > (end - start) / 2:  # the window has another change
            offset = trace.window(start, last).mean - trace.window(start, end).mean
        else:
            last = max(last, end)
    tail = signal.tail(trace.window(first, last), start, min(end, last))
    low, high = tail.remaining() if tail else (0.0, 0.0)
    if tail and stretch and (low + high) * signal.change_before(stretch) > 0:
        low, high = tail.remaining(signal.slowest_tail)
    return min(low, low + offset), max(high, high + offset)


def is_frozen(signal: Signal, start: float, end: float) -> bool:
    """For more of the window than may be missing from it. A dead band holds it at 0 in between."""
    if any(run.value == 0 for run in signal.frozen):
        values = signal.trace.window(start, end).values
        beside = np.abs(values[values != 0])
        if 0 < len(beside) < 0.9 * len(values) and beside.min() > 5 * (signal.digit or 0.0):
            return True
    return signal.frozen_seconds(start, end) > 0.1 * (end - start)


def rails_in(signal: Signal, window: Trace) -> Iterator[tuple[float, int]]:
    """Each rail that the window touches, with the direction in which the true value may be."""
    for rail, direction in ((signal.low_rail, -1), (signal.high_rail, 1)):
        if rail is not None and (window.values == rail).any():
            yield rail, direction


def frozen(step: int) -> Finding:
    return remark(
        "The signal does not change at all, although the analyser should show noise or respond "
        "to a gas. The channel is frozen or dead.",
        "Check the analyser and its connection, and let the log show a response to span gas.",
        code="signal.frozen",
        step=step,
    )


def on_rail(step: int, rail: float, direction: int) -> Finding:
    if direction < 0:
        return remark(
            f"The output does not go below {concentration_text(rail)}, so the true reading may be "
            "lower.",
            "Let the analyser output negative values, or give its zero a small positive offset.",
            code="signal.clipped",
            step=step,
        )
    return remark(
        f"The output saturates at {concentration_text(rail)}, so the true reading may be higher.",
        "Use a gas with a lower concentration, or a higher range.",
        code="signal.saturated",
        step=step,
    )


def rounded(step: int, digit: float) -> Finding:
    return remark(
        f"The log shows the reading only in steps of {concentration_text(digit, 3)}.",
        "Log more digits. If the analyser's last digit is finer, give it as resolution.",
        code="signal.rounded",
        step=step,
    )


def not_settled(step: int, remaining: float) -> Finding:
    return remark(
        f"The signal has not settled, and may still change by {concentration_text(remaining, 2)}.",
        "Let the gas flow for longer before the window.",
        code="signal.not-settled",
        step=step,
    )

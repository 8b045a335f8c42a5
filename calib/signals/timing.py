"""How often a signal is logged, and how often the analyser really updates it."""

import math

import numpy as np

from calib.arrays import Array, median
from calib.traces.trace import Trace

_LONGEST_HOLD = 15.0  # s; a value that stays for longer is a plateau
_MOST_ROWS = 50_000


def logging_period(time: Array) -> float:
    """The mean time between two rows in s, not counting gaps. Jitter and dropped rows cancel."""
    steps = np.diff(time[:_MOST_ROWS])
    usual = float(median(steps)) if len(steps) else 0.0
    if usual <= 0:
        return 0.0
    periods = np.round(steps / usual)
    is_gap = periods > 3
    return float(steps[~is_gap].sum() / periods[~is_gap].sum())


def update_period(trace: Trace, digit: float | None, period: float) -> float:
    """The time between two updates in s: the logging `period`, unless the logger is faster.

    A faster logger either repeats each value, or draws straight lines between the updates.
    """
    if digit is None or len(trace) < 5:
        return period
    trace = Trace(trace.time[:_MOST_ROWS], trace.values[:_MOST_ROWS])
    found = _period_of_repeats(trace, digit, period) or _period_of_lines(trace, digit)
    if not found and 0 < period < 0.4:  # between close rows, rounding hides a slight slope
        every = round(1 / period)
        found = _period_of_lines(Trace(trace.time[::every], trace.values[::every]), digit)
    return found or period


def _period_of_repeats(trace: Trace, digit: float, period: float) -> float | None:
    """From the time between two changes that are both too large to be due to rounding."""
    rows = np.flatnonzero(np.diff(trace.values)) + 1
    if len(rows) < 3:
        return None
    digits = np.abs(trace.values[rows] - trace.values[rows - 1]) / digit
    repeats, seconds, held = np.diff(rows), np.diff(trace.time[rows]), trace.values[rows[:-1]]
    could_be_rail = (held == trace.values.min()) | (held == trace.values.max()) | (held == 0)
    after_large = (digits[:-1] > 2.5) & ~could_be_rail
    usable = after_large & (digits[1:] > 2.5) & (seconds <= _LONGEST_HOLD)
    if usable.sum() < 2:
        return None
    usual = float(median(repeats[usable].astype(float)))
    usable &= repeats <= 2 * usual + 1
    # A new value equals the last by chance about half as often as it differs by one digit.
    # In a short log, the density of normal noise at 0 is a steadier estimate of that.
    changes = digits[1:][after_large]
    by_chance = max(float(np.mean(changes < 1.5)) / 2, 0.27 / float(median(changes)))
    expected = by_chance * usable.sum()
    if (repeats[usable] - 1).sum() - expected <= 4 * math.sqrt(expected + 0.15):
        return None
    if usual == 1:  # then a dropped row would lengthen the times, but not the counts
        return period * float(repeats[usable].mean()) / (1 + by_chance)
    single = usable & (seconds < 1.5 * float(median(seconds[usable])) + period / 2)
    return float(seconds[single].mean())


def _period_of_lines(trace: Trace, digit: float) -> float | None:
    """From the time between the corners of a signal that is mostly straight, sloping lines."""
    slopes, bends = np.diff(trace.values), np.abs(np.diff(trace.values, 2))
    is_sloping = np.abs(slopes[1:]) > 3.5 * digit
    is_straight = bends <= 2.01 * digit
    if (is_sloping & is_straight).sum() < max(20, 0.4 * is_sloping.sum()):
        return None
    is_corner = bends > 4 * digit
    corners = trace.time[1:-1][is_corner & ~np.append(False, is_corner[:-1])]
    if len(corners) < 8 or np.mean(slopes[1:] * slopes[:-1] < 0) < 0.01:
        return None
    seconds = np.diff(corners)
    usual = float(median(seconds))
    is_regular = np.abs(seconds - usual) < 0.35 * usual
    return float(seconds[is_regular].mean()) if is_regular.mean() > 0.6 else None

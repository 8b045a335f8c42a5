"""The characterisation of one channel, from its whole log."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from calib.arrays import median
from calib.signals import rails
from calib.signals.digits import flickers_by, last_digit
from calib.signals.rails import Run
from calib.signals.robust import white_noise
from calib.signals.steady import (
    Stretch,
    after_edge,
    fastest_rise,
    rows_per_update,
    steady_stretches,
)
from calib.signals.tails import Tail, find_tail, slowest_tail
from calib.signals.timing import logging_period, update_period
from calib.signals.wander import MOST_STRETCHES, Wander, estimate_wander
from calib.traces.trace import Trace

DITHER = 0.4  # digits; with this much noise, rounding averages out of a mean
_MOST_TAILS = 24
_END = 30.0  # s; the end of a stretch, which stands for its level


@dataclass(frozen=True)
class Signal:
    """Values are in the unit of the trace, and times in s."""

    trace: Trace
    logging_period: float
    update_period: float
    """The analyser's own. It is longer than `logging_period` if the logger is faster."""
    digit: float | None
    """The last digit. None if the value never changes."""
    low_rail: float | None
    """The value below which the output may be clipped."""
    high_rail: float | None
    """The value at which the output saturates."""
    frozen: tuple[Run, ...]
    """Where the value is constant for longer than the noise allows, and not at a rail."""
    is_stepwise: bool
    """It only jumps between constant levels, as a set point does."""
    steady: tuple[Stretch, ...]

    @property
    def white_noise(self) -> float | None:
        """The typical SD of one update. None if no steady stretch has any noise."""
        noises = [stretch.noise for stretch in self.steady if stretch.noise > 0]
        return float(median(np.array(noises))) if noises else None

    @cached_property
    def wander(self) -> Wander | None:
        """The slow noise. A stretch that is much noisier than the rest is exhaust, and not used."""
        usual = self.white_noise or 0.0
        calm = [stretch for stretch in self.steady if stretch.noise <= 4 * usual]
        longest = sorted(calm, key=lambda one: one.start - one.end)
        traces = (self._without_edge(one) for one in longest)
        free = list(islice(filter(self._follows_gas, traces), MOST_STRETCHES))
        return estimate_wander(free, self.digit) if self.digit else None

    @cached_property
    def fastest_rise(self) -> float | None:
        """The shortest t90 - t10 of the large gas changes. No filter is slower than this."""
        return fastest_rise(self.trace, self.steady)

    @cached_property
    def smoothing(self) -> float | None:
        """The rise time of a filter that smooths the noise. None if there is no sign of one.

        A slow gas path delays the edges but leaves the noise white. A filter slows both, so that
        samples one rise time apart differ much more than neighbours do.
        """
        rise = self.fastest_rise
        if rise is None or rise < 2 * self.update_period:
            return None
        pairs = [
            (self._roughness(one, rise / 8), self._roughness(one, rise)) for one in self.steady[:50]
        ]
        ratios = sorted(far / near for near, far in pairs if near > 0 and far > 0)
        # Tails and exhaust raise the ratio too, but a filter raises it everywhere.
        return rise if ratios and ratios[len(ratios) // 6] > 1.25 else None

    @cached_property
    def slowest_tail(self) -> float:
        """The longest time constant that the tails after its gas changes allow."""
        changed = [one for one in self.steady[:200] if self.change_before(one)]
        longest = sorted(changed, key=lambda one: one.start - one.end)[:_MOST_TAILS]
        traces = (self.trace.window(one.start, min(one.end, one.start + 300)) for one in longest)
        tails = (self.tail(one, one.time[-1] - _END, one.time[-1]) for one in traces if len(one))
        return slowest_tail(filter(None, tails))

    def tail(self, around: Trace, start: float, end: float) -> Tail | None:
        """Of the window from `start` to `end`. `around` contains it, and no gas change."""
        around = after_edge(around, start)
        noise, digit = white_noise(self.updates(around).values), self.digit or 0.0
        # Without dither, a signal can stay on one digit for long and then step to the next.
        white = (
            noise * math.sqrt(min(1.0, self.update_period)) if noise >= DITHER * digit else digit
        )
        return find_tail(around, start, end, white, self.wander)

    def change_before(self, stretch: Stretch) -> float:
        """The size of the gas change that led to a stretch. 0 if it is not far above the noise."""
        index = self.steady.index(stretch)
        change = stretch.level - self.steady[index - 1].level if index else 0.0
        return change if abs(change) > 50 * max(stretch.noise, self.digit or 0.0) else 0.0

    def updates(self, window: Trace) -> Trace:
        """A window with each update about once."""
        every = rows_per_update(self.trace, self.update_period)
        return Trace(window.time[::every], window.values[::every])

    def stretch_of(self, start: float, end: float) -> Stretch | None:
        """The steady stretch that covers most of an interval, if any covers a part."""
        best = max(self.steady, key=lambda stretch: stretch.overlap(start, end), default=None)
        return best if best and best.overlap(start, end) > 0 else None

    def frozen_seconds(self, start: float, end: float) -> float:
        return sum(max(0.0, min(run.end, end) - max(run.start, start)) for run in self.frozen)

    def _without_edge(self, stretch: Stretch) -> Trace:
        """At most the last hour, which is enough for the slowest wander."""
        start = max(stretch.start + 3, stretch.end - 3600)
        return after_edge(self.trace.window(start, stretch.end), stretch.end - _END)

    def _follows_gas(self, trace: Trace) -> bool:
        if not len(trace):
            return False
        ends = [rail for rail in (self.low_rail, self.high_rail) if rail is not None]
        on_rail = sum(float(np.mean(trace.values == rail)) for rail in ends)
        return on_rail < 0.2 and not self.frozen_seconds(trace.time[0], trace.time[-1])

    def _roughness(self, stretch: Stretch, seconds: float) -> float:
        """The RMS second difference of updates that are this far apart. A trend adds nothing."""
        lag = max(1, round(seconds / self.update_period))
        start = stretch.start + (self.fastest_rise or 0.0)
        values = self.updates(self.trace.window(start, stretch.end)).values[:5000]
        if len(values) < 2 * lag + 10:
            return math.nan
        second = values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
        return float(np.sqrt(np.mean(second**2)))


def characterise(
    trace: Trace, full_scale: float | None = None, resolution: float | None = None
) -> Signal:
    """`resolution` is the stated last digit. A log that shows a coarser one overrules it."""
    period = logging_period(trace.time)
    if len(trace) < 3 or np.ptp(trace.values) == 0:
        whole = (Run(-math.inf, math.inf, float(trace.values[0])),) if len(trace) else ()
        return Signal(trace, period, period, None, None, None, whole, False, ())
    digit = last_digit(trace.values) or float(np.ptp(trace.values))
    if resolution and not (digit > resolution and flickers_by(trace.values, digit)):
        digit = resolution
    update = update_period(trace, digit, period)
    steady = steady_stretches(trace, digit, update)
    runs = rails.constant_runs(trace, update)
    stuck = rails.stuck_runs(trace, runs, steady, digit, update)

    lowest, highest = float(trace.values.min()), float(trace.values.max())
    # An output that is often 0 and never below cannot be told from one that is clipped there.
    is_clipped = (
        (lowest == 0 and np.count_nonzero(trace.values == 0) >= 3)
        or (lowest < 0 and rails.stops_abruptly(trace, runs, lowest, digit))
        or rails.is_rail(trace, lowest, stuck, digit)
    )
    is_at_top = full_scale is not None and highest >= 0.98 * full_scale
    is_saturated = (is_at_top and rails.stops_abruptly(trace, runs, highest, digit)) or (
        rails.is_rail(trace, highest, stuck, digit)
    )
    low_rail, high_rail = lowest if is_clipped else None, highest if is_saturated else None
    return Signal(
        trace=trace,
        logging_period=period,
        update_period=update,
        digit=digit,
        low_rail=low_rail,
        high_rail=high_rail,
        frozen=tuple(run for run in stuck if run.value not in (low_rail, high_rail)),
        is_stepwise=rails.is_stepwise(trace, runs),
        steady=tuple(steady),
    )

"""Where a signal stops following its gas: at a rail, frozen, or as a set point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from calib.arrays import Array
from calib.signals.robust import distinct
from calib.signals.steady import Stretch, rows_per_update
from calib.traces.trace import Trace

_SHORTEST_RUN = 8  # s, and also updates
_BY_CHANCE = 1e-6  # a run that is less probable than this is stuck


@dataclass(frozen=True)
class Run:
    """An interval in s in which each sample has the same value."""

    start: float
    end: float
    value: float


def constant_runs(trace: Trace, update_period: float) -> list[Run]:
    """Those that last for at least 8 s and 8 updates."""
    repeats = np.flatnonzero(trace.values[1:] == trace.values[:-1])
    first = repeats[np.diff(repeats, prepend=-2) > 1]
    last = repeats[np.diff(repeats, append=len(trace) + 1) > 1] + 1
    starts, ends = trace.time[first], trace.time[last] + trace.period
    is_long = ends - starts >= _SHORTEST_RUN * max(1.0, update_period)
    is_long &= last - first >= _SHORTEST_RUN - 1
    parts = (starts[is_long], ends[is_long], trace.values[first][is_long])
    return [Run(*map(float, run)) for run in zip(*parts, strict=True)]


def stuck_runs(
    trace: Trace, runs: Sequence[Run], steady: Sequence[Stretch], digit: float, update_period: float
) -> list[Run]:
    """The constant runs that the signal's noise rules out. Rounding explains the others."""
    if not runs:
        return []
    repeats = _repeat_rates(trace, runs, steady, digit, update_period)
    near = float(np.ptp(trace.values)) / 20

    def is_stuck(run: Run) -> bool:
        at_this_level = [rate for level, rate in repeats if abs(level - run.value) <= near]
        if at_this_level:
            # The commonest value repeats about 1.5 times as often as the average one.
            rate, repeated = max(at_this_level), (run.end - run.start) / update_period - 1
            return bool(rate < 0.5 and (1.5 * rate + 0.03) ** repeated < _BY_CHANCE)
        # Noise often grows with the reading, so another level must show much more of it.
        elsewhere = min((rate for _, rate in repeats), default=1.0)
        return elsewhere < 0.1 or (
            elsewhere < 0.7 and stops_abruptly(trace, [run], run.value, digit)
        )

    return [run for run in runs if is_stuck(run)]


def is_rail(trace: Trace, extreme: float, stuck: Sequence[Run], digit: float) -> bool:
    """Whether the lowest or highest value of the log is a limit of the output."""
    at_extreme = np.flatnonzero(trace.values == extreme)
    if len(at_extreme) < 3:
        return False
    if any(run.value == extreme for run in stuck):
        return True
    # Noise makes the extreme value rarer than its neighbours. Clipping makes it more frequent.
    beside = trace.values[np.clip([at_extreme - 1, at_extreme + 1], 0, len(trace) - 1)]
    distances = distinct(np.abs(beside - extreme).ravel()) / digit
    is_noisy = (
        np.count_nonzero((distances > 0.5) & (distances < 0.02 * np.ptp(trace.values) / digit)) >= 4
    )
    arrivals = 1 + np.count_nonzero(np.diff(at_extreme) > 1)
    neighbours = np.count_nonzero(np.abs(np.abs(trace.values - extreme) - digit) < digit / 2)
    return bool(is_noisy and arrivals >= 3 and len(at_extreme) > 2 * neighbours + 2)


def stops_abruptly(trace: Trace, runs: Sequence[Run], value: float, digit: float) -> bool:
    """Whether the signal ever reaches a constant `value` while it is still moving fast.

    A quiet signal approaches its level digit by digit. One that hits a rail does not.
    """
    for run in (run for run in runs if run.value == value):
        changes = np.diff(trace.window(run.start - 20, run.start + trace.period / 2).values)
        steps = np.abs(changes[changes != 0])
        if len(steps):
            decay = min(1.0, steps[-1] / steps[-2]) if len(steps) > 1 else 1.0
            if steps[-1] * decay > 2 * digit:
                return True
    return False


def is_stepwise(trace: Trace, runs: Sequence[Run]) -> bool:
    """Whether it only jumps between constant levels, as a set point does and no gas can."""
    if len(runs) < 2:
        return False
    rows = np.flatnonzero(np.diff(trace.values)) + 1
    return bool((np.diff(trace.time[rows]) >= max(3.0, 2.5 * trace.period)).all()) and all(
        abs(second.value - first.value) > 0.005 * np.ptp(trace.values)
        or first.value == second.value
        for first, second in pairwise(runs)
    )


def clipped_noise(values: Array, limit: float) -> tuple[float, float] | None:
    """The SD of normal noise that is clipped at `limit`, and how far its mean is beyond it in SDs.

    None if too few samples are off the rail to tell. They must reach into the second half, or
    they could be the end of a gas change.
    """
    excess = np.abs(values - limit)
    is_free = excess > 0
    if is_free.mean() < 0.06 or is_free[len(values) // 2 :].sum() < 2 or is_free.all():
        return None
    normal, free = NormalDist(), float(is_free.mean())
    depth = normal.inv_cdf(1 - free)
    return float(excess[is_free].mean()) / (normal.pdf(depth) / free - depth), depth


def clipping_bias(values: Array, limit: float) -> float:
    """A bound for how far clipping at `limit` moves the mean. Infinite if it cannot be told."""
    noise = clipped_noise(values, limit)
    if noise is None:
        return math.inf
    (sd, depth), normal = noise, NormalDist()
    return 1.5 * sd * (normal.pdf(depth) + depth * normal.cdf(depth))


def _repeat_rates(
    trace: Trace, runs: Sequence[Run], steady: Sequence[Stretch], digit: float, update_period: float
) -> list[tuple[float, float]]:
    """For each stretch that shows noise: its level, and how often an update repeats the last."""
    is_free = np.ones(len(trace), dtype=bool)
    for run in runs:
        first, last = np.searchsorted(trace.time, [run.start, run.end - trace.period / 2])
        is_free[first:last] = False
    rates, every = [], rows_per_update(trace, update_period)
    for stretch in steady[:200]:
        first, last = np.searchsorted(trace.time, [stretch.start, stretch.end])
        values = trace.values[first:last]
        changes = np.diff(values[is_free[first:last]][::every])
        moves = changes[changes != 0]
        if 0 < np.ptp(values[len(values) // 4 :]) < 2.5 * digit:
            rates.append((stretch.level, 1.0))  # it only flickers
        elif len(moves) >= 6 and np.mean(moves[1:] * moves[:-1] < 0) > 0.15:
            rates.append((stretch.level, 1 - len(moves) / len(changes)))
    return rates

"""What the log cannot show of a step response: the edge between its samples, and its true ends."""

import math
from collections.abc import Iterator

import numpy as np

from calib.decimals import format_number
from calib.messages import remark
from calib.signals.crossings import crossing_range, updates_of
from calib.signals.rails import clipping_bias
from calib.signals.signal import Signal
from calib.traces.trace import Trace
from procedures.checks.analyser.response_evidence import GasChange
from procedures.evidence import limitations
from procedures.evidence.evidence import Limitation

_HIDDEN_BY_ZERO = 0.05  # of full scale; an analyser that is zeroed has no larger offset


def time_limitations(
    change: GasChange, name: str, printed: float, signal: Signal, full_scale: float
) -> list[Limitation]:
    """In s, of the `printed` "rise_time" or "response_time" of one gas change."""
    edge, (step, start, end) = change.edge, change.interval
    if limitations.is_frozen(signal, edge.t10, end):
        return [Limitation(limitations.frozen(step), -printed, math.inf)]
    samples = signal.trace.window(start, end)
    latency = 0.0
    if signal.update_period > 1.4 * signal.logging_period:
        samples, latency = updates_of(samples, signal.update_period), signal.logging_period

    def extent(initial: float, final: float) -> tuple[float, float]:
        progress = (samples.values - initial) / (final - initial)
        first, last = crossing_range(samples.time, progress, 0.9, edge.t90)
        if name == "response_time":
            return first - latency - change.switch, last - change.switch
        early, late = crossing_range(samples.time, progress, 0.1, edge.t10)
        return max(0.0, first - late - latency), last - early + latency

    low, high = extent(edge.initial, edge.final)
    sparse = remark(
        f"The log has a new value only every {format_number(signal.update_period, 2)} s, or lacks "
        "samples on the edge, so the times between them are not known.",
        "Set the analyser and the logger to a higher rate, and repeat the step.",
        code="signal.sparse-edge",
        step=step,
    )
    found = [Limitation(sparse, min(0.0, low - printed), max(0.0, high - printed))]
    for of_initial, of_final in _level_limitations(change, signal, full_scale):
        extents = [
            extent(edge.initial + first, edge.final + last)
            for first in {of_initial.low, of_initial.high}
            for last in {of_final.low, of_final.high}
        ]
        lower = min(0.0, min(one[0] for one in extents) - low)
        higher = max(0.0, max(one[1] for one in extents) - high) if math.isfinite(high) else 0.0
        found.append(Limitation(of_final.finding, lower, higher))
    return found


def _level_limitations(
    change: GasChange, signal: Signal, full_scale: float
) -> Iterator[tuple[Limitation, Limitation]]:
    """Of the initial and of the final reading in ppm, for each cause."""
    edge, (step, start, end) = change.edge, change.interval
    before, after = signal.trace.window(start, edge.t10), signal.trace.window(end - 10, end)
    for rail, direction in limitations.rails_in(signal, signal.trace.window(start, end)):
        finding = limitations.on_rail(step, rail, direction)
        at_start = _hidden(
            before, rail, full_scale if direction > 0 else _HIDDEN_BY_ZERO * full_scale
        )
        at_end = _hidden(after, rail, full_scale if direction > 0 else _below_rail(change, rail))
        yield (
            Limitation.one_sided(finding, direction * at_start),
            Limitation.one_sided(finding, direction * at_end),
        )
    if signal.digit and np.ptp(after.values) < 2 * signal.digit:
        rounding = Limitation(limitations.rounded(step, signal.digit), -signal.digit, signal.digit)
        yield rounding, rounding
    settled = min(edge.t90 + 2 * (edge.t90 - edge.t10), end - 5)
    low, high = limitations.settling_range(signal, end - 5, end, (settled, math.inf))
    if low or high:
        finding = limitations.not_settled(step, max(low, high, key=abs))
        yield Limitation(finding, 0.0, 0.0), Limitation(finding, low, high)


def _hidden(window: Trace, rail: float, most: float) -> float:
    """How far the true level may be beyond a rail."""
    if not (window.values == rail).any():
        return 0.0
    return min(clipping_bias(window.values, rail), most)


def _below_rail(change: GasChange, rail: float) -> float:
    """A falling signal would have gone on for about one time constant at its last speed."""
    edge, window = change.edge, change.window.window(change.edge.t50, math.inf)
    arrival = int(np.argmax(window.values == rail))
    time, values = (
        part[max(0, arrival - 2) : arrival + 1] for part in (window.time, window.values)
    )
    is_low = values[:-1] - rail < 0.15 * edge.size
    speeds = (np.abs(np.diff(values)) / np.maximum(np.diff(time), 1e-9))[is_low]
    return float(speeds.max()) * (edge.t90 - edge.t50) if len(speeds) else 0.05 * edge.size

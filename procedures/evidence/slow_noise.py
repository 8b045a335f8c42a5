"""The slow noise of a channel, as sources of error for its readings."""

from collections.abc import Sequence

import numpy as np

from procedures.evidence.evidence import READING, ErrorSource
from procedures.evidence.points import MeasuredPoint
from procedures.sheets.steps import Step

SLOW_NOISE = "Slow noise"


_LONG_ENOUGH = 120.0  # s of steady signal


def hides_slow_noise(points: Sequence[MeasuredPoint[Step]]) -> bool:
    """Whether a logged reading's channel is never steady for long enough to show its wander."""
    wanders = [point.signal.wander for point in points if point.signal]
    return any(wander is None or wander.longest_stretch < _LONG_ENOUGH for wander in wanders)


def slow_noise_sources(
    points: Sequence[MeasuredPoint[Step]], *, also_unseen: bool = False
) -> list[ErrorSource]:
    """Independent sources that together give the wander's covariance between the windows.

    With `also_unseen`, they include wander that is too weak or too slow for the log to show.
    """
    signal = next((point.signal for point in points if point.signal), None)
    logged = [point for point in points if point.window and point.signal is signal]
    wander = signal.wander if signal else None
    if not logged or wander is None or not (wander.is_seen or also_unseen):
        return []
    middles = np.array([(point.start + point.end) / 2 for point in logged])
    variances, modes = np.linalg.eigh(wander.covariance(middles))
    return [
        ErrorSource(
            SLOW_NOISE,
            {
                (p.number, READING): float(u)
                for p, u in zip(logged, mode * variance**0.5, strict=True)
            },
        )
        for variance, mode in zip(variances, modes.T, strict=True)
        if variance > 1e-6 * variances[-1]
    ]

"""A channel's figures over time, and when each would reach its limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from calib.regression import fit_line
from calib.uncertainty import coverage_factor
from records.entries import Record, Service

_FURTHEST = 3653  # days; no straight line is believed beyond ten years


@dataclass(frozen=True)
class Trend:
    channel: str
    figure: str
    days: list[date]
    used: list[float]
    """Of the way from the middle of its tolerance, or from zero, to the limit, in per cent."""
    since: date
    """The line is fitted from here: the last service or adjustment starts it afresh."""
    line: tuple[float, float] | None
    """Its value at `since` and its change in a day, if that stands out from the scatter."""
    reaches_limit: date | None


def trends(records: Sequence[Record], services: Sequence[Service]) -> list[Trend]:
    """`records` are one analyser's, in the order of measurement."""
    found: dict[tuple[str, str], list[tuple[Record, float]]] = {}
    for record in records:
        result = record.result
        if (
            record.entry.voided
            or result.verdict == "invalid"
            or not (result.measured and result.subject.full_scale)
        ):
            continue
        for c in result.criteria:
            if c.value is not None and c.upper:
                middle = 0.0 if c.lower is None else (c.lower + c.upper) / 2
                name = f"{result.procedure}, {c.name.replace('_', ' ')}"
                found.setdefault((result.subject.where, name), []).append(
                    (record, 100 * (c.value - middle) / (c.upper - middle))
                )
    return [_trend(channel, name, points, services) for (channel, name), points in found.items()]


def _trend(
    channel: str, name: str, points: list[tuple[Record, float]], services: Sequence[Service]
) -> Trend:
    component = points[0][0].result.subject.components[0]
    events = [s.period.earliest for s in services if component in (s.components or [component])]
    events += [
        r.entry.period.earliest for r, _ in points if r.result.subject.adjustment == "as-left"
    ]
    start = max(events, default=points[0][0].entry.period.earliest)
    since = [(r.entry.date, used) for r, used in points if r.entry.period.earliest >= start]
    days, line, reaches = (
        np.array([(day - start.date()).days for day, _ in since], float),
        None,
        None,
    )
    if len(set(days)) >= 3:
        fit = fit_line(days, np.array([used for _, used in since]))
        error = fit.see / math.sqrt(float(((days - days.mean()) ** 2).sum()))
        if abs(fit.slope) > max(1e-9, coverage_factor(len(days) - 2) * error):
            line, at = (
                (fit.intercept, fit.slope),
                (math.copysign(100, fit.slope) - fit.intercept) / fit.slope,
            )
            reaches = (
                start.date() + timedelta(max(0, math.floor(at + 1e-6)))
                if at - days[-1] < _FURTHEST
                else None
            )
    return Trend(
        channel,
        name,
        [r.entry.date for r, _ in points],
        [used for _, used in points],
        start.date(),
        line,
        reaches,
    )

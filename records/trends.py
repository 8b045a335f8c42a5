"""A channel's figures over time, and when each would reach its limit."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from calib.regression import Line, fit_line
from calib.uncertainty import coverage_factor
from procedures.evaluation.display import either_side, series
from procedures.result import Mark, Plot
from records.entries import Entry, Period, Record, Service

_FURTHEST = 3653  # days; no straight line is believed beyond ten years
_NAMES = {"see": "SEE", "co2_alone": "CO2 alone"}  # a label may name its worst step, and so vary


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


@dataclass(frozen=True)
class _Point:
    entry: Entry
    used: float
    two_sided: bool


def trends(records: Sequence[Record], services: Sequence[Service]) -> list[Trend]:
    """`records` are one analyser's, in the order of measurement."""
    kept = [record for record in records if not record.entry.voided]
    by_figure: dict[tuple[str, str], list[_Point]] = defaultdict(list)
    for record in kept:
        result = record.result
        if record.entry.doubt or result.verdict == "invalid":
            continue
        if not (result.measured and result.subject.full_scale):
            continue
        for c in result.criteria:
            middle = 0.0 if c.lower is None or c.upper is None else (c.lower + c.upper) / 2
            if c.value is None or c.upper is None or c.upper == middle:
                continue
            used = 100 * (c.value - middle) / (c.upper - middle)
            figure = f"{result.procedure}, {_NAMES.get(c.name, c.name).replace('_', ' ')}"
            point = _Point(record.entry, used, two_sided=c.lower is not None)
            where = result.subject.where + f" ({result.regulation})" * (
                result.regulation != "un-r49"
            )
            by_figure[where, figure].append(point)

    adjusted = [r.entry for r in kept if r.entry.subject.adjustment == "as-left"]
    found = []
    for (channel, figure), points in by_figure.items():
        component = points[0].entry.subject.components[0]
        events = [s.period for s in services if not s.components or component in s.components]
        events += [entry.period for entry in adjusted if component in entry.subject.components]
        found.append(_trend(channel, figure, points, events))
    return found


def _trend(channel: str, figure: str, points: list[_Point], events: list[Period]) -> Trend:
    since = max((event.earliest.date() for event in events), default=points[0].entry.date)
    recent = [point for point in points if all(_is_after(point.entry, event) for event in events)]
    days = [(point.entry.date - since).days for point in recent]
    line = _significant_line(days, [point.used for point in recent])
    reaches = None
    # A figure with only an upper limit comes to none by falling.
    if line and (line.slope > 0 or points[-1].two_sided):
        day = (math.copysign(100, line.slope) - line.intercept) / line.slope
        if day - days[-1] < _FURTHEST:
            reaches = since + timedelta(max(0, math.floor(day + 1e-6)))
    return Trend(
        channel=channel,
        figure=figure,
        days=[point.entry.date for point in points],
        used=[point.used for point in points],
        since=since,
        line=(line.intercept, line.slope) if line else None,
        reaches_limit=reaches,
    )


def _is_after(entry: Entry, event: Period) -> bool:
    """On the day itself, only a later time or the mark "as-left" shows it."""
    if entry.subject.adjustment == "as-left":
        return entry.date >= event.earliest.date()
    return entry.period.follows(event)


def _significant_line(days: list[int], used: list[float]) -> Line | None:
    if len(set(days)) < 3:
        return None
    x = np.array(days, dtype=float)
    line = fit_line(x, np.array(used))
    u_slope = line.see / math.sqrt(float(((x - x.mean()) ** 2).sum()))
    return line if abs(line.slope) > max(1e-9, coverage_factor(len(x) - 2) * u_slope) else None


def outlook(trend: Trend) -> str:
    """The day on which it reaches its limit, or why there is none."""
    if trend.reaches_limit:
        return str(trend.reaches_limit)
    if len({day for day in trend.days if day >= trend.since}) < 3:
        return "too few results"
    return "not within 10 years" if trend.line else "no trend shows"


def trend_plot(trend: Trend, today: date) -> Plot:
    x = [float((day - today).days) for day in trend.days]
    first, last, marks = (trend.since - today).days, max(x), []
    if trend.reaches_limit:
        reach = (trend.reaches_limit - today).days
        marks.append(Mark(label=str(trend.reaches_limit), start=reach, end=reach))
        last = max(last, reach)
    ends = [min(x) - 1, max(last, 0) + 1]
    drawn = [series("Results", "points", x, trend.used), *either_side("Limit", ends, [100, 100])]
    if trend.line:
        start, slope = trend.line
        drawn.append(
            series("Trend", "line", [first, last], [start, start + slope * (last - first)])
        )
    return Plot(
        title=trend.figure[:1].upper() + trend.figure[1:],
        x_label=f"Days from {today}",
        y_label="% of the limit",
        series=tuple(drawn),
        marks=tuple(marks),
    )

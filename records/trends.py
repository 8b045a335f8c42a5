"""A channel's figures over time, and when each would reach its limit."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from calib.regression import Line, fit_line
from calib.uncertainty import coverage_factor
from procedures.display import either_side, series
from procedures.result import Criterion, Mark, Plot
from records.entries import Entry, Period, Record, Service

_MAX_EXTRAPOLATION = 3653  # days, which is ten years
# A criterion's label can name its worst step and vary from run to run, so its name is used.
_NAMES = {"see": "SEE", "co2_alone": "CO2 alone"}


@dataclass(frozen=True)
class Trend:
    """The history of one figure of one channel."""

    channel: str
    figure: str
    days: list[date]
    used: list[float]
    """Each value in per cent of the limit, from zero or from the centre of a two-sided limit."""
    since: date
    """The start of the fit: the day of the last service or adjustment, or of the first result."""
    line: tuple[float, float] | None
    """The fitted value at `since` and the change per day. None if the slope is not significant."""
    reaches_limit: date | None


@dataclass(frozen=True)
class _Point:
    entry: Entry
    used: float
    two_sided: bool


def trends(records: Sequence[Record], services: Sequence[Service]) -> list[Trend]:
    """One trend for each channel and criterion. `records` are one analyser's, oldest first."""
    records = [record for record in records if not record.entry.voided]
    by_figure: dict[tuple[str, str], list[_Point]] = defaultdict(list)
    for record in filter(_is_plotted, records):
        result = record.result
        channel = result.subject.where
        if result.regulation != "un-r49":
            channel += f" ({result.regulation})"
        for criterion in result.criteria:
            point = _point(record.entry, criterion)
            if point:
                name = _NAMES.get(criterion.name, criterion.name).replace("_", " ")
                by_figure[channel, f"{result.procedure}, {name}"].append(point)

    adjustments = [r.entry for r in records if r.entry.subject.adjustment == "as-left"]
    found = []
    for (channel, figure), points in by_figure.items():
        component = points[0].entry.subject.components[0]
        events = [s.period for s in services if not s.components or component in s.components]
        events += [entry.period for entry in adjustments if component in entry.subject.components]
        found.append(_trend(channel, figure, points, events))
    return found


def _is_plotted(record: Record) -> bool:
    result = record.result
    if record.entry.doubt or result.verdict == "invalid":
        return False
    return result.measured and bool(result.subject.full_scale)


def _point(entry: Entry, criterion: Criterion) -> _Point | None:
    """None for a criterion without a value or without an upper limit."""
    value, lower, upper = criterion.value, criterion.lower, criterion.upper
    if value is None or upper is None:
        return None
    centre = 0.0 if lower is None else (lower + upper) / 2
    if upper == centre:
        return None
    return _Point(entry, 100 * (value - centre) / (upper - centre), two_sided=lower is not None)


def _trend(channel: str, figure: str, points: list[_Point], events: list[Period]) -> Trend:
    since = max((event.earliest.date() for event in events), default=points[0].entry.date)
    recent = [point for point in points if all(_is_after(point.entry, event) for event in events)]
    days = [(point.entry.date - since).days for point in recent]
    line = _significant_line(days, [point.used for point in recent])
    reaches = None
    # A falling figure never reaches a limit if it has only an upper one.
    if line and (line.slope > 0 or points[-1].two_sided):
        day = (math.copysign(100, line.slope) - line.intercept) / line.slope
        if day - days[-1] < _MAX_EXTRAPOLATION:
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
    """On the day of the event, a result needs a later time of day or the mark "as-left"."""
    if entry.subject.adjustment == "as-left":
        return entry.date >= event.earliest.date()
    return entry.period.follows(event)


def _significant_line(days: list[int], used: list[float]) -> Line | None:
    """The regression line, if its slope differs from zero at the 95 % level."""
    if len(set(days)) < 3:
        return None
    x = np.array(days, dtype=float)
    line = fit_line(x, np.array(used))
    u_slope = line.see / math.sqrt(float(((x - x.mean()) ** 2).sum()))
    return line if abs(line.slope) > max(1e-9, coverage_factor(len(x) - 2) * u_slope) else None


def outlook(trend: Trend) -> str:
    """The day on which the figure reaches its limit, or why no day is given."""
    if trend.reaches_limit:
        return str(trend.reaches_limit)
    if len({day for day in trend.days if day >= trend.since}) < 3:
        return "too few results"
    return "not within 10 years" if trend.line else "no significant trend"


def trend_plot(trend: Trend, today: date) -> Plot:
    """The results, the limits and the fitted line, against days from `today`."""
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

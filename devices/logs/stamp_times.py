"""The times of a log that has a column of clock times, with or without dates."""

import re
from datetime import date

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from devices.logs.cells import CLOCK
from devices.logs.grid import Grid
from devices.logs.stamps import (
    DAY,
    DateOrder,
    DateParts,
    clock_seconds,
    date_parts,
    group_by_hour,
    interpretations,
)
from devices.logs.timebase import TimeBase

_STATED_ZONE = re.compile(r":\d\d[\d.,]*\s*(Z|UTC|[-+]\d)")


def has_seconds(grid: Grid, index: int) -> bool:
    """Whether the clock times in a column include seconds."""
    clocks = map(CLOCK.search, grid.sample(index)[:5])
    return any(clock and clock["second"] for clock in clocks)


def times_from_stamps(
    grid: Grid, date_column: int | None, clock_column: int, file: str, order: DateOrder | None
) -> TimeBase:
    """Read the clock times. The dates can be in the same column, in another one, or absent."""
    stamps, stamp_of_row, seconds = group_by_hour(grid.column(clock_column))
    clock, zone = np.array([clock_seconds(stamp) for stamp in stamps]).T
    seconds += (clock - zone)[stamp_of_row]
    if date_column is None:
        return _times_without_dates(grid, clock_column, seconds, file)

    if date_column == clock_column:
        texts, date_of_row = stamps, stamp_of_row
    else:
        texts, date_of_row = grid.column(date_column).distinct()
    dates = [date_parts(text) for text in texts]
    if None in dates:
        seconds[np.array([parts is None for parts in dates])[date_of_row]] = np.nan
    first = _first_timed_row(grid, clock_column, seconds, file)
    start = dates[date_of_row[first]]
    assert start
    start_days, days = _elapsed_days(
        dates, start, order, grid.headings[date_column], grid.text(first, date_column), file
    )
    seconds -= seconds[first]
    seconds += (DAY * np.array(days, np.float64))[date_of_row]

    first_stamp = grid.text(first, clock_column)
    start_clock, start_zone = clock_seconds(first_stamp)
    columns = tuple(dict.fromkeys((date_column, clock_column)))
    headings = " and ".join(f'"{grid.headings[index]}"' for index in columns)
    return TimeBase(
        seconds=seconds,
        columns=columns,
        description=f"dates and times in {headings}",
        start_clock=start_clock,
        start_days=start_days,
        zone=start_zone if _STATED_ZONE.search(first_stamp) else None,
    )


def _times_without_dates(grid: Grid, column: int, seconds: Array, file: str) -> TimeBase:
    first = _first_timed_row(grid, column, seconds, file)
    seconds -= seconds[first]
    timed = np.isfinite(seconds)
    passes_midnight = np.diff(seconds[timed], prepend=0) < -DAY / 2
    seconds[timed] += DAY * np.cumsum(passes_midnight)
    start_clock, _ = clock_seconds(grid.text(first, column))
    return TimeBase(seconds, (column,), f'clock times in "{grid.headings[column]}"', start_clock)


def _first_timed_row(grid: Grid, column: int, seconds: Array, file: str) -> int:
    timed = np.isfinite(seconds)
    first = int(timed.argmax())
    if not timed.any() or not has_seconds(grid, column):
        raise InputError(
            f'"{grid.text(first, column)}" is not a time with hours, minutes and seconds.',
            "Export the log with the format hh:mm:ss, or set time_column to another column.",
            code="log.time-format",
            file=file,
            line=int(grid.lines[first]),
        )
    return first


def _elapsed_days(
    dates: list[DateParts | None],
    start: DateParts,
    order: DateOrder | None,
    heading: str,
    example: str,
    file: str,
) -> tuple[tuple[date, ...], list[int]]:
    """The dates that `start` can mean, and the days from `start` to each of `dates`.

    Raises InputError unless every possible order of day and month gives the same days.
    """
    possible = interpretations(filter(None, dates), order)
    if not possible:
        raise InputError(
            f'The dates in "{heading}", starting with "{example}", are not all valid dates with '
            "the same order of day and month.",
            "Check the dates, and check date_order.",
            code="log.dates-invalid",
            file=file,
            key="date_order",
        )
    days = [
        [(meaning[parts] - meaning[start]).days if parts else 0 for parts in dates]
        for meaning in possible
    ]
    if any(other != days[0] for other in days):
        raise InputError(
            f'The order of day and month in dates like "{example}" is ambiguous, and the times '
            "depend on it.",
            'Set date_order to "dmy" or "mdy".',
            code="log.date-order-ambiguous",
            file=file,
            key="date_order",
        )
    return tuple(meaning[start] for meaning in possible), days[0]

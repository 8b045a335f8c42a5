"""Choosing the column that gives the times of a log, and making those times rise."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding, remark
from calib.units import DURATION, plain
from calib.wording import suggestion
from devices.logs.cells import CLOCK, DATE, STAMP, is_value
from devices.logs.counter_times import counter_unit, times_from_counter
from devices.logs.grid import Grid, NumberGrid
from devices.logs.options import LogOptions
from devices.logs.stamp_times import has_seconds, times_from_stamps
from devices.logs.timebase import TimeBase

_TIME_HEADING = re.compile(
    r"(?i)time|zeit|temps\b|tiempo|czas|elapsed|epoch|unix|^(t|s|secs?|seconds?|date)(?![a-z0-9])"
)
_SAMPLE_CELLS = 20

ColumnReader = Callable[[int], Array]
"""Returns the numbers in the column with this index."""


def read_time_base(grid: Grid, file: str, options: LogOptions, numbers: ColumnReader) -> TimeBase:
    """The times of the rows, from their time stamps or from a counter such as elapsed seconds.

    Adds its findings to the grid.
    """
    if isinstance(grid, NumberGrid):
        return _times_of_signals(grid)
    date_columns = _columns_like(DATE, grid, list(range(len(grid.headings))))
    candidates = _candidate_columns(grid, file, options.time_column)
    stamp_columns = _columns_like(STAMP, grid, candidates)
    clock_columns = stamp_columns + _columns_like(CLOCK, grid, candidates)
    others = [index for index in candidates if index not in clock_columns + date_columns]
    if clock_columns:  # beside a clock, only a counter that states its unit is used
        others = [index for index in others if counter_unit(grid, index)]
    counters = [i for i in others if _is_counter(grid, i, numbers, named=bool(options.time_column))]
    counter_units = {index: unit for index in counters if (unit := counter_unit(grid, index))}

    clock_column = _best_clock_column(grid, clock_columns, has_counter=bool(counter_units))
    if clock_column is not None:
        has_dates = clock_column in stamp_columns
        date_column = clock_column if has_dates else next(iter(date_columns), None)
        base = times_from_stamps(grid, date_column, clock_column, file, options.date_order)
        for index, unit in counter_units.items():
            base = _refined(base, DURATION.to_base(numbers(index), unit), index)
        if base.zone is None:
            base = base.without_summer_time()
    elif counters:
        index = next(iter(counter_units), counters[0])
        base = times_from_counter(grid, index, numbers(index), file, options.time_unit)
    else:
        raise InputError(
            "No time column was found.",
            "Set time_column to its heading. Dates and times must have a form like "
            "2025-03-18 13:29:05. If they look like 29:05.0, Excel has removed the hours: use the "
            "instrument's original file.",
            code="log.no-time-column",
            file=file,
            key="time_column",
        )
    grid.findings += _second_time_columns(grid, base.columns[-1], file)
    return replace(base, seconds=_rising(base.seconds, grid, file))


def _times_of_signals(grid: NumberGrid) -> TimeBase:
    first = float(grid.seconds[0])
    start = grid.start + timedelta(seconds=first) if grid.start else None
    seconds = np.round(grid.seconds - first, 6)
    base = TimeBase.starting_at(start, grid.zone, seconds, (), "the file's own")
    if grid.clock_changes == ():  # the clock may have been changed between two joined files
        return base.without_summer_time()
    return replace(base, clock_changes=grid.clock_changes or ())


def _candidate_columns(grid: Grid, file: str, time_column: str | None) -> list[int]:
    """The columns with the heading `time_column`, or all columns if that is not given."""
    if not time_column:
        return list(range(len(grid.headings)))
    wanted = time_column.strip().casefold()
    columns = [index for index, heading in enumerate(grid.headings) if heading.casefold() == wanted]
    if not columns:
        raise InputError(
            f'The file has no column "{time_column}".',
            suggestion(time_column, grid.headings),
            code="column.unknown",
            file=file,
            key="time_column",
        )
    return columns


def _columns_like(form: re.Pattern[str], grid: Grid, columns: list[int]) -> list[int]:
    """Those of the columns in which most cells have this form."""
    samples = {index: grid.sample(index, _SAMPLE_CELLS) for index in columns}
    return [
        index
        for index, cells in samples.items()
        if 2 * sum(bool(form.fullmatch(cell)) for cell in cells) > len(cells)
    ]


def _is_counter(grid: Grid, index: int, numbers: ColumnReader, *, named: bool) -> bool:
    """Whether a column counts time. If the user `named` the column, any numbers are accepted."""
    if not named and not _TIME_HEADING.search(plain(grid.headings[index])):
        return False
    if not any(map(is_value, grid.sample(index, _SAMPLE_CELLS))):
        return False
    values = numbers(index)
    known = values[np.isfinite(values)]
    if not len(known):
        return False
    return named or len(known) == 1 or bool(known.min() < known.max())


def _best_clock_column(grid: Grid, clock_columns: list[int], *, has_counter: bool) -> int | None:
    """A clock without seconds is chosen only if there is no counter with a unit."""
    for index in clock_columns:
        if has_seconds(grid, index):
            return index
    return clock_columns[0] if clock_columns and not has_counter else None


def _refined(base: TimeBase, counter: Array, index: int) -> TimeBase:
    """If rows have the same time stamp, a counter that agrees with the stamps gives their times."""
    timed = np.isfinite(base.seconds)
    elapsed = counter - counter[timed][0]
    stamps_repeat = (np.diff(base.seconds[timed]) == 0).any()
    if not stamps_repeat:
        return base
    agrees = (np.abs(elapsed - base.seconds)[timed] <= 1).all()
    if not (agrees and (np.diff(elapsed[timed]) > 0).all()):
        return base
    return replace(base, seconds=np.where(timed, elapsed, np.nan), columns=(*base.columns, index))


def _second_time_columns(grid: Grid, used: int, file: str) -> list[Finding]:
    """Tables side by side each have a time column, but only one is used."""
    return [
        remark(
            f'Column {index + 1} also has the heading "{heading}", but different times. '
            f"The times in column {used + 1} were used for all channels.",
            "Save each channel that has its own times as a separate file.",
            code="log.second-time-column",
            file=file,
        )
        for index, heading in enumerate(grid.headings)
        if index != used and heading == grid.headings[used]
        if grid.sample(index) not in ([], grid.sample(used))
    ]


def _rising(seconds: Array, grid: Grid, file: str) -> Array:
    """Strictly rising times. Raises InputError if the time runs backwards."""
    seconds = np.round(seconds, 6, out=seconds)
    if (seconds[1:] > seconds[:-1]).all():
        return seconds
    timed = np.flatnonzero(np.isfinite(seconds))
    stamps = np.round(seconds[timed], 6)
    backwards = np.flatnonzero(np.diff(stamps) < 0)
    if len(backwards):
        before = backwards[0]
        raise InputError(
            f"The time goes back by {stamps[before] - stamps[before + 1]:g} s.",
            "Sort the rows from oldest to newest. If the clock was changed or two runs were "
            "joined, split the file at this line.",
            code="log.time-goes-back",
            file=file,
            line=int(grid.lines[timed[before + 1]]),
        )
    rising = np.full(len(seconds), np.nan)
    rising[timed] = _spread_equal_stamps(stamps)
    return rising


def _spread_equal_stamps(stamps: Array) -> Array:
    """Space the rows that have the same time stamp evenly over the resolution of the stamps."""
    distinct, first, counts = np.unique(stamps, return_index=True, return_counts=True)
    if len(distinct) == len(stamps):
        return stamps
    resolution = float(np.diff(distinct).min()) if len(distinct) > 1 else 1.0
    if resolution > 1:
        # Such stamps are not rounded. The repeated rows are duplicates, and get no time.
        resolution = math.nan
    rank = np.arange(len(stamps)) - np.repeat(first, counts)
    offsets = np.where(rank > 0, resolution * rank / np.repeat(counts, counts), 0)
    return np.round(stamps + offsets, 6)

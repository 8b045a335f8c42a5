"""The time of each row of a log."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np

from calib.arrays import Array
from calib.errors import InputError, suggestion
from calib.units import DURATION, plain
from devices.logs.cells import CLOCK, DATE, STAMP
from devices.logs.delimited import Grid
from devices.logs.headings import unit_in
from devices.logs.options import LogOptions
from devices.logs.stamps import DAY, clock_seconds, date_parts, readings_of

_TIME_WORD = re.compile(
    r"(?i)time|zeit|temps\b|tiempo|czas|elapsed|epoch|unix|^(t|s|secs?|seconds?|date)(?![a-z0-9])"
)
_UNIX_RANGE = (6e8, 2.9e9)  # 1989 to 2061; seconds since 1904 lie above
_EXCEL_RANGE = (32_000, 73_000)


@dataclass(frozen=True)
class TimeBase:
    seconds: Array
    """From the first row; NaN for a row with no time."""
    columns: tuple[int, ...]
    description: str
    start_clock: float | None = None
    """Seconds after midnight at the first row, where the log has a clock."""
    start_days: tuple[date, ...] = ()
    """The first row's date: none if the log has none, several if its order is in doubt."""
    zone: float | None = None
    """The first row's offset from UTC in seconds, where the log states one."""

    def seconds_at(self, when: time | datetime) -> float:
        """Where a clock time, or a date and time, lies in the log."""
        if self.start_clock is None:
            raise InputError(
                "the log has no clock times. Give the time in seconds from its first row."
            )
        clock = when.hour * 3600 + when.minute * 60 + when.second + when.microsecond / 1e6
        offset = clock - self.start_clock
        if self.zone is not None and (stated := when.utcoffset()) is not None:
            offset += self.zone - stated.total_seconds()
        last = float(np.nanmax(self.seconds))
        if isinstance(when, datetime):
            if not self.start_days:
                raise InputError("the log has no dates. Give the clock time alone.")
            options = [offset + (when.date() - day).days * DAY for day in self.start_days]
        else:
            options = [offset + days * DAY for days in range(-1, int(last // DAY) + 2)]
        if sum(0 <= option <= last for option in options) > 1:
            raise InputError(f"the log passes {when} more than once. Give the date as well.")
        return round(min(options, key=lambda option: max(-option, option - last)), 6)

    def clock_text(self, seconds: float) -> str | None:
        if self.start_clock is None:
            return None
        moment = datetime.min + timedelta(seconds=round(self.start_clock + seconds, 3) % DAY)
        return f"{moment:%H:%M:%S.%f}".rstrip("0").rstrip(".")


def read_time_base(
    grid: Grid, name: str, options: LogOptions, numbers: Callable[[int], Array]
) -> TimeBase:
    """The rows' times from their stamps, or from a column that counts time."""
    columns = list(range(len(grid.headings)))
    dates = _holding(DATE, grid, columns)
    if wanted := options.time_column:
        columns = [i for i in columns if grid.headings[i].casefold() == wanted.strip().casefold()]
        if not columns:
            raise InputError(
                f'{name} has no column "{wanted}" for time_column. '
                f"{suggestion(wanted, grid.headings)}"
            )
    counters = [i for i in columns if wanted or _TIME_WORD.search(plain(grid.headings[i]))]
    counters = [
        i for i in counters if _moves(numbers(i)) or (wanted and np.isfinite(numbers(i)).any())
    ]
    with_unit = [i for i in counters if _counter_unit(grid, i)]
    stamps, clocks = _holding(STAMP, grid, columns), _holding(CLOCK, grid, columns)
    stamped = next((i for i in stamps + clocks if _has_seconds(grid, i)), None)
    if stamped is None and not with_unit:
        stamped = next(iter(stamps + clocks), None)
    if stamped is not None:
        dates_at = stamped if stamped in stamps else next(iter(dates), None)
        base = _from_stamps(grid, dates_at, stamped, name, options)
        for index in with_unit:
            base = _refined(
                base, DURATION.to_base(numbers(index), _counter_unit(grid, index) or "s"), index
            )
    elif counters:
        index = (with_unit or counters)[0]
        base = _from_counter(grid, index, numbers(index), name, options)
    else:
        raise InputError(
            f'{name}: no column of times was found. Name it with time_column = "...". '
            "Dates and times are read in forms like 2025-03-18 13:29:05."
        )
    return replace(base, seconds=_rising(base.seconds, grid, name))


def _moves(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return len(known) == 1 or (len(known) > 1 and bool(known.min() < known.max()))


def _has_seconds(grid: Grid, index: int) -> bool:
    return any((found := CLOCK.search(cell)) and found[3] for cell in grid.sample(index)[:5])


def _refined(base: TimeBase, counted: Array, index: int) -> TimeBase:
    """A counter that agrees with whole-second stamps gives the times between them."""
    timed = np.isfinite(base.seconds)
    elapsed = counted - counted[timed][0]
    shared = (np.diff(base.seconds[timed]) == 0).any()
    if (
        shared
        and (np.abs(elapsed - base.seconds)[timed] <= 1).all()
        and (np.diff(elapsed[timed]) > 0).all()
    ):
        return replace(
            base, seconds=np.where(timed, elapsed, np.nan), columns=(*base.columns, index)
        )
    return base


def _holding(form: re.Pattern[str], grid: Grid, columns: list[int]) -> list[int]:
    samples = {index: grid.sample(index) for index in columns}
    return [
        index
        for index, cells in samples.items()
        if 2 * sum(bool(form.fullmatch(cell)) for cell in cells) > len(cells)
    ]


def _from_stamps(
    grid: Grid, dates_at: int | None, clocks_at: int, name: str, options: LogOptions
) -> TimeBase:
    cells = grid.column(clocks_at)
    clock, zone = np.array([clock_seconds(cell) for cell in cells]).T
    parts = [] if dates_at is None else [date_parts(cell) for cell in grid.column(dates_at)]
    if parts:
        clock[[part is None for part in parts]] = np.nan
    timed = np.flatnonzero(np.isfinite(clock))
    if not len(timed) or not CLOCK.search(cells[timed[0]])[3]:  # type: ignore[index]
        raise InputError(
            f'{name}, line {grid.lines[0]}: "{cells[0]}" is not a time with hours, minutes and '
            "seconds. Export the log with the format hh:mm:ss, or name another time_column."
        )
    first = timed[0]
    elapsed = clock - zone - (clock[first] - zone[first])
    if dates_at is None:
        elapsed[timed[1:]] += DAY * np.cumsum(np.diff(elapsed[timed]) < -DAY / 2)
        described = f'clock times in "{grid.headings[clocks_at]}"'
        return TimeBase(elapsed, (clocks_at,), described, float(clock[first]))

    readings = readings_of(filter(None, parts), options.date_order)
    if not readings:
        raise InputError(
            f'{name}: the dates in "{grid.headings[dates_at]}", from '
            f'"{grid.rows[first][dates_at]}" '
            "on, are not all real dates in one order of day and month. Check them and date_order."
        )
    days = [[reading[part].toordinal() if part else 0 for part in parts] for reading in readings]
    passed = [np.array(ordinals) - ordinals[first] for ordinals in days]
    if any((other[timed] != passed[0][timed]).any() for other in passed[1:]):
        raise InputError(
            f'{name}: in dates like "{grid.rows[first][dates_at]}" day and month cannot be told '
            'apart, and the times depend on it. Give date_order = "dmy" or "mdy".'
        )
    columns = tuple(dict.fromkeys((dates_at, clocks_at)))
    return TimeBase(
        elapsed + DAY * passed[0],
        columns,
        "dates and times in " + " and ".join(f'"{grid.headings[i]}"' for i in columns),
        float(clock[first]),
        tuple(date.fromordinal(ordinals[first]) for ordinals in days),
        float(zone[first]) if re.search(r":\d\d[\d.,]*\s*(Z|UTC|[-+]\d)", cells[first]) else None,
    )


def _counter_unit(grid: Grid, index: int) -> str | None:
    heading = grid.headings[index]
    return DURATION.unit(unit_in(heading, grid.units[index]) or heading)


def _from_counter(
    grid: Grid, index: int, values: Array, name: str, options: LogOptions
) -> TimeBase:
    heading = grid.headings[index]
    first = float(values[np.isfinite(values)][0])
    stated = _counter_unit(grid, index)
    if stated and options.time_unit and stated != options.time_unit:
        raise InputError(
            f'{name}: "{heading}" is in {stated}, but time_unit says {options.time_unit}. '
            "Remove time_unit."
        )
    unit = stated or options.time_unit
    start, described = None, f'"{heading}" in {unit}'
    for scale, counted_in in ((1, "s"), (1000, "ms")):
        if unit in (None, counted_in) and _UNIX_RANGE[0] < first / scale < _UNIX_RANGE[1]:
            unit, described = counted_in, f'Unix times (UTC) in "{heading}"'
            start = datetime(1970, 1, 1) + timedelta(seconds=first / scale)
    if unit == "d" and _EXCEL_RANGE[0] < first < _EXCEL_RANGE[1]:
        described = f'Excel dates in "{heading}"'
        start = datetime(1899, 12, 30) + timedelta(seconds=round(first * DAY, 3))
    if unit is None:
        raise InputError(
            f'{name}: the column "{heading}" does not say its unit. '
            'Give time_unit = "s" (or "ms", "min", "h", or "d" for Excel dates).'
        )
    seconds = np.round(DURATION.to_base(values - first, unit), 3 if unit == "d" else 6)
    if start is None:
        return TimeBase(seconds, (index,), described)
    midnight = datetime.combine(start, time())
    clock = (start - midnight).total_seconds()
    return TimeBase(
        seconds, (index,), described, clock, (start.date(),), None if unit == "d" else 0
    )


def _rising(seconds: Array, grid: Grid, name: str) -> Array:
    """Refuse time that runs backwards, and spread rows that share a stamp over its tick."""
    timed = np.flatnonzero(np.isfinite(seconds))
    stamps = np.round(seconds[timed], 6)
    if len(back := np.flatnonzero(np.diff(stamps) < 0)):
        raise InputError(
            f"{name}, line {grid.lines[timed[back[0] + 1]]}: the time goes back by "
            f"{stamps[back[0]] - stamps[back[0] + 1]:g} s. Sort the rows from oldest to newest, "
            "or split the file here if the clock was changed or two runs were joined."
        )
    distinct, first, counts = np.unique(stamps, return_index=True, return_counts=True)
    if len(distinct) < len(stamps):
        # Stamps further apart than a second are not rounded ones: those rows were written twice.
        tick = float(np.diff(distinct).min(initial=math.inf))
        tick = tick if tick <= 1 else 1.0 if len(distinct) == 1 else math.nan
        place = np.arange(len(stamps)) - np.repeat(first, counts)
        stamps = np.round(stamps + np.where(place, tick * place / np.repeat(counts, counts), 0), 6)
    spread = np.full(len(seconds), np.nan)
    spread[timed] = stamps
    return spread

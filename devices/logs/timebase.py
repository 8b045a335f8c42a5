"""The time of each row of a log."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import remark
from calib.units import DURATION, plain
from calib.wording import suggestion
from devices.logs.cells import CLOCK, DATE, STAMP, is_value
from devices.logs.grid import Grid, NumberGrid
from devices.logs.headings import unit_in
from devices.logs.options import LogOptions
from devices.logs.stamps import DAY, clock_seconds, date_parts, hours_in, readings_of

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
    clock_changes: tuple[tuple[float, float], ...] = ()
    """When summer time began or ended, and by how many seconds the clock was set on."""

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
        for at, shift in self.clock_changes:
            before = [option for option in options if option < at]
            options = before + [o - shift for o in options if o - shift >= at] or [at]
        if sum(0 <= option <= last for option in options) > 1:
            raise InputError(
                f"the log passes {when} more than once. Give the date as well, or seconds."
            )
        return round(min(options, key=lambda option: max(-option, option - last)), 6)

    def clock_text(self, seconds: float) -> str | None:
        if self.start_clock is None:
            return None
        seconds += sum(shift for at, shift in self.clock_changes if seconds >= at)
        moment = datetime.min + timedelta(seconds=round(self.start_clock + seconds, 3) % DAY)
        return f"{moment:%H:%M:%S.%f}".rstrip("0").rstrip(".")


def read_time_base(
    grid: Grid, name: str, options: LogOptions, numbers: Callable[[int], Array]
) -> TimeBase:
    """The rows' times from their stamps, or from a column that counts time."""
    if isinstance(grid, NumberGrid):
        first = float(grid.seconds[0])
        start = grid.start and grid.start + timedelta(seconds=first)
        own = _starting(np.round(grid.seconds - first, 6), (), "the file's own", start, grid.zone)
        if grid.clock_changes == ():  # it may yet have been set between two files
            return _through_clock_changes(own)
        return replace(own, clock_changes=grid.clock_changes or ())
    columns = list(range(len(grid.headings)))
    dates = _holding(DATE, grid, columns)
    if wanted := options.time_column:
        columns = [i for i in columns if grid.headings[i].casefold() == wanted.strip().casefold()]
        if not columns:
            raise InputError(
                f'{name} has no column "{wanted}" for time_column. '
                f"{suggestion(wanted, grid.headings)}"
            )
    stamps, clocks = _holding(STAMP, grid, columns), _holding(CLOCK, grid, columns)
    counters = [
        i
        for i in columns
        if i not in stamps + clocks + dates
        and (wanted or _TIME_WORD.search(plain(grid.headings[i])))
        if any(map(is_value, grid.sample(i, 20)))
        if not stamps + clocks or _counter_unit(grid, i)
        if wanted or _moves(numbers(i))
        if np.isfinite(numbers(i)).any()
    ]
    with_unit = [i for i in counters if _counter_unit(grid, i)]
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
            "Dates and times are read in forms like 2025-03-18 13:29:05. If they look like "
            "29:05.0, Excel has dropped the hours: use the instrument's own file."
        )
    _note_other_times(grid, base.columns[-1], name)
    if stamped is not None and base.zone is None:
        base = _through_clock_changes(base)
    return replace(base, seconds=_rising(base.seconds, grid, name))


def _note_other_times(grid: Grid, used: int, name: str) -> None:
    """Tables set side by side each have a column of times, and only one is followed."""
    for index, heading in enumerate(grid.headings):
        if (
            index != used
            and heading == grid.headings[used]
            and grid.sample(index) not in ([], grid.sample(used))
        ):
            grid.findings.append(
                remark(
                    f'Column {index + 1} also has the heading "{heading}", but different times. '
                    f"The times in column {used + 1} were used for all channels.",
                    "Save each channel that has its own times as a separate file.",
                    code="log.second-time-column",
                    file=name,
                )
            )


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
    samples = {index: grid.sample(index, 20) for index in columns}
    return [
        index
        for index, cells in samples.items()
        if 2 * sum(bool(form.fullmatch(cell)) for cell in cells) > len(cells)
    ]


def _from_stamps(
    grid: Grid, dates_at: int | None, clocks_at: int, name: str, options: LogOptions
) -> TimeBase:
    stamps, which, elapsed = hours_in(grid.cells(clocks_at))
    clock, zone = np.array([clock_seconds(stamp) for stamp in stamps]).T
    elapsed += (clock - zone)[which]
    texts, day = (
        (stamps, which) if dates_at in (None, clocks_at) else grid.cells(dates_at or 0).distinct()
    )
    parts = [date_parts(text) for text in texts]
    if dates_at is not None and None in parts:
        elapsed[np.array([part is None for part in parts])[day]] = np.nan
    timed = np.isfinite(elapsed)
    first = int(timed.argmax())
    stamp = grid.text(first, clocks_at)
    if not timed.any() or not _has_seconds(grid, clocks_at):
        raise InputError(
            f'{name}, line {grid.lines[first]}: "{stamp}" is not a time with hours, minutes and '
            "seconds. Export the log with the format hh:mm:ss, or name another time_column."
        )
    start_clock, start_zone = clock_seconds(stamp)
    elapsed -= elapsed[first]
    if dates_at is None:
        elapsed[timed] += DAY * np.cumsum(np.diff(elapsed[timed], prepend=0) < -DAY / 2)
        described = f'clock times in "{grid.headings[clocks_at]}"'
        return TimeBase(elapsed, (clocks_at,), described, start_clock)

    written = grid.text(first, dates_at)
    readings = readings_of(filter(None, parts), options.date_order)
    if not readings:
        raise InputError(
            f'{name}: the dates in "{grid.headings[dates_at]}", from "{written}" on, are not all '
            "real dates in one order of day and month. Check them and date_order."
        )
    start = parts[day[first]]
    assert start
    passed = [
        [(reading[part] - reading[start]).days if part else 0 for part in parts]
        for reading in readings
    ]
    if any(other != passed[0] for other in passed):
        raise InputError(
            f'{name}: in dates like "{written}" day and month cannot be told apart, and the '
            'times depend on it. Give date_order = "dmy" or "mdy".'
        )
    elapsed += (DAY * np.array(passed[0], np.float64))[day]
    columns = tuple(dict.fromkeys((dates_at, clocks_at)))
    return TimeBase(
        elapsed,
        columns,
        "dates and times in " + " and ".join(f'"{grid.headings[i]}"' for i in columns),
        start_clock,
        tuple(reading[start] for reading in readings),
        start_zone if re.search(r":\d\d[\d.,]*\s*(Z|UTC|[-+]\d)", stamp) else None,
    )


def _through_clock_changes(base: TimeBase) -> TimeBase:
    """A jump of just one hour, on the hour and at night, is summer time and no gap."""
    seconds, changes = base.seconds, []
    for row in np.flatnonzero(np.abs(np.abs(np.diff(seconds)) - 3600) <= 3)[:9]:
        shift = math.copysign(3600, seconds[row + 1] - seconds[row])
        reached = ((base.start_clock or 0) + base.seconds[row + 1] - shift + 3) % DAY
        months = {day.month for day in base.start_days} or {3}
        in_season = shift < 0 or not months.isdisjoint({3, 4, 9, 10})
        if (
            reached % 3600 <= 6
            and reached < 4.5 * 3600
            and in_season
            and seconds[row + 1] - shift >= seconds[row]
        ):
            seconds = np.concatenate([seconds[: row + 1], seconds[row + 1 :] - shift])
            changes.append((float(seconds[row + 1]), shift))
    return replace(base, seconds=seconds, clock_changes=tuple(changes))


def _starting(
    seconds: Array,
    columns: tuple[int, ...],
    described: str,
    start: datetime | None,
    zone: float | None,
) -> TimeBase:
    if start is None:
        return TimeBase(seconds, columns, described)
    clock = (start - datetime.combine(start, time())).total_seconds()
    return TimeBase(seconds, columns, described, clock, (start.date(),), zone)


def _counter_unit(grid: Grid, index: int) -> str | None:
    heading = grid.headings[index]
    return DURATION.unit(unit_in(heading, grid.units[index]) or heading)


def _from_counter(
    grid: Grid, index: int, values: Array, name: str, options: LogOptions
) -> TimeBase:
    heading = grid.headings[index]
    first = float(values[np.isfinite(values)][0])
    if 1.97e13 < first < 2.1e13:
        raise InputError(
            f'{name}: "{heading}" runs date and time together, as in {first:.0f}. Export them '
            "like 2025-03-18 13:29:05, or name another time_column."
        )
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
    if grid.dialect.epoch and 0 < first < 1e10:
        unit, described = "s", f'seconds since {grid.dialect.epoch.year} in "{heading}"'
        start = grid.dialect.epoch + timedelta(seconds=first)
    steps = np.diff(values[np.isfinite(values)][:200])
    # No counter of seconds begins above 32,000 and moves by under a thousandth.
    excel = unit is None and len(steps) and 0 < np.median(steps) < 1e-3
    if (unit == "d" or excel) and _EXCEL_RANGE[0] < first < _EXCEL_RANGE[1]:
        unit, described = "d", f'Excel dates in "{heading}"'
        start = datetime(1899, 12, 30) + timedelta(seconds=round(first * DAY, 3))
    if unit is None:
        raise InputError(
            f'{name}: the column "{heading}" does not say its unit. '
            'Give time_unit = "s" (or "ms", "min", "h", or "d" for Excel dates).'
        )
    seconds = np.round(DURATION.to_base(values - first, unit), 3 if unit == "d" else 6)
    if not np.abs(seconds[np.isfinite(seconds)]).max() < 1e10:
        raise InputError(
            f'{name}: "{heading}" spans centuries, so it holds no times. Name another time_column.'
        )
    return _starting(seconds, (index,), described, start, 0 if "UTC" in described else None)


def _rising(seconds: Array, grid: Grid, name: str) -> Array:
    """Refuse time that runs backwards, and spread rows that share a stamp over its tick."""
    seconds = np.round(seconds, 6, out=seconds)
    if (seconds[1:] > seconds[:-1]).all():
        return seconds
    timed = np.flatnonzero(np.isfinite(seconds))
    stamps = np.round(seconds[timed], 6)
    if len(back := np.flatnonzero(np.diff(stamps) < 0)):
        raise InputError(
            f"{name}, line {grid.lines[timed[back[0] + 1]]}: the time goes back by "
            f"{stamps[back[0]] - stamps[back[0] + 1]:g} s. Sort the rows from oldest to newest, "
            "or split the file here if the clock was set or two runs were joined."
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

"""The times of a log that counts time as a number: elapsed time, Unix time or Excel dates."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.units import DURATION
from devices.logs.grid import MAX_SECONDS, Grid
from devices.logs.headings import unit_in
from devices.logs.stamps import DAY, UNIX_EPOCH, UNIX_RANGE
from devices.logs.timebase import TimeBase

_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_RANGE = (32_000, 73_000)  # days; 1987 to 2099
_DIGITS_ONLY_STAMPS = (1.97e13, 2.1e13)  # like 20250318132905


class _Counter(NamedTuple):
    unit: str
    description: str
    start: datetime | None = None
    is_utc: bool = False


def counter_unit(grid: Grid, index: int) -> str | None:
    """The unit of time that a column's heading states, if any."""
    heading = grid.headings[index]
    return DURATION.unit(unit_in(heading, grid.units[index]) or heading)


def times_from_counter(
    grid: Grid, index: int, values: Array, file: str, time_unit: str | None
) -> TimeBase:
    """Read the `values` of a column as times. `time_unit` is for a heading without a unit."""
    heading = grid.headings[index]
    known = values[np.isfinite(values)]
    first = float(known[0])
    if _is_within(first, _DIGITS_ONLY_STAMPS):
        raise InputError(
            f'The column "{heading}" has the date and time as one number, like {first:.0f}.',
            "Export them like 2025-03-18 13:29:05, or set time_column to another column.",
            code="log.stamp-without-separators",
            file=file,
        )
    stated = counter_unit(grid, index)
    if stated and time_unit and stated != time_unit:
        raise InputError(
            f'The column "{heading}" is in {stated}, but the time unit is given as {time_unit}.',
            "Remove time_unit.",
            code="log.time-unit-conflict",
            file=file,
            key="time_unit",
        )
    counter = _identify(known, stated or time_unit, heading, grid.dialect.epoch)
    if counter is None:
        raise InputError(
            f'The time column "{heading}" has no unit.',
            'Set time_unit to "s", "ms", "min" or "h", or to "d" for Excel dates.',
            code="log.time-unit-missing",
            file=file,
            key="time_unit",
        )
    decimals = 3 if counter.unit == "d" else 6
    seconds = np.round(DURATION.to_base(values - first, counter.unit), decimals)
    if not np.abs(seconds[np.isfinite(seconds)]).max() < MAX_SECONDS:
        raise InputError(
            f'The values in "{heading}" would cover centuries, so they are not times.',
            "Set time_column to another column.",
            code="log.times-implausible",
            file=file,
            key="time_column",
        )
    zone = 0 if counter.is_utc or "UTC" in heading else None
    return TimeBase.starting_at(counter.start, zone, seconds, (index,), counter.description)


def _identify(
    values: Array, unit: str | None, heading: str, epoch: datetime | None
) -> _Counter | None:
    """What the values count. None if neither `unit` nor their size shows the unit."""
    first = float(values[0])
    if epoch and 0 < first < MAX_SECONDS:
        description = f'seconds since {epoch.year} in "{heading}"'
        return _Counter("s", description, epoch + timedelta(seconds=first))
    for unix_unit, per_second in (("s", 1), ("ms", 1000)):
        if unit in (None, unix_unit) and _is_within(first / per_second, UNIX_RANGE):
            start = UNIX_EPOCH + timedelta(seconds=first / per_second)
            return _Counter(unix_unit, f'Unix times (UTC) in "{heading}"', start, is_utc=True)
    if _are_excel_dates(values, unit):
        start = _EXCEL_EPOCH + timedelta(seconds=round(first * DAY, 3))
        return _Counter("d", f'Excel dates in "{heading}"', start)
    return _Counter(unit, f'"{heading}" in {unit}') if unit else None


def _are_excel_dates(values: Array, unit: str | None) -> bool:
    if not _is_within(values[0], _EXCEL_RANGE):
        return False
    if unit is not None:
        return unit == "d"
    # A counter of seconds does not begin above 32,000 and then rise in steps below 0.001.
    steps = np.diff(values[:200])
    return len(steps) > 0 and bool(0 < np.median(steps) < 1e-3)


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] < value < limits[1]

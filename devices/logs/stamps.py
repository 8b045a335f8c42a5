"""Parsing dates and clock times that are written as text."""

import calendar
import math
import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from devices.logs.blocks import TOO_WIDE, ZERO_DIGIT, Block, Rows, TextColumn, as_strings, is_digit
from devices.logs.cells import CLOCK, DATE, STAMP

DateOrder = Literal["dmy", "mdy", "ymd"]
DateParts = tuple[str, str, str]
"""The three parts of a date, in the order in which they are written."""

HOUR = 3600  # s
DAY = 86_400  # s
UNIX_EPOCH = datetime(1970, 1, 1)
UNIX_RANGE = (6e8, 2.9e9)  # s; 1989 to 2061. Seconds since 1904 are above this range.

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The shape of a stamp is its text with every digit replaced by 0.
_MINUTES_AND_SECONDS_IN_SHAPE = re.compile(rb"0:(00):(00)(?:[.,](0{1,12})(?!0))?")
_MAX_SHAPES = 60  # in one block; stamps of further shapes are parsed one by one


def date_parts(cell: str) -> DateParts | None:
    """The date in a cell, with or without a time after it. None if the cell has no date."""
    found = STAMP.fullmatch(cell) or DATE.fullmatch(cell)
    return (found[1], found[2], found[3]) if found else None


def clock_seconds(cell: str) -> tuple[float, float]:
    """The seconds since midnight, or NaN if the cell has no time; and its offset from UTC in s."""
    found = STAMP.fullmatch(cell) or CLOCK.fullmatch(cell)
    if not found:
        return math.nan, 0.0
    hour, minute, am_or_pm = int(found["hour"]), int(found["minute"]), found["am_or_pm"]
    second = float((found["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (am_or_pm and hour > 12):
        return math.nan, 0.0
    if am_or_pm:
        hour = hour % 12 + (12 if am_or_pm in "Pp" else 0)
    return hour * HOUR + minute * 60 + second, _zone_offset(found["zone"])


def _zone_offset(zone: str | None) -> int:
    if not zone or zone[0] not in "+-":
        return 0
    digits = re.sub(r"\D", "", zone)
    offset = int(digits[:2]) * HOUR + int(digits[2:] or 0) * 60
    return -offset if zone[0] == "-" else offset


def group_by_hour(column: TextColumn) -> tuple[list[str], Rows, Array]:
    """Group consecutive stamps of the same hour, so that only one of each group must be parsed.

    Returns the first stamp of each group, the group of each row, and the seconds from the first
    stamp of its group to each row.
    """
    group_of_row = np.empty(column.count, np.int32)
    seconds_in_group = np.zeros(column.count)

    def group_block(first: int, block: Block) -> tuple[int, Rows]:
        leader_of_row = np.arange(len(block), dtype=np.int32)
        for rows, positions in _rows_by_shape(block):
            leaders, seconds = _group_alike(block[rows], positions)
            leader_of_row[rows] = rows[leaders]
            seconds_in_group[first + rows] = seconds
        return first, leader_of_row

    stamps: list[str] = []
    for first, leader_of_row in column.map_blocks(group_block):
        is_leader = leader_of_row == np.arange(len(leader_of_row))
        groups = len(stamps) + np.cumsum(is_leader) - 1
        group_of_row[first : first + len(leader_of_row)] = groups[leader_of_row]
        stamps += [column.text(first + row) for row in np.flatnonzero(is_leader).tolist()]
    return stamps, group_of_row, seconds_in_group


def _rows_by_shape(block: Block) -> Iterator[tuple[NDArray[np.intp], list[int]]]:
    """The rows of each shape, and the positions of the digits of their minutes and seconds."""
    shapes = as_strings(np.where(is_digit(block), ZERO_DIGIT, block))
    remaining = block[:, -1] != TOO_WIDE
    for _ in range(_MAX_SHAPES):
        if not remaining.any():
            return
        shape = shapes[remaining.argmax()]
        rows = np.flatnonzero(remaining & (shapes == shape))
        remaining[rows] = False
        if found := _MINUTES_AND_SECONDS_IN_SHAPE.search(shape):
            yield rows, [position for part in (1, 2, 3) for position in range(*found.span(part))]


def _group_alike(stamps: Block, positions: list[int]) -> tuple[NDArray[np.intp], Array]:
    """For stamps of one shape: the first row of each row's group, and the seconds since that row.

    Overwrites `stamps`.
    """
    digits = stamps[:, positions] - ZERO_DIGIT
    decimals = [10.0**-power for power in range(1, len(positions) - 3)]
    seconds = np.zeros(len(stamps))
    for place, weight in enumerate([600.0, 60.0, 10.0, 1.0, *decimals]):
        seconds += digits[:, place] * weight

    stamps[:, positions] = ZERO_DIGIT
    hours = as_strings(stamps)
    # A stamp with 60 or more minutes or seconds forms its own group, so that it is checked.
    is_odd = (digits[:, 0] > 5) | (digits[:, 2] > 5)
    starts_group = np.append(True, (hours[1:] != hours[:-1]) | is_odd[1:] | is_odd[:-1])
    leaders = np.maximum.accumulate(np.where(starts_group, np.arange(len(stamps)), 0))
    return leaders, seconds - seconds[leaders]


def interpretations(
    dates: Iterable[DateParts], order: DateOrder | None
) -> list[dict[DateParts, date]]:
    """Each different way to read all of these dates. With an `order`, there is at most one."""
    distinct = set(dates)
    orders: tuple[DateOrder, ...] = (order,) if order else ("dmy", "mdy", "ymd")
    found: list[dict[DateParts, date]] = []
    for candidate in orders:
        days = {parts: day for parts in distinct if (day := _date_of(parts, candidate))}
        if len(days) == len(distinct) and days not in found:
            found.append(days)
    return found


def _date_of(parts: DateParts, order: DateOrder) -> date | None:
    """None if the date does not exist in that order. A four-digit year first is always ISO 8601."""
    named = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    month_name = named["m"][:3].lower()
    if month_name in _MONTHS:
        named["m"] = str(_MONTHS.index(month_name) + 1)
    if not all(text.isdigit() for text in named.values()) or len(named["y"]) not in (2, 4):
        return None
    year, month, day = (int(named[letter]) for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    if not (1900 <= year <= 2200 and 1 <= month <= 12):
        return None
    _, days_in_month = calendar.monthrange(year, month)
    return date(year, month, day) if 1 <= day <= days_in_month else None

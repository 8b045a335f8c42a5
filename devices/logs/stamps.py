"""Dates and clock times written as text."""

import calendar
import math
import re
from collections.abc import Iterable
from datetime import date
from typing import Literal

import numpy as np

from calib.arrays import Array
from devices.logs.cells import CLOCK, DATE, STAMP
from devices.logs.grid import Cells, Codes, Rows, as_keys

DateOrder = Literal["dmy", "mdy", "ymd"]
DateParts = tuple[str, str, str]

DAY = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def date_parts(cell: str) -> DateParts | None:
    found = STAMP.fullmatch(cell) or DATE.fullmatch(cell)
    return (found[1], found[2], found[3]) if found else None


def clock_seconds(cell: str) -> tuple[float, float]:
    """Seconds since midnight, NaN if the cell has no time, and the offset from UTC it states."""
    found = STAMP.fullmatch(cell) or CLOCK.fullmatch(cell)
    if not found:
        return math.nan, 0.0
    hour_text, minute, second_text, half, zone = found.groups()[-5:]
    hour, second = int(hour_text), float((second_text or "0").replace(",", "."))
    if int(minute) > 59 or second >= 61 or (half and hour > 12):
        return math.nan, 0.0
    if half:
        hour = hour % 12 + (12 if half in "Pp" else 0)
    offset = 0
    if zone and zone[0] in "+-":
        digits = re.sub(r"\D", "", zone)
        offset = int(f"{zone[0]}1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)
    return hour * 3600 + int(minute) * 60 + second, offset


def hours_in(cells: Cells) -> tuple[list[str], Rows, Array]:
    """A column of stamps by its hours, so that only one stamp of each is read as text.

    Gives those stamps; which of them each row belongs to; and each row's seconds after it.
    """
    which, later = np.empty(cells.count, np.int32), np.zeros(cells.count)

    def group(first: int, codes: Codes) -> tuple[int, Rows]:
        leaders = np.arange(len(codes), dtype=np.int32)
        shapes = as_keys(np.where(codes - np.uint8(48) < 10, np.uint8(48), codes))
        left = codes[:, -1] != 255
        for _ in range(60):
            if not left.any():
                break
            shape = shapes[left.argmax()]
            rows = np.flatnonzero(left & (shapes == shape))
            left[rows] = False
            if not (found := re.search(rb"0:(00):(00)(?:[.,](0{1,12})(?!0))?", shape)):
                continue
            places = [at for part in (1, 2, 3) for at in range(*found.span(part))]
            alike = codes[rows]
            digits = alike[:, places] - np.uint8(48)
            weights = [600, 60, 10, 1, *(10.0**-power for power in range(1, len(places) - 3))]
            seconds = sum(
                (digits[:, i] * float(weight) for i, weight in enumerate(weights)),
                np.zeros(len(rows)),
            )
            alike[:, places] = 48
            keys, odd = as_keys(alike), (digits[:, 0] > 5) | (digits[:, 2] > 5)
            new = np.append(True, (keys[1:] != keys[:-1]) | odd[1:] | odd[:-1])
            leading = np.maximum.accumulate(np.arange(len(rows)) * new)
            leaders[rows], later[first + rows] = rows[leading], seconds - seconds[leading]
        return first, leaders

    stamps: list[str] = []
    for first, leaders in cells.each_block(group):
        leads = leaders == np.arange(len(leaders))
        which[first : first + len(leaders)] = (len(stamps) + np.cumsum(leads) - 1)[leaders]
        stamps += [cells.text(first + row) for row in np.flatnonzero(leads).tolist()]
    return stamps, which, later


def day_of(parts: DateParts, order: DateOrder) -> date | None:
    """The date, or None if there is none in that order. A year of four digits first is ISO."""
    named = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    if named["m"][:3].lower() in _MONTHS:
        named["m"] = str(_MONTHS.index(named["m"][:3].lower()) + 1)
    if not all(text.isdigit() for text in named.values()) or len(named["y"]) not in (2, 4):
        return None
    year, month, day = (int(named[letter]) for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    if not (
        1900 <= year <= 2200
        and 1 <= month <= 12
        and 1 <= day <= calendar.monthrange(year, month)[1]
    ):
        return None
    return date(year, month, day)


def readings_of(dates: Iterable[DateParts], order: DateOrder | None) -> list[dict[DateParts, date]]:
    """Each different way in which all of these dates can be read."""
    distinct = set(dates)
    orders: tuple[DateOrder, ...] = (order,) if order else ("dmy", "mdy", "ymd")
    readings: list[dict[DateParts, date]] = []
    for candidate in orders:
        days = {parts: day for parts in distinct if (day := day_of(parts, candidate))}
        if len(days) == len(distinct) and days not in readings:
            readings.append(days)
    return readings

"""Recognising the numbers, dates and times in the cells of a text log."""

import math
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from calib.arrays import Array

DecimalSign = Literal[".", ","]

_GROUPING = " '’\u00a0\u202f\u2009"
_NUMBER = re.compile(
    rf"[-+−]?(?:\d[\d.,]*(?:[{_GROUPING}]\d{{3}}[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d+)?"
)
_AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_TO_ASCII = str.maketrans("−", "-", _GROUPING)

_DATE = r"(\d{1,4})[-./ ](\d{1,2}|[A-Za-z]{3,9})[-./ ](\d{4}|\d{1,2})\.?"
_CLOCK = (
    r"(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<am_or_pm>[AaPp])?(?:\.?[Mm]\.?)?"
)
_ZONE = r"\s*(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?"
DATE = re.compile(_DATE)
CLOCK = re.compile(_CLOCK + _ZONE)
STAMP = re.compile(rf"{_DATE}(?:T|_|,?\s+){_CLOCK}{_ZONE}")

# Loggers write these in place of a value. 9999 is not included, because it can be a reading.
_PLACEHOLDERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_OVERLOAD = 1e10  # instruments write values like 9.9E37 for an overload


def is_time(cell: str) -> bool:
    """Whether the cell is a date, a clock time, or both."""
    return bool(STAMP.fullmatch(cell) or CLOCK.fullmatch(cell) or DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a date or a time."""
    return bool(_NUMBER.fullmatch(cell)) or is_time(cell)


def decimal_sign(cells: Iterable[str]) -> DecimalSign | None:
    """The decimal separator of most cells. Ambiguous cells like "1,234" are not counted."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if _NUMBER.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell):
            last = max(cell.rfind("."), cell.rfind(","))
            if last >= 0 and cell.count(cell[last]) == 1:
                votes[cell[last]] += 1
    if not any(votes.values()):
        return None
    return "," if votes[","] > votes["."] else "."


def is_ambiguous(cell: str) -> bool:
    """Whether the separator could mark thousands or decimals, as in "1,234" or "1.234"."""
    return bool(_AMBIGUOUS.fullmatch(cell))


def without_placeholders(values: Array, not_available: tuple[float, ...] = ()) -> Array:
    """The values, with NaN for each usual placeholder and each code in `not_available`."""
    is_placeholder = np.abs(values) >= _OVERLOAD
    if not_available or (values <= max(_PLACEHOLDERS)).any():  # np.isin is slow
        is_placeholder |= np.isin(values, _PLACEHOLDERS + not_available)
    return np.where(is_placeholder, np.nan, values) if is_placeholder.any() else values


def parse_number(cell: str, decimal: DecimalSign) -> float:
    """The number in a cell, which may have thousands separators. NaN if there is none."""
    if not _NUMBER.fullmatch(cell):
        return math.nan
    cell = cell.translate(_TO_ASCII)
    grouping = "," if decimal == "." else "."
    if grouping in cell:
        if not _GROUPED[decimal].fullmatch(cell):
            return math.nan
        cell = cell.replace(grouping, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan

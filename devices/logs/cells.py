"""What one cell of a text log can hold, and a column of them as numbers."""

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
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_TIDY = str.maketrans("−", "-", _GROUPING)

_DATE = r"(\d{1,4})[-./ ](\d{1,2}|[A-Za-z]{3,9})[-./ ](\d{4}|\d{1,2})\.?"
_CLOCK = r"(\d{1,3}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AaPp])?(?:\.?[Mm]\.?)?"
_ZONE = r"\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?"
DATE = re.compile(_DATE)
CLOCK = re.compile(_CLOCK + _ZONE)
STAMP = re.compile(rf"{_DATE}(?:T|_|,?\s+){_CLOCK}{_ZONE}")

# Loggers write these in place of a value. 9999 is not among them: it can be a true reading.
_PLACEHOLDERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_HUGE = 1e10


def is_time(cell: str) -> bool:
    return bool(STAMP.fullmatch(cell) or CLOCK.fullmatch(cell) or DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number, a date or a time, and not a word."""
    return bool(_NUMBER.fullmatch(cell)) or is_time(cell)


def decimal_sign(cells: Iterable[str]) -> DecimalSign | None:
    """The decimal sign that most cells prove. "1,234" proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if _NUMBER.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
            last = max(cell.rfind("."), cell.rfind(","))
            if last >= 0 and cell.count(cell[last]) == 1:
                votes[cell[last]] += 1
    if not any(votes.values()):
        return None
    return "," if votes[","] > votes["."] else "."


def reads_either_way(cell: str) -> bool:
    return bool(_EITHER_WAY.fullmatch(cell))


def measurements(values: Array, not_available: tuple[float, ...] = ()) -> Array:
    """The values without a logger's placeholders."""
    false = np.abs(values) >= _HUGE
    if not_available or (values <= -999).any():
        false |= np.isin(values, _PLACEHOLDERS + not_available)
    return np.where(false, np.nan, values) if false.any() else values


def number(cell: str, decimal: DecimalSign) -> float:
    if not _NUMBER.fullmatch(cell):
        return math.nan
    cell = cell.translate(_TIDY)
    grouping = "," if decimal == "." else "."
    if grouping in cell:
        if not _GROUPED[decimal].fullmatch(cell):
            return math.nan
        cell = cell.replace(grouping, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan

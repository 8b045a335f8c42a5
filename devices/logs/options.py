"""The settings that a user can give if a log does not state them."""

from dataclasses import dataclass

from devices.logs.cells import DecimalSign
from devices.logs.stamps import DateOrder

FILE_SEPARATOR = " | "
"""Separates the names of the files that form one log. A file name on Windows cannot contain it."""


@dataclass(frozen=True)
class LogOptions:
    """Each option has the name and meaning of a sheet's key. None means: find it in the file."""

    date_order: DateOrder | None = None
    decimal: DecimalSign | None = None
    encoding: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    worksheet: str | None = None

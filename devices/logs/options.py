"""What a user can tell the reader where a file does not say."""

from dataclasses import dataclass

from devices.logs.cells import DecimalSign
from devices.logs.stamps import DateOrder

JOINT = " | "
"""Between the names of files that make one log. No file name on Windows can hold it."""


@dataclass(frozen=True)
class LogOptions:
    date_order: DateOrder | None = None
    decimal: DecimalSign | None = None
    encoding: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    worksheet: str | None = None

"""What a user can tell the reader where a file does not say."""

from dataclasses import dataclass

from devices.logs.cells import DecimalSign
from devices.logs.stamps import DateOrder


@dataclass(frozen=True)
class LogOptions:
    date_order: DateOrder | None = None
    decimal: DecimalSign | None = None
    encoding: str | None = None
    time_column: str | None = None
    time_unit: str | None = None

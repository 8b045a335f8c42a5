"""A result that is about to be stored, and when it was measured."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from calib.errors import InputError
from procedures.result import Result
from records.analysers import Analyser
from records.entries import MAX_CLOCK_OFFSET, Period, Run, Voiding

# A typed time comes from the operator's watch, which can be a little fast.
_MAX_WATCH_OFFSET = timedelta(minutes=5)


@dataclass(frozen=True)
class Submission:
    """A result from a check in this laboratory, or from another register's archive."""

    analyser: Analyser
    result: Result
    run: Run
    operator: str | None
    software: str
    first_stored: datetime
    voided: Voiding | None = None

    def period(self) -> Period:
        """When the run was measured. Raises InputError if that is unknown or in the future."""
        result = self.result
        clock = self.first_stored.replace(tzinfo=None)
        if result.started and result.ended:
            period = Period(result.started, result.ended)
            typed = result.started == result.ended
            latest_possible = clock + (_MAX_WATCH_OFFSET if typed else MAX_CLOCK_OFFSET)
        elif result.date:
            period = Period.of(result.date, clock)
            latest_possible = clock
        else:
            raise InputError(
                "The date of the measurement is not known. The interval to the next check is "
                "counted from that date.",
                f"Give the date, such as {clock:%Y-%m-%d}. If the log has dates, give date_order "
                "instead.",
                code="result.no-date",
                key="date",
            )
        if period.earliest > latest_possible and not result.simulated:
            when = f"{result.started:%Y-%m-%d %H:%M}" if result.started else result.date
            raise InputError(
                f"The run is dated {when}, which is in the future.",
                "Check the date, the order of day and month (date_order), and this computer's "
                "clock.",
                code="result.future-date",
                key="date",
            )
        return period

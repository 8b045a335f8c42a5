"""A result that is about to be stored, and when it was measured."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from calib.errors import InputError
from procedures.result import Result
from records.analysers import Analyser
from records.entries import MAX_CLOCK_OFFSET, Period, Run, Voiding
from records.register.identity import fingerprint_of, measurement_of

# A typed time comes from the operator's watch, which can be a little fast.
_MAX_WATCH_OFFSET = timedelta(minutes=5)


@dataclass(frozen=True)
class Aliases:
    """The digests that other versions, with their own evaluation, give to the same run."""

    fingerprints: frozenset[str] = frozenset()
    measurements: frozenset[str] = frozenset()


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
    aliases: Aliases = field(default_factory=Aliases)
    current: Result | None = None
    """This version's evaluation of the run, if it has one and `result` is another version's."""

    def run_key(self) -> str:
        """Equal for all results of one run, whichever version evaluated them."""
        return fingerprint_of(self.current or self.result, self.run)

    def fingerprints(self) -> set[str]:
        """Each fingerprint under which this run can be stored already."""
        return {fingerprint_of(self.result, self.run), self.run_key(), *self.aliases.fingerprints}

    def measurements(self) -> set[str]:
        """Each digest under which these readings can be stored already."""
        if self.result.simulated:  # a simulation with the same seed repeats its readings
            return set()
        own = (measurement_of(one, self.run) for one in (self.result, self.current) if one)
        return {*own, *self.aliases.measurements} - {""}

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

"""The time of each row of a log, and its relation to the clock."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from devices.logs.grid import ClockChanges
from devices.logs.stamps import DAY, HOUR

# A jump of the clock is a change of summer time only if it meets all of these conditions.
_JUMP_TOLERANCE = 3  # s, both from a jump of one hour and from the full hour
_LATEST_CHANGE = 4.5 * HOUR  # after midnight
_SPRING_MONTHS = {3, 4, 9, 10}  # of both hemispheres; applies only to a jump forward
_MAX_CLOCK_CHANGES = 9


@dataclass(frozen=True)
class TimeBase:
    """The times of a log. Changes of summer time are removed, so `seconds` is elapsed time."""

    seconds: Array
    """The time of each row, counted from the first row. NaN for a row that has no time."""
    columns: tuple[int, ...]
    """The columns that the times were read from."""
    description: str
    start_clock: float | None = None
    """The seconds after midnight at the first row, if the log has clock times."""
    start_days: tuple[date, ...] = ()
    """The first row's date: none if the log has no dates, several if the date is ambiguous."""
    zone: float | None = None
    """The first row's offset from UTC in s, if the log states it."""
    clock_changes: ClockChanges = ()

    @classmethod
    def starting_at(
        cls,
        start: datetime | None,
        zone: float | None,
        seconds: Array,
        columns: tuple[int, ...],
        description: str,
    ) -> "TimeBase":
        """A time base whose first row is at `start`. It has no clock times if `start` is None."""
        if start is None:
            return cls(seconds, columns, description)
        clock = (start - datetime.combine(start, time())).total_seconds()
        return cls(seconds, columns, description, clock, (start.date(),), zone)

    def seconds_at(self, when: time | datetime) -> float:
        """The seconds from the first row to a clock time, or to a date and time.

        The result can be outside the log. An error has no place, which the caller must add.
        """
        last = float(np.nanmax(self.seconds))
        candidates = self._candidates(when, last)
        for at, shift in self.clock_changes:
            before = [seconds for seconds in candidates if seconds < at]
            after = [seconds - shift for seconds in candidates if seconds - shift >= at]
            # A clock time in the hour that was skipped is placed at the change.
            candidates = before + after or [at]
        if sum(0 <= seconds <= last for seconds in candidates) > 1:
            raise InputError(
                f"The time {when} occurs more than once in the log.",
                "Give the date as well, or give the seconds from the first row of the log.",
                code="log.clock-time-ambiguous",
            )
        nearest_to_log = min(candidates, key=lambda seconds: max(-seconds, seconds - last))
        return round(nearest_to_log, 6)

    def clock_text(self, seconds: float) -> str | None:
        """The clock time, like "10:07:30.5", or None if the log has no clock times."""
        if self.start_clock is None:
            return None
        seconds += sum(shift for at, shift in self.clock_changes if seconds >= at)
        moment = datetime.min + timedelta(seconds=round(self.start_clock + seconds, 3) % DAY)
        return f"{moment:%H:%M:%S.%f}".rstrip("0").rstrip(".")

    def without_summer_time(self) -> "TimeBase":
        """Remove each jump that is a change of summer time: one hour, on the hour, at night."""
        seconds, changes = self.seconds, []
        jumps = np.flatnonzero(np.abs(np.abs(np.diff(seconds)) - HOUR) <= _JUMP_TOLERANCE)
        for row in jumps[:_MAX_CLOCK_CHANGES]:
            shift = math.copysign(HOUR, seconds[row + 1] - seconds[row])
            keeps_order = seconds[row + 1] - shift >= seconds[row]
            if keeps_order and self._can_change_at(row + 1, shift):
                seconds = np.concatenate([seconds[: row + 1], seconds[row + 1 :] - shift])
                changes.append((float(seconds[row + 1]), shift))
        return replace(self, seconds=seconds, clock_changes=tuple(changes))

    def _can_change_at(self, row: int, shift: float) -> bool:
        old_clock = (self.start_clock or 0) + self.seconds[row] - shift
        clock = (old_clock + _JUMP_TOLERANCE) % DAY
        is_on_the_hour = clock % HOUR <= 2 * _JUMP_TOLERANCE
        may_be_spring = not self.start_days or any(
            day.month in _SPRING_MONTHS for day in self.start_days
        )
        return bool(is_on_the_hour and clock < _LATEST_CHANGE and (shift < 0 or may_be_spring))

    def _candidates(self, when: time | datetime, last: float) -> list[float]:
        """The seconds from the first row to `when`, for each day that can be meant."""
        if self.start_clock is None:
            raise InputError(
                "The log has no clock times.",
                "Give the time in seconds from the first row of the log.",
                code="log.no-clock-times",
            )
        clock = when.hour * HOUR + when.minute * 60 + when.second + when.microsecond / 1e6
        offset = clock - self.start_clock
        stated_zone = when.utcoffset()
        if self.zone is not None and stated_zone is not None:
            offset += self.zone - stated_zone.total_seconds()
        if not isinstance(when, datetime):
            return [offset + days * DAY for days in range(-1, int(last // DAY) + 2)]
        if not self.start_days:
            raise InputError(
                "The log has no dates.", "Give the clock time without a date.", code="log.no-dates"
            )
        return [offset + (when.date() - day).days * DAY for day in self.start_days]

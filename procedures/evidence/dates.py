"""When a run was measured, and whether its references were valid then."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from calib.errors import InputError
from calib.messages import Finding, invalid
from calib.wording import listed
from devices.logs.log import Log
from procedures.evidence.evidence import Evidence
from procedures.result import Point
from procedures.sheets.references import Reference
from procedures.sheets.sheet import Sheet


class RunTime(NamedTuple):
    """Each part is None if it is not known."""

    day: date | None
    started: datetime | None
    ended: datetime | None


def run_time(sheet: Sheet, evidence: Evidence) -> RunTime:
    """From the logs' clocks if they have one, and else from the sheet's `date`."""
    typed_day = sheet.date.date() if isinstance(sheet.date, datetime) else sheet.date
    logs, points, periods = evidence.logs, evidence.result_points(), []
    for log in logs:
        if log.time_base.start_clock is None:
            continue
        first, last = _used_seconds(log, points)
        start = timedelta(seconds=log.time_base.start_clock + first)
        end = timedelta(seconds=log.time_base.start_clock + last)
        days = list(log.time_base.start_days)
        if typed_day and not days:
            days = [typed_day - timedelta(start.days)]
        elif typed_day and len(logs) == 1:
            days = _start_days_that_fit(typed_day, log, start, end)
        if len(days) == 1:
            midnight = datetime.combine(days[0], time())
            periods.append((midnight + start, midnight + end))
    if periods:
        started = min(start for start, _ in periods)
        return RunTime(started.date(), started, max(end for _, end in periods))
    moment = sheet.date if isinstance(sheet.date, datetime) else None
    return RunTime(typed_day, moment, moment)


def check_expiry(references: Sequence[Reference], when: RunTime) -> Iterator[Finding]:
    """Each reference must be valid from the first to the last day of the run."""
    if not references:
        return
    if when.day is None:
        yield invalid(
            "The date of the run is not known, so the expiry of the references cannot be checked.",
            "Give date.",
            code="reference.run-not-dated",
            key="date",
        )
        return
    last_day = when.ended.date() if when.ended else when.day
    for reference in references:
        reason = reference.lapsed(when.day) or reference.lapsed(last_day)
        if reason:
            yield invalid(
                f"The {reference.kind} {reference.id} {reason.rstrip('.')}.",
                "Repeat the run with a valid reference.",
                code="reference.not-valid",
            )


def _used_seconds(log: Log, points: Sequence[Point]) -> tuple[float, float]:
    """From the first to the last window, or else the whole log."""
    length = float(log.time[-1])
    windows = [(p.start, p.end) for p in points if p.start is not None and p.end]
    if not windows:
        return 0.0, length
    first = min(max(min(start for start, _ in windows), 0), length)
    return first, min(max(max(end for _, end in windows), first), length)


def _start_days_that_fit(typed_day: date, log: Log, start: timedelta, end: timedelta) -> list[date]:
    """A log has two possible start days if its day and month cannot be told apart."""
    possible = log.time_base.start_days
    days = [day for day in possible if start.days <= (typed_day - day).days <= end.days]
    if not days:
        logged = listed((day + timedelta(start.days) for day in possible), "or")
        raise InputError(
            f"The date is given as {typed_day}, but {log.name} was recorded on {logged}.",
            "Remove date, or correct it.",
            code="sheet.date-contradicts-log",
            key="date",
        )
    return days

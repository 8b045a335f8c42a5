"""The rows of a log that belong to a test or to one of its phases."""

from collections.abc import Iterator
from dataclasses import dataclass

from calib.arrays import Array
from calib.decimals import format_number
from calib.errors import InputError, located
from calib.messages import Finding, Place, invalid
from calib.traces.trace import Trace
from devices.logs.log import Log
from procedures.evidence.files import SheetFiles
from procedures.rules.limit_set import LimitSet
from procedures.sheets.fields import Moment


@dataclass(frozen=True)
class Period:
    """All times are in s from the log's first row."""

    start: float
    end: float
    """Not included."""
    time: Array
    """Of the rows in the period."""
    findings: tuple[Finding, ...]


def read_log(files: SheetFiles, name: str) -> Log:
    """A log that is long enough to be integrated."""
    log = files.log(name)
    if len(log.time) < 3:
        raise InputError(
            "The log has fewer than three rows.",
            "Export the whole test.",
            code="exhaust.too-few-rows",
            file=name,
        )
    return log


def period_of(
    log: Log, start: Moment | None, end: Moment | None, limits: LimitSet, path: str = ""
) -> Period:
    """The log must cover the period. `path` is that of a phase, like "test.1.phase.2"."""
    prefix = f"{path}." if path else ""
    rows = Trace(log.time, log.time)
    length = float(log.time[-1]) + rows.period
    first = 0.0 if start is None else _seconds(log, start, f"{prefix}from")
    last = length if end is None else _seconds(log, end, f"{prefix}to")
    time = rows.window(first, last).time
    if len(time) < 3:
        raise InputError(
            f"The log {log.name} has fewer than three rows in this period; it ends at "
            f"{format_number(length, 7)} s.",
            "Check from and to.",
            code="exhaust.period-empty",
            key=f"{prefix}from",
        )
    missing = {
        f"{prefix}from": float(time[0] - first),
        f"{prefix}to": float(last - time[-1] - rows.period),
    }
    key = max(missing, key=missing.__getitem__)
    return Period(first, last, time, tuple(_check_covered(log, missing[key], path, key, limits)))


def _seconds(log: Log, moment: Moment, key: str) -> float:
    with located(key=key):
        return moment if isinstance(moment, float) else log.time_base.seconds_at(moment)


def _check_covered(
    log: Log, missing: float, path: str, key: str, limits: LimitSet
) -> Iterator[Finding]:
    if not limits["window.gap"].accepts(missing):
        name = str(Place(key=path)) or "the test"
        yield invalid(
            f"The log {log.name} lacks {format_number(missing)} s at one end of {name}.",
            "Check from and to.",
            code="exhaust.period-not-covered",
            key=key,
        )

"""A log of one or more files: channels on a common time base."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding, remark
from calib.wording import counted, listed
from devices.logs.blocks import Rows
from devices.logs.formats import grid_of
from devices.logs.grid import ClockChanges, Grid, Series, number_grid
from devices.logs.options import FILE_SEPARATOR, LogOptions
from devices.logs.table import SIMULATED_MARK, Channel, Table
from devices.logs.time_column import read_time_base

if TYPE_CHECKING:
    import pandas as pd

# Clock changes in two files are the same change if they are closer than this.
_SAME_CHANGE = 1800  # s


class Log(Table):
    """A table with a time for each row. Rows without a time are left out.

    `time` is in s from the first row, and rises strictly.
    """

    def __init__(self, content: bytes | Grid, name: str, options: LogOptions | None = None) -> None:
        options = options or LogOptions()
        grid = content if isinstance(content, Grid) else grid_of(content, name, options)
        super().__init__(grid, name, options)
        self.time_base = read_time_base(self._grid, name, options, self._column)
        self._time_columns = self.time_base.columns
        timed = np.isfinite(self.time_base.seconds)
        self._untimed = np.flatnonzero(~timed)
        self._timed = timed if len(self._untimed) else slice(None)
        self.time = self.time_base.seconds[self._timed]

    @property
    def lines(self) -> Rows:
        return self._grid.lines[self._timed]

    @property
    def findings(self) -> list[Finding]:
        """Remarks on the file and on its times."""
        return [*super().findings, *self._time_findings()]

    def _time_findings(self) -> Iterator[Finding]:
        if len(self._untimed):
            yield remark(
                "Ignored because the time is missing, unreadable or repeated: "
                f"{counted(len(self._untimed), 'row')}, starting at this line.",
                "Check the time column of these rows.",
                code="log.rows-without-time",
                file=self.name,
                line=int(self._grid.lines[self._untimed[0]]),
            )
        for at, shift in self.time_base.clock_changes:
            yield remark(
                f"The clock jumps {'forward' if shift > 0 else 'back'} by one hour after {at:g} s. "
                "This was treated as a change to or from summer time, not as a gap.",
                "Check that the clock was changed at that time.",
                code="log.summer-time-change",
                file=self.name,
            )
        if len(self.time_base.start_days) > 1:
            yield remark(
                f"The date of the log could be {listed(self.time_base.start_days, 'or')}. "
                "No time interval depends on this.",
                "Set date_order to give the order of day and month.",
                code="log.start-date-ambiguous",
                file=self.name,
                key="date_order",
            )

    def values(self, channel: Channel) -> Array:
        return super().values(channel)[self._timed]

    def to_frame(self) -> "pd.DataFrame":
        """The channels as a pandas table, indexed by seconds from the first row."""
        import pandas as pd  # imported here because pandas is slow to load

        columns = {channel.label: self.values(channel) for channel in self.channels}
        return pd.DataFrame(columns, index=pd.Index(self.time, name="seconds"))


def joined(contents: Mapping[str, bytes], options: LogOptions | None = None) -> Log:
    """One log from consecutive files, or from files with different columns for the same time.

    `contents` has the bytes of each file, by its name.
    """
    logs = [Log(content, name, options) for name, content in contents.items()]
    if len(logs) == 1:
        return logs[0]
    name = FILE_SEPARATOR.join(contents)
    starts, zone, clock_changes = _align(logs)
    signals = _joined_signals(logs, starts)
    findings = [finding for log in logs for finding in log.findings]
    with_zone = [log.name for log in logs if log.time_base.zone is not None]
    if zone is None and with_zone:
        findings.append(
            remark(
                f"The time zone is known only for {listed(with_zone)}. The files were joined on "
                "the assumption that all clocks use the same time zone.",
                "Check that the clocks agree.",
                code="log.time-zone-assumed",
                file=name,
            )
        )
    description = f"{len(logs)} files, {logs[0].format}"
    grid = number_grid(description, name, signals, min(starts), findings, zone)
    grid.clock_changes = clock_changes
    if any(log.simulated for log in logs):
        grid.preamble = [SIMULATED_MARK]
    # These features were already applied to each file.
    grid.dialect = replace(
        logs[0]._grid.dialect, unit_column=None, normal_status=(), repeats_values=False
    )
    return Log(grid, name, options)


class _Part(NamedTuple):
    """One file's part of a channel."""

    log: Log
    channel: Channel
    time: Array
    """In s from the start of the earliest file."""


def _joined_signals(logs: list[Log], starts: list[datetime]) -> list[Series]:
    parts_by_label: dict[str, list[_Part]] = {}
    for start, log in sorted(zip(starts, logs, strict=True), key=lambda pair: pair[0]):
        seconds = log.time + (start - min(starts)).total_seconds()
        for channel in log.channels:
            parts_by_label.setdefault(channel.label, []).append(_Part(log, channel, seconds))
    signals = []
    for label, parts in parts_by_label.items():
        for earlier, later in pairwise(parts):
            _check_consecutive(earlier, later)
        seconds = np.concatenate([part.time for part in parts])
        values = np.concatenate([part.log.values(part.channel) for part in parts])
        signals.append(Series(label, parts[0].channel.unit or "", seconds, values))
    return signals


def _check_consecutive(earlier: _Part, later: _Part) -> None:
    also = f'The column "{later.channel.label}" is also in {earlier.log.name}'
    if earlier.channel.unit != later.channel.unit:
        raise InputError(
            f"{also}, but in a different unit.",
            "Give only one of the two files.",
            code="log.files-differ-in-unit",
            file=later.log.name,
        )
    if later.time[0] <= earlier.time[-1]:
        raise InputError(
            f"{also}, for the same time.",
            "Give only one of the two files.",
            code="log.files-overlap",
            file=later.log.name,
        )


def _align(logs: list[Log]) -> tuple[list[datetime], float | None, ClockChanges | None]:
    """The start of each log on the earliest log's clock, and the zone or changes of that clock.

    The zone is known only if every log states one. Otherwise, the clock changes are returned.
    """
    starts = [_start_of(log) for log in logs]
    zones = [log.time_base.zone for log in logs if log.time_base.zone is not None]
    if len(zones) < len(logs):
        starts, changes = _without_summer_time(logs, starts)
        return starts, None, changes
    utc = [start - timedelta(seconds=zone) for start, zone in zip(starts, zones, strict=True)]
    zone = zones[utc.index(min(utc))]
    return [start + timedelta(seconds=zone) for start in utc], zone, None


def _without_summer_time(
    logs: list[Log], starts: list[datetime]
) -> tuple[list[datetime], ClockChanges]:
    """Correct each start for the clock changes in earlier logs, and collect all changes."""
    earliest, corrected = min(starts), list(starts)
    changes: list[tuple[float, float]] = []
    for index in sorted(range(len(logs)), key=starts.__getitem__):
        own_changes = logs[index].time_base.clock_changes
        offset = (starts[index] - earliest).total_seconds()
        for at, shift in changes:
            is_in_this_log = any(abs(offset + own - at) < _SAME_CHANGE for own, _ in own_changes)
            if offset - shift >= at and not is_in_this_log:
                offset -= shift
        corrected[index] = earliest + timedelta(seconds=offset)
        changes += [
            (offset + at, shift)
            for at, shift in own_changes
            if all(abs(offset + at - known) >= _SAME_CHANGE for known, _ in changes)
        ]
    return corrected, tuple(changes)


def _start_of(log: Log) -> datetime:
    base = log.time_base
    if not base.start_days or base.start_clock is None:
        raise InputError(
            "The file has no date and time, so it cannot be joined with the other files.",
            "Combine the files into one file yourself.",
            code="log.join-without-date",
            file=log.name,
        )
    if len(base.start_days) > 1:
        raise InputError(
            "The order of day and month is ambiguous, so the file cannot be joined with the other "
            "files.",
            'Set date_order to "dmy" or "mdy".',
            code="log.date-order-ambiguous",
            file=log.name,
            key="date_order",
        )
    return datetime.combine(base.start_days[0], time()) + timedelta(seconds=base.start_clock)

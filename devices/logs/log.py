"""A log as the rest of the product sees it: a time base and channels."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding, remark
from calib.wording import counted, listed
from devices.logs.formats import grid_of
from devices.logs.grid import Grid, Rows, Series, number_grid
from devices.logs.options import JOINT, LogOptions
from devices.logs.table import SIMULATED_MARK, Channel, Table
from devices.logs.timebase import read_time_base

if TYPE_CHECKING:
    import pandas as pd


class Log(Table):
    def __init__(self, content: bytes | Grid, name: str, options: LogOptions | None = None) -> None:
        options = options or LogOptions()
        super().__init__(
            content if isinstance(content, Grid) else grid_of(content, name, options), name, options
        )
        self.time_base = read_time_base(self._grid, name, options, self._column)
        self._not_channels = self.time_base.columns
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
        import pandas as pd

        columns = {channel.label: self.values(channel) for channel in self.channels}
        return pd.DataFrame(columns, index=pd.Index(self.time, name="seconds"))


def joined(contents: Mapping[str, bytes], options: LogOptions | None = None) -> Log:
    """One log from files that follow each other, or that hold different columns of one time."""
    logs = [Log(content, name, options) for name, content in contents.items()]
    if len(logs) == 1:
        return logs[0]
    begins, zone, changes = _placed(logs)
    pieces: dict[str, list[tuple[Log, Channel, Array]]] = {}
    for begin, log in sorted(zip(begins, logs, strict=True), key=lambda pair: pair[0]):
        seconds = log.time + (begin - min(begins)).total_seconds()
        for channel in log.channels:
            pieces.setdefault(channel.label, []).append((log, channel, seconds))
    series = []
    for label, parts in pieces.items():
        for (first, one, earlier), (second, other, later) in pairwise(parts):
            if one.unit != other.unit or later[0] <= earlier[-1]:
                cause = "in different units" if one.unit != other.unit else "for the same time"
                raise InputError(
                    f'{first.name} and {second.name} both have "{label}", {cause}. List only one.'
                )
        times, values = zip(
            *((seconds, log.values(channel)) for log, channel, seconds in parts), strict=True
        )
        series.append(
            Series(label, parts[0][1].unit or "", np.concatenate(times), np.concatenate(values))
        )
    name, findings = (
        JOINT.join(contents),
        [finding for log in logs for finding in log.findings],
    )
    if zone is None and (zoned := [log.name for log in logs if log.time_base.zone is not None]):
        findings.append(
            remark(
                f"The time zone is known only for {listed(zoned)}. The files were joined on the "
                "assumption that all clocks use the same time zone.",
                "Check that the clocks agree.",
                code="log.time-zone-assumed",
                file=name,
            )
        )
    kind = f"{len(logs)} files, {logs[0].format}"
    grid = number_grid(kind, name, series, min(begins), findings, zone)
    grid.clock_changes = changes if zone is None else None
    grid.preamble = [SIMULATED_MARK] * any(log.simulated for log in logs)
    grid.dialect = replace(
        logs[0]._grid.dialect, unit_column=None, doubtful=(), repeats_values=False
    )
    return Log(grid, name, options)


def _placed(
    logs: list[Log],
) -> tuple[list[datetime], float | None, tuple[tuple[float, float], ...]]:
    """When each begins by the clock of the earliest; its zone, if all have one; and its changes."""
    begins = [_begin(log) for log in logs]
    zones = [log.time_base.zone for log in logs if log.time_base.zone is not None]
    if len(zones) == len(logs):
        utc = [begin - timedelta(seconds=zone) for begin, zone in zip(begins, zones, strict=True)]
        zone = zones[utc.index(min(utc))]
        return [begin + timedelta(seconds=zone) for begin in utc], zone, ()
    changes: list[tuple[float, float]] = []
    earliest = min(begins)
    for index in sorted(range(len(logs)), key=begins.__getitem__):
        own = logs[index].time_base.clock_changes
        since = (begins[index] - earliest).total_seconds()
        for at, shift in changes:
            if since - shift >= at and not any(abs(since + mine - at) < 1800 for mine, _ in own):
                since -= shift
        begins[index] = earliest + timedelta(seconds=since)
        changes += [
            (since + at, shift)
            for at, shift in own
            if all(abs(since + at - known) >= 1800 for known, _ in changes)
        ]
    return begins, None, tuple(changes)


def _begin(log: Log) -> datetime:
    base = log.time_base
    if len(base.start_days) != 1 or base.start_clock is None:
        remedy = "Give date_order." if base.start_days else "Join the files by hand."
        raise InputError(
            f"{log.name} has no sure date and time, so it cannot be placed among the others. "
            f"{remedy}"
        )
    return datetime.combine(base.start_days[0], time()) + timedelta(seconds=base.start_clock)

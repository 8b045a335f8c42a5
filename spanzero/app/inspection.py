"""What Spanzero reads in a log."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calib.traces.plateaus import find_plateaus
from calib.traces.trace import Trace
from devices.logs.cells import DecimalSign
from devices.logs.log import Channel, Log
from devices.logs.options import LogOptions
from devices.logs.stamps import DateOrder
from spanzero.app.files import Place, content_of


@dataclass(frozen=True)
class FoundPlateau:
    """Its times are as a sheet takes them: clock times if the log has them, else seconds."""

    start: str | float
    end: str | float
    mean: float


@dataclass(frozen=True)
class FoundChannel:
    name: str
    component: str | None
    unit: str | None
    count: int
    mean: float | None
    plateaus: list[FoundPlateau]


@dataclass(frozen=True)
class Inspection:
    format: str
    time_base: str
    start: str | None
    rows: int
    duration: float
    period: float
    longest_gap: float
    simulated: bool
    channels: list[FoundChannel]
    findings: list[str]


def inspect(
    log: Place,
    *,
    date_order: DateOrder | None = None,
    decimal: DecimalSign | None = None,
    encoding: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
) -> Inspection:
    """The time base and the channels of a log. The options are those of a sheet."""
    path = Path(log)
    options = LogOptions(date_order, decimal, encoding, time_column, time_unit)
    read = Log(content_of(path), path.name, options)
    base, rows = read.time_base, Trace(read.time, read.time)
    day = str(base.start_days[0]) if len(base.start_days) == 1 else None
    channels = [_channel(read, channel) for channel in read.channels]
    return Inspection(
        format=read.format,
        time_base=base.description,
        start=" ".join(filter(None, [day, base.clock_text(0)])) or None,
        rows=len(read.time),
        duration=float(read.time[-1] - read.time[0]),
        period=rows.period,
        longest_gap=rows.longest_gap,
        simulated=read.simulated,
        channels=[channel for channel in channels if channel.count or channel.component],
        findings=read.findings,
    )


def _channel(log: Log, channel: Channel) -> FoundChannel:
    trace = Trace.of_valid(log.time, log.values(channel))

    def moment(seconds: float) -> str | float:
        return log.time_base.clock_text(seconds) or seconds

    plateaus = [
        FoundPlateau(
            moment(found.start), moment(found.end), trace.window(found.start, found.end).mean
        )
        for found in (find_plateaus(trace) if channel.component else [])
    ]
    mean = trace.mean if np.isfinite(trace.mean) else None
    return FoundChannel(channel.name, channel.component, channel.unit, len(trace), mean, plateaus)

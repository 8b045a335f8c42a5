"""What Spanzero reads in a log."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calib.decimals import format_number
from calib.traces.plateaus import find_plateaus
from calib.traces.trace import Trace
from calib.wording import listed
from devices.logs.cells import DecimalSign
from devices.logs.log import Log, joined
from devices.logs.options import LogOptions
from devices.logs.stamps import DateOrder
from devices.logs.table import Channel
from devices.spectra.spectrum import Spectrum, is_spectrum, read_spectrum
from spanzero.app.files import PathLike, content_of

if TYPE_CHECKING:
    import pandas as pd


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
    label: str
    """What a sheet calls it; the name, unless the file repeats that."""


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
    log: PathLike,
    *more: PathLike,
    date_order: DateOrder | None = None,
    decimal: DecimalSign | None = None,
    encoding: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    worksheet: str | None = None,
) -> Inspection:
    """The time base and the channels of a log of one file or `more`. The options are a sheet's.

    A spectrum is given as one channel, with no time.
    """
    contents = _contents(log, *more)
    name, content = next(iter(contents.items()))
    if not more and is_spectrum(content):
        return _spectrum(read_spectrum(content, name))
    read = joined(
        contents, LogOptions(date_order, decimal, encoding, time_column, time_unit, worksheet)
    )
    base, rows = read.time_base, Trace(read.time, read.time)
    day = str(base.start_days[0]) if len(base.start_days) == 1 else None
    channels, false = [], []
    for channel in read.channels:
        channels.append(_channel(read, channel))
        if count := read.placeholders(channel):
            false.append(f'{count} in "{channel.label}"')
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
        findings=[str(finding) for finding in read.findings]
        + [f"Set aside as placeholders: {listed(false[:8])}{', and more' * (len(false) > 8)}."]
        * bool(false),
    )


def read_log(log: PathLike, *more: PathLike, **options: Any) -> "pd.DataFrame":
    """A log's channels in their own units, by seconds from its first row; NaN where not valid.

    It takes the options of `inspect`.
    """
    return joined(_contents(log, *more), LogOptions(**options)).to_frame()


def _contents(*paths: PathLike) -> dict[str, bytes]:
    return {str(path) if paths[1:] else Path(path).name: content_of(Path(path)) for path in paths}


def _spectrum(spectrum: Spectrum) -> Inspection:
    x, stated = spectrum.wavenumbers, spectrum.stated_resolution
    axis = f"none; {format_number(x[0], 6)} to {format_number(x[-1], 6)} cm-1" + (
        f", at a stated {stated:g} cm-1" if stated else ""
    )
    channel = FoundChannel(
        "absorbance", None, None, len(x), float(spectrum.absorbance.mean()), [], "absorbance"
    )
    return Inspection(
        f"{spectrum.format} spectrum", axis, None, len(x), 0.0, 0.0, 0.0, False, [channel], []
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
    return FoundChannel(
        channel.name, channel.component, channel.unit, len(trace), mean, plateaus, channel.label
    )

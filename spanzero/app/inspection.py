"""What Spanzero reads in a log."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calib.decimals import format_number
from calib.messages import Finding, remark
from calib.signals.signal import characterise
from calib.signals.summary import SignalSummary, summary_of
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

_MAX_COLUMNS_LISTED = 8


@dataclass(frozen=True)
class FoundPlateau:
    """A period in which a gas channel is steady. A sheet accepts its times as they are."""

    start: str | float
    """A clock time like "10:07:30" if the log has clock times, or else seconds."""
    end: str | float
    """The end, in the same form as `start`."""
    mean: float
    """The mean value, in the channel's unit."""


@dataclass(frozen=True)
class FoundChannel:
    """One column of a log."""

    name: str
    """The column's name in the file."""
    component: str | None
    """The gas that the column measures. None if no gas is recognised in its name."""
    unit: str | None
    """The unit in the file. None if the file gives none."""
    count: int
    """The number of valid values."""
    mean: float | None
    """The mean of the valid values. None if there are none."""
    plateaus: list[FoundPlateau]
    """The steady periods. They are searched for only in a gas channel."""
    label: str
    """What a sheet calls the column. It differs from `name` only if the file repeats the name."""
    signal: SignalSummary | None = None
    """The characterisation of a gas channel: its rates, last digit, noise and rails."""


@dataclass(frozen=True)
class Inspection:
    """The time base and the channels of a log."""

    format: str
    """The file format that was recognised."""
    time_base: str
    """How the times were read, in words."""
    start: str | None
    """The date and clock time of the first row, as far as the log gives them."""
    rows: int
    """The number of data rows."""
    duration: float
    """The time from the first row to the last, in s."""
    period: float
    """The typical time between two rows, in s."""
    longest_gap: float
    """The longest time between two rows, in s."""
    simulated: bool
    """True if the log is marked as simulated."""
    channels: list[FoundChannel]
    """Each column that has valid values or names a gas."""
    findings: list[str]
    """What was ignored or assumed while reading, as text."""
    finding_details: list[Finding] = field(default_factory=list)
    """The same findings as data, in the same order."""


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
    """Describe what is read in a log. The options are needed only if the file is ambiguous.

    A spectrum is described as one channel without a time base.

    Args:
        log: The log's file.
        *more: Further files of the same log.
        date_order: The order of day, month and year: "dmy", "mdy" or "ymd".
        decimal: The decimal sign: "." or ",".
        encoding: The text encoding, like "cp1250".
        time_column: The name of the column that contains the time.
        time_unit: The unit of that column: "s", "ms", "min", "h" or "d".
        worksheet: The worksheet to read, if the workbook has several.

    Returns:
        The time base, the channels with their plateaus, and the findings.
    """
    contents = _contents(log, *more)
    name, content = next(iter(contents.items()))
    if not more and is_spectrum(content):
        return _of_spectrum(read_spectrum(content, name))
    options = LogOptions(date_order, decimal, encoding, time_column, time_unit, worksheet)
    return _of_log(joined(contents, options))


def read_log(log: PathLike, *more: PathLike, **options: Any) -> "pd.DataFrame":
    """Read a log as a pandas table.

    Args:
        log: The log's file.
        *more: Further files of the same log.
        **options: The same options as for `inspect`.

    Returns:
        One column for each channel, in the file's own units. The index is the time from the first
        row, in s. A value that is not valid is NaN.
    """
    return joined(_contents(log, *more), LogOptions(**options)).to_frame()


def _contents(*paths: PathLike) -> dict[str, bytes]:
    """Several files keep their folders, because their names alone could be the same."""
    several = len(paths) > 1
    return {str(path) if several else Path(path).name: content_of(Path(path)) for path in paths}


def _of_log(log: Log) -> Inspection:
    base, times = log.time_base, Trace(log.time, log.time)
    day = str(base.start_days[0]) if len(base.start_days) == 1 else None
    channels, placeholders = [], []
    for channel in log.channels:  # in one pass, so that a large file's column is read once
        channels.append(_channel(log, channel))
        if count := log.placeholders(channel):
            placeholders.append(f'{count} in "{channel.label}"')
    findings = list(log.findings)
    if placeholders:
        findings.append(_placeholders_finding(log, placeholders))
    return Inspection(
        format=log.format,
        time_base=base.description,
        start=" ".join(filter(None, [day, base.clock_text(0)])) or None,
        rows=len(log.time),
        duration=float(log.time[-1] - log.time[0]),
        period=times.period,
        longest_gap=times.longest_gap,
        simulated=log.simulated,
        channels=[channel for channel in channels if channel.count or channel.component],
        findings=[str(finding) for finding in findings],
        finding_details=findings,
    )


def _placeholders_finding(log: Log, counts: list[str]) -> Finding:
    if len(counts) > _MAX_COLUMNS_LISTED:
        counts = [*counts[:_MAX_COLUMNS_LISTED], "more in other columns"]
    return remark(
        f"Placeholder values such as -9999 are ignored: {listed(counts)}.",
        "Check why the instrument gave no reading at those times.",
        code="column.placeholders",
        file=log.name,
    )


def _of_spectrum(spectrum: Spectrum) -> Inspection:
    wavenumbers = spectrum.wavenumbers
    axis = f"{format_number(wavenumbers[0], 6)} to {format_number(wavenumbers[-1], 6)} cm-1"
    if spectrum.stated_resolution:
        axis += f", at a stated resolution of {spectrum.stated_resolution:g} cm-1"
    absorbance = FoundChannel(
        name="absorbance",
        component=None,
        unit=None,
        count=len(wavenumbers),
        mean=float(spectrum.absorbance.mean()),
        plateaus=[],
        label="absorbance",
    )
    return Inspection(
        format=f"{spectrum.format} spectrum",
        time_base=f"none; {axis}",
        start=None,
        rows=len(wavenumbers),
        duration=0.0,
        period=0.0,
        longest_gap=0.0,
        simulated=False,
        channels=[absorbance],
        findings=[],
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
    signal = None
    if channel.component and len(trace):
        signal = summary_of(characterise(trace), channel.label, channel.unit or "")
    return FoundChannel(
        channel.name,
        channel.component,
        channel.unit,
        len(trace),
        mean,
        plateaus,
        channel.label,
        signal,
    )

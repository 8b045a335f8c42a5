"""The measured channel of a log, and the times of a sheet on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from typing import NamedTuple

from calib.decimals import format_number
from calib.errors import InputError, located
from calib.messages import Finding, remark
from calib.signals.signal import Signal, characterise
from calib.signals.summary import SignalSummary, summary_of
from calib.traces.trace import Trace
from calib.wording import counted
from devices.logs.headings import named_gases
from devices.logs.log import Log
from devices.logs.table import Channel
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import Window

# A column of one of these can serve another: NO is the span gas of a NOx channel.
_RELATED_GASES = ({"NO", "NO2", "NOx"}, {"THC", "CH4"})


class Interval(NamedTuple):
    """The window of a step, in seconds from the log's first row."""

    step: int
    start: float
    end: float


@dataclass(frozen=True)
class Recording:
    """One column of a log, over the whole log."""

    log: Log
    trace: Trace
    """Its valid samples; in ppm if it is a gas."""
    heading: str = ""
    findings: tuple[Finding, ...] = ()
    """On the column as a whole."""
    signal: Signal | None = None
    """The characterisation of a gas channel."""

    @classmethod
    def of_channel(cls, sheet: ChannelSheet, log: Log, column: str | None) -> "Recording":
        """The named column, or else the one whose heading names the sheet's gas."""
        channel = log.channel_named(column) if column else log.channel_of(sheet.component)
        findings = list(_check_heading(channel, sheet.component, was_named=bool(column)))
        trace = Trace.of_valid(log.time, log.concentrations(channel, sheet.unit))
        placeholders = log.placeholders(channel)
        if placeholders:
            findings.append(
                remark(
                    f"Ignored as placeholders such as -9999: {counted(placeholders, 'value')}.",
                    "Check why the analyser gave no reading at those times.",
                    code="column.placeholders",
                )
            )
        signal = characterise(trace, sheet.full_scale, sheet.resolution)
        return cls(log, trace, channel.name, tuple(findings), signal)

    @property
    def summaries(self) -> tuple[SignalSummary, ...]:
        return (summary_of(self.signal, self.heading, "ppm"),) if self.signal else ()

    def seconds(self, moment: float | time | datetime) -> float:
        """A time of the sheet, in seconds from the log's first row."""
        return moment if isinstance(moment, float) else self.log.time_base.seconds_at(moment)

    def interval(self, step: int, window: Window) -> Interval:
        """Of a window that has both ends."""
        assert window.start is not None and window.end is not None
        with located(step=step, key="from"):
            start = self.seconds(window.start)
        with located(step=step, key="to"):
            end = self.seconds(window.end)
        if end <= start:
            raise InputError(
                "The window does not end after it starts.",
                "Check from and to.",
                code="window.ends-before-start",
                step=step,
                key="to",
            )
        return Interval(step, start, end)

    def text(self, start: float, end: float) -> str:
        """An interval in clock times, or in seconds if the log has no clock."""
        clock = self.log.time_base.clock_text
        if clock(start) is None:
            return f"{format_number(start, 7)} to {format_number(end, 7)} s"
        return f"{clock(round(start, 3))} to {clock(round(end, 3))}"


def _check_heading(channel: Channel, component: str, *, was_named: bool) -> Iterator[Finding]:
    gases = named_gases(channel.name)
    if gases and component not in gases:
        if not any(gases | {component} <= related for related in _RELATED_GASES):
            raise InputError(
                f'The heading of the column "{channel.name}" names another gas than {component}.',
                "Check column and component.",
                code="column.other-gas",
                key="column",
            )
        yield remark(
            f'The sheet selects the column "{channel.name}", whose heading does not name '
            f"{component}.",
            "Check that this is the channel under test.",
            code="column.related-gas",
            key="column",
        )
    elif gases and channel.component is None and was_named:
        yield remark(
            f'The sheet selects the column "{channel.name}", whose heading suggests that it is '
            f"not the analyser's {component} reading.",
            "Check that it is not a set point or a reference.",
            code="column.not-a-reading",
            key="column",
        )

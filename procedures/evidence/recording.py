"""The measured channel of a sheet's log, and the sheet's times on it."""

from datetime import datetime, time

from calib.decimals import format_number
from calib.errors import InputError
from calib.traces.trace import Trace
from calib.wording import counted
from devices.logs.headings import named_gases
from devices.logs.log import Log
from procedures.judgement import Judgement
from procedures.sheets.channel import ChannelSheet, Window

# One column of these may fairly serve another: NO is the span gas of a NOx channel.
_KINDRED = ({"NO", "NO2", "NOx"}, {"THC", "CH4"})


class Recording:
    def __init__(self, log: Log, trace: Trace) -> None:
        self.log, self.trace = log, trace

    @classmethod
    def of_channel(cls, sheet: ChannelSheet, name: str, run: Judgement) -> "Recording":
        log = run.log(name)
        channel = (
            log.channel_named(sheet.column) if sheet.column else log.channel_of(sheet.component)
        )
        gases = named_gases(channel.name)
        if gases and sheet.component not in gases:
            doubt = f'the column "{channel.name}" is not headed {sheet.component}'
            if not any(gases | {sheet.component} <= kindred for kindred in _KINDRED):
                raise InputError(f"{name}: {doubt}, but another gas. Check column and component.")
            run.findings.append(f"The sheet chose the channel, and {doubt}.")
        elif gases and channel.component is None and sheet.column:
            run.findings.append(
                f'The sheet chose the column "{channel.name}", whose heading does not read like '
                f"the analyser's own {sheet.component} reading."
            )
        trace = Trace.of_valid(log.time, log.concentrations(channel, sheet.unit))
        if count := log.placeholders(channel):
            run.findings.append(
                f"Set aside as placeholders such as -9999: {counted(count, 'value')}."
            )
        run.conditions["Log"] = f'{name}, column "{channel.name}"'
        return cls(log, trace)

    def seconds(self, moment: float | time | datetime, place: str) -> float:
        try:
            return moment if isinstance(moment, float) else self.log.time_base.seconds_at(moment)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def bounds(self, window: Window, place: str) -> tuple[float, float]:
        assert window.start is not None and window.end is not None
        start, end = self.seconds(window.start, place), self.seconds(window.end, place)
        if end <= start:
            raise InputError(
                f"{place}: the window does not end after it begins. Check from and to."
            )
        return start, end

    def text(self, start: float, end: float) -> str:
        clock = self.log.time_base.clock_text
        if clock(start) is None:
            return f"{format_number(start, 7)} to {format_number(end, 7)} s"
        return f"{clock(round(start, 2))} to {clock(round(end, 2))}"

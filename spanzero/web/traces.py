"""The trace of a form's log, with the windows of its steps."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

from calib.decimals import format_number
from calib.errors import InputError
from calib.traces.plateaus import Plateau, find_plateaus
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, concentration_text
from devices.logs.log import Log
from devices.logs.options import LogOptions
from procedures.display import Scale, series
from procedures.result import Plot
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.sheet import LoggedSheet, Sheet
from procedures.sheets.steps import Window
from spanzero.web.forms.form import SOURCE, Form
from spanzero.web.forms.typed import Typed, is_blank
from spanzero.web.uploads import Uploads

_WINDOW = 30.0  # s at the end of a plateau
_BEFORE_SWITCH = 20.0  # s of the previous plateau in the window of a response time
_MAX_PLATEAUS = 60
_MAX_POINTS = 2000
_ENDS = ("from", "to")


class TraceView:
    """Reads the log and channel that a form names. If it cannot, the form shows the error."""

    def __init__(
        self, form: Form, uploads: Uploads, digests: Mapping[str, str], posted: Mapping[str, str]
    ) -> None:
        self._form, self._typed = form, form.typed
        self.zoom = {end: posted.get(f"view:{end}", "") for end in _ENDS}
        self.log: Log | None = None
        self.trace: Trace | None = None
        self.has_log = issubclass(form.model, ChannelSheet) and bool(self._typed.get("log"))
        if not self.has_log:
            return
        try:
            self.log = uploads.log(self._typed["log"], digests, self._log_options())
            self.trace = self._trace_in(self.log)
        except InputError as error:
            if not form.errors:
                form.show(error)

    def _log_options(self) -> LogOptions:
        """Only these keys are validated, because the rest of the form may still be incomplete."""
        keys = LoggedSheet.by_key().keys() - Sheet.by_key().keys()
        given = {key: self._typed.get(key, "").strip() for key in keys}
        return LoggedSheet.from_table({"procedure": "any"} | given, SOURCE).log_options()

    def _trace_in(self, log: Log) -> Trace:
        typed = self._typed
        gases = {channel.component for channel in log.channels} - {None}
        if not typed.get("component") and len(gases) == 1:
            typed["component"] = gases.pop()
        column = typed.get("column", "").strip()
        if column:
            channel = log.channel_named(column)
        elif typed.get("component"):
            channel = log.channel_of(typed["component"])
        else:
            raise InputError(
                "The log has several gases, or does not name its gas.",
                'Choose the component, then press "Show the trace".',
                code="form.no-component",
                key="component",
            )
        unit = CONCENTRATION.known_unit(typed["unit"]) if typed.get("unit") else None
        return Trace.of_valid(log.time, log.concentrations(channel, unit))

    @cached_property
    def plateaus(self) -> list[Plateau]:
        return find_plateaus(self.trace) if self.trace else []

    def suggest_windows(self) -> None:
        """Fill in the windows, if the form has steps and none has a window or a reading yet."""
        # A form without steps gives its levels in another way, or its procedure finds the windows.
        steps: list[Typed] = self._typed.get("step", [])
        given = [[step.get("from"), step.get("reading")] for step in steps]
        if steps and is_blank(given) and is_blank(self._typed.get("references")):
            self.use_plateaus()

    def use_plateaus(self) -> None:
        """Set one window for each plateau, in order. The steps keep their other values."""
        if not self.trace or len(self.plateaus) > _MAX_PLATEAUS:
            return
        windows = [plateau.settled_end(self.trace, _WINDOW) for plateau in self.plateaus]
        if any(column.key == "switch" for column in self._form.columns_of("step")):
            # Each of these windows must contain a change of gas.
            windows = [
                (max(start, end - _BEFORE_SWITCH), next_end)
                for (start, end), (_, next_end) in pairwise(windows)
            ]
        steps: list[Typed] = self._typed.get("step", [])
        steps += [{} for _ in windows[len(steps) :]]
        for step, (start, end) in zip(steps, windows, strict=False):
            step["from"], step["to"] = format_number(start, 9), format_number(end, 9)

    def _window_of(self, typed: Typed) -> tuple[float, float] | None:
        """In seconds from the log's first row. None if the window is incomplete or wrong."""
        try:
            window = Window.from_table({end: typed.get(end, "") for end in _ENDS}, SOURCE)
            if not self.log or window.start is None or window.end is None:
                return None
            start, end = (
                moment if isinstance(moment, float) else self.log.time_base.seconds_at(moment)
                for moment in (window.start, window.end)
            )
        except InputError:
            return None
        return start, end

    def mean_of(self, step: Typed) -> str:
        """The mean reading in a step's window, with its unit. Empty if there is none."""
        window = self._window_of(step)
        mean = self.trace.window(*window).mean if self.trace and window else math.nan
        return concentration_text(mean, 5) if math.isfinite(mean) else ""

    @property
    def plot(self) -> Plot | None:
        """The part of the trace that the user zoomed to, or else all of it."""
        if not self.trace:
            return None
        part = self.trace.window(*self._window_of(self.zoom) or (0, math.inf))
        drawn = (part if len(part) > 1 else self.trace).thinned(_MAX_POINTS)
        scale = Scale(max(1.0, float(abs(drawn.values).max())))
        return Plot(
            title="The trace and its windows",
            x_label="Time from the log's first row (s)",
            y_label=scale.heading(self._typed.get("component") or "Reading"),
            series=(series("", "line", drawn.time, drawn.values / scale.factor),),
        )

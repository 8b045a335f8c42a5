"""The trace of a form's log, with the steps' windows on it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from calib.decimals import format_number
from calib.errors import InputError
from calib.traces.plateaus import Plateau, find_plateaus
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, concentration_text
from devices.logs.log import Log
from procedures.display import Scale, series
from procedures.result import Plot
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.sheet import LoggedSheet, Sheet
from procedures.sheets.steps import Window
from spanzero.web.forms.form import SOURCE, Form, Typed, is_blank
from spanzero.web.uploads import Uploads

_WINDOW = 30.0  # s
_MOST_PLATEAUS = 60


class Tracing:
    def __init__(
        self, form: Form, uploads: Uploads, held: Mapping[str, str], posted: Mapping[str, str]
    ) -> None:
        self._form, self._typed = form, form.typed
        self.view = {end: posted.get(f"view:{end}", "") for end in ("from", "to")}
        self.log: Log | None = None
        self.trace: Trace | None = None
        self.wanted = issubclass(form.model, ChannelSheet) and bool(self._typed.get("log"))
        if self.wanted:
            try:
                self.log = uploads.log(self._typed["log"], held, self._reading().log_options())
                self.trace = self._channel(self.log)
            except InputError as error:
                if not form.errors:
                    form.blame(error)

    def _reading(self) -> LoggedSheet:
        keys = LoggedSheet.by_key().keys() - Sheet.by_key().keys()
        given = {key: self._typed.get(key, "").strip() for key in keys}
        return LoggedSheet.from_table({"procedure": "any"} | given, SOURCE)

    def _channel(self, log: Log) -> Trace:
        typed = self._typed
        gases = {channel.component for channel in log.channels} - {None}
        if not typed.get("component") and len(gases) == 1:
            typed["component"] = gases.pop()
        if column := typed.get("column", "").strip():
            channel = log.channel_named(column)
        elif typed.get("component"):
            channel = log.channel_of(typed["component"])
        else:
            raise InputError(
                f"{SOURCE}, component: the log has several gases. Choose one, and show its trace."
            )
        unit = CONCENTRATION.known_unit(typed["unit"]) if typed.get("unit") else None
        return Trace.of_valid(log.time, log.concentrations(channel, unit))

    @cached_property
    def plateaus(self) -> list[Plateau]:
        return find_plateaus(self.trace) if self.trace else []

    def suggest_windows(self, *, afresh: bool = False) -> None:
        """A window for each plateau, in order. What else the steps hold stays."""
        steps: list[Typed] = self._typed.get("step", [])
        timed = not is_blank([[step.get("from"), step.get("reading")] for step in steps])
        # A form without steps gives its levels another way, or finds its own windows.
        wanted = afresh or (steps and not timed and is_blank(self._typed.get("references")))
        if not (self.trace and wanted) or len(self.plateaus) > _MOST_PLATEAUS:
            return
        windows = [plateau.settled_end(self.trace, _WINDOW) for plateau in self.plateaus]
        columns = next((found.fields for found in self._form.fields if found.key == "step"), ())
        if any(found.key == "switch" for found in columns):  # each window holds a change of gas
            windows = [(max(a[0], a[1] - 20), b[1]) for a, b in pairwise(windows)]
        steps += [{} for _ in windows[len(steps) :]]
        for step, window in zip(steps, windows, strict=False):
            step["from"], step["to"] = (format_number(at, 9) for at in window)

    def window_of(self, typed: Typed) -> tuple[float, float] | None:
        with suppress(InputError):
            window = Window.from_table({end: typed.get(end, "") for end in ("from", "to")}, SOURCE)
            if self.log and window.start is not None and window.end is not None:
                base = self.log.time_base
                start, end = (
                    at if isinstance(at, float) else base.seconds_at(at)
                    for at in (window.start, window.end)
                )
                return start, end
        return None

    def reads(self, step: Typed) -> str:
        window = self.window_of(step)
        mean = self.trace.window(*window).mean if self.trace and window else math.nan
        return concentration_text(mean, 5) if math.isfinite(mean) else ""

    @property
    def plot(self) -> Plot | None:
        if not self.trace:
            return None
        part = self.trace.window(*self.window_of(self.view) or (0, math.inf))
        drawn = (part if len(part) > 1 else self.trace).thinned(2000)
        scale = Scale(max(1.0, float(abs(drawn.values).max())))
        return Plot(
            title="The trace and its windows",
            x_label="Time from the log's first row (s)",
            y_label=scale.heading(self._typed.get("component") or "Reading"),
            series=(series("", "line", drawn.time, drawn.values / scale.factor),),
        )
